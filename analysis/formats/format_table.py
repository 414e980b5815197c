"""The formats that are read. Recognition, messages, the upload page and the docs follow this."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from analysis.formats.decoding import HEAD_BYTES, printable_text
from analysis.formats.edf.header import is_edf
from analysis.formats.wfdb.header import looks_like_header

OLE_MAGIC = b"\xd0\xcf\x11\xe0"  # Office documents from before 2007
_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_JSON_ABOVE_TABLE = re.compile(r'\{".*\}\s+[^\s{]')
_JSON_LINES = re.compile(r'(?:(?://|#).*\n\s*)*+\{ ?".*\},?\s*\n\s*\{')
_MATLAB_4_TYPES = (0, 10, 20, 30, 40, 50)  # little-endian numeric matrices


class Format(Enum):
    WFDB = auto()
    EDF = auto()
    ISHNE = auto()
    DICOM = auto()
    UNISENS = auto()
    WAV = auto()
    MATLAB = auto()
    HDF5 = auto()
    NUMPY = auto()
    WORKBOOK = auto()
    JSON_LINES = auto()
    JSON = auto()
    TEXT = auto()
    ZIP = auto()
    GZIP = auto()
    TAR = auto()
    OTHER = auto()


@dataclass(frozen=True)
class FormatEntry:
    format: Format
    name: str
    suffixes: tuple[str, ...]  # the usual ones; the content decides
    matches: Callable[[bytes, Path], bool]  # given the first HEAD_BYTES of the file
    reader: str = ""  # "module:function", imported only when needed; empty for an archive


def _is_dicom(head: bytes, path: Path) -> bool:
    return head[128:132] == b"DICM" or (
        head[:2] == b"\x08\0" and b"1.2.840.10008.5.1" in head[:512]
    )


def _is_matlab(head: bytes, path: Path) -> bool:
    if head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI"):
        return True
    if path.suffix.casefold() != ".mat" or len(head) < 20:
        return False
    kind, _, _, is_complex, name_bytes = struct.unpack_from("<5I", head)  # version 4 has no magic
    return kind in _MATLAB_4_TYPES and not is_complex and 1 < name_bytes <= 64


def _is_numpy(head: bytes, path: Path) -> bool:
    """A zip of .npy files is a batch of recordings unless it is called .npz."""
    is_npz = head.startswith(_ZIP_MAGICS) and path.suffix.casefold() == ".npz"
    return head.startswith(b"\x93NUMPY") or is_npz


def _is_office_zip(head: bytes, path: Path) -> bool:
    parts = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"word/", b"mimetype")
    suffixes = (".xlsx", ".xlsm", ".xlsb", ".docx", ".pptx", ".ods", ".odt", ".numbers")
    is_named = head.startswith(parts, 30) or path.suffix.casefold() in suffixes
    return head.startswith(_ZIP_MAGICS) and is_named


def _is_workbook(head: bytes, path: Path) -> bool:
    suffix = path.suffix.casefold()
    if head.startswith(OLE_MAGIC):
        return suffix == ".xls"
    has_sheets = b"xl/" in head or b"opendocument.spreadsheet" in head[:200]
    is_named = suffix in (".xlsx", ".xlsm", ".xlsb", ".ods")
    return _is_office_zip(head, path) and (is_named or has_sheets)


def _is_zip(head: bytes, path: Path) -> bool:
    return head.startswith(_ZIP_MAGICS) and not _is_office_zip(head, path)


def _is_unisens(head: bytes, path: Path) -> bool:
    text = printable_text(head).lstrip()
    return text.startswith("<") and bool(re.search(r"<(?:\w+:)?unisens[\s>]", text))


def _is_wfdb(head: bytes, path: Path) -> bool:
    """A short .hea that is damaged or has no signals counts, since its reader can say how."""
    text = printable_text(head)
    is_named = path.suffix.casefold() == ".hea" and len(head) < HEAD_BYTES
    return bool(text) and (is_named or looks_like_header(text))


def _is_json_lines(head: bytes, path: Path) -> bool:
    text = printable_text(head).lstrip().replace("\r", "\n")
    is_named = path.suffix.casefold() in (".jsonl", ".ndjson")
    return bool(_JSON_LINES.match(text)) or (is_named and text.startswith("{"))


def _is_json(head: bytes, path: Path) -> bool:
    text = printable_text(head).lstrip()
    opening = r"[{[]" if path.suffix.casefold() == ".json" else r'\{\s*"|\[\s*[{[]'
    return bool(re.match(opening, text)) and not _JSON_ABOVE_TABLE.match(text)


def _is_text(head: bytes, path: Path) -> bool:
    text = printable_text(head).lstrip()
    return bool(text) and not re.match(r"%PDF|<|\{\\rtf", text)


def _has(magic: bytes) -> Callable[[bytes, Path], bool]:
    """`magic` is a pattern for the file's first bytes."""
    return lambda head, _: bool(re.match(magic, head, re.DOTALL))


_is_wav = _has(rb"(?:RIFF|RIFX|RF64)....WAVE")
_is_hdf5 = _has(rb"(?:.{512}|.{1024})?\x89HDF\r\n")


# In the order in which they are tried: formats with a magic number come before text.
FORMATS = (
    FormatEntry(Format.DICOM, "DICOM waveform", (".dcm",), _is_dicom, "dicom.record:open_dicom"),
    FormatEntry(Format.ISHNE, "ISHNE", (".ecg",), _has(b"ISHNE1.0"), "ishne:open_ishne"),
    FormatEntry(Format.EDF, "EDF or BDF", (".edf", ".bdf"), is_edf, "edf.record:open_edf"),
    FormatEntry(Format.WAV, "WAV", (".wav",), _is_wav, "wav:open_wav"),
    FormatEntry(Format.MATLAB, "MATLAB", (".mat",), _is_matlab, "matrices.record:open_matlab"),
    FormatEntry(Format.HDF5, "HDF5", (".h5", ".hdf5"), _is_hdf5, "matrices.record:open_hdf5"),
    FormatEntry(Format.NUMPY, "NumPy", (".npy", ".npz"), _is_numpy, "matrices.record:open_numpy"),
    FormatEntry(
        Format.WORKBOOK,
        "workbook",
        (".xlsx", ".xls", ".ods"),
        _is_workbook,
        "workbook:open_workbook",
    ),
    FormatEntry(Format.ZIP, "zip", (".zip",), _is_zip),
    FormatEntry(Format.GZIP, "gzip", (".gz",), _has(b"\x1f\x8b\x08")),
    FormatEntry(Format.TAR, "tar", (".tar",), _has(b".{257}ustar")),
    FormatEntry(Format.UNISENS, "Unisens", (".xml",), _is_unisens, "unisens.record:open_unisens"),
    FormatEntry(Format.WFDB, "WFDB", (".hea", ".dat"), _is_wfdb, "wfdb.record:open_wfdb"),
    FormatEntry(
        Format.JSON_LINES, "JSON lines", (".jsonl",), _is_json_lines, "json_lines:open_lines"
    ),
    FormatEntry(Format.JSON, "JSON", (".json",), _is_json, "json_document:open_document"),
    FormatEntry(Format.TEXT, "CSV or text", (".csv", ".txt"), _is_text, "text.record:open_text"),
)
READERS = {entry.format: entry.reader for entry in FORMATS if entry.reader}
ARCHIVES = tuple(entry.format for entry in FORMATS if not entry.reader)

_HINTS = {Format.UNISENS: " (the whole folder)", Format.WFDB: " (.hea with .dat)"}
ACCEPTED = ", ".join(e.name + _HINTS.get(e.format, "") for e in FORMATS if e.reader) + "."
EXPORT = f"Export the ECG from the recorder's software in one of these formats: {ACCEPTED}"


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def recognise(path: Path) -> Format:
    head = head_of(path)
    return next((entry.format for entry in FORMATS if entry.matches(head, path)), Format.OTHER)
