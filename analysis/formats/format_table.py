"""The formats that are read. Recognition, messages, the upload page and the docs follow this."""

import re
import struct
from enum import Enum
from pathlib import Path

from analysis.formats.decoding import HEAD_BYTES, printable_text
from analysis.formats.edf.header import looks_like_edf
from analysis.formats.wfdb.header import looks_like_header


class Format(Enum):
    WFDB = "WFDB", ".hea .dat", "wfdb.record:open_wfdb"
    EDF = "EDF or BDF", ".edf .bdf", "edf.record:open_edf"
    ISHNE = "ISHNE", ".ecg", "ishne:open_ishne", rb"ISHNE1\.0"
    DICOM = "DICOM waveform", ".dcm", "dicom.record:open_dicom", rb".{128}DICM"
    UNISENS = "Unisens", ".xml", "unisens.record:open_unisens"
    WAV = "WAV", ".wav", "wav:open_wav", rb"(?:RIF[FX]|RF64)....WAVE"
    TEXT = "CSV or text", ".csv .txt", "text.record:open_text"
    JSON_LINES = "JSON lines", ".jsonl", "json_lines:open_lines"
    JSON = "JSON", ".json", "json_document:open_document"
    WORKBOOK = "workbook", ".xlsx .xls .ods", "workbook:open_workbook"
    MATLAB = "MATLAB", ".mat", "matrices.record:open_matlab", rb"MATLAB .{119}(?:IM|MI)"
    NUMPY = "NumPy", ".npy .npz", "matrices.record:open_numpy", rb"\x93NUMPY"
    HDF5 = "HDF5", ".h5 .hdf5", "matrices.record:open_hdf5", rb"(?:.{512}){0,2}\x89HDF\r\n"
    ZIP = "zip", ".zip", "", rb"PK(?:\x03\x04|\x05\x06)"
    GZIP = "gzip", ".gz", "", rb"\x1f\x8b\x08"
    TAR = "tar", ".tar", "", rb".{257}ustar"
    OTHER = "", "", ""

    def __init__(self, title: str, suffixes: str, reader: str, magic: bytes = b"") -> None:
        self.title = title
        self.suffixes = tuple(suffixes.split())  # the usual ones; the content decides
        self.reader = reader  # "module:function", imported only when needed
        self.magic = magic  # a pattern for the first bytes of the file, if it has one


ARCHIVES = (Format.ZIP, Format.GZIP, Format.TAR)
_HINTS = {Format.UNISENS: " (the whole folder)", Format.WFDB: " (.hea with .dat)"}
ACCEPTED = ", ".join(each.title + _HINTS.get(each, "") for each in Format if each.reader) + "."
EXPORT = f"Export the ECG from the recorder's software in one of these formats: {ACCEPTED}"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"  # Office documents from before 2007
_OFFICE_PARTS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"word/", b"mimetype")
_JSON_ABOVE_TABLE = re.compile(r'\{".*\}[ \t]*\n\s*[^\s{},\]]')
_JSON_LINES = re.compile(r'(?:(?://|#).*\n\s*)*+\{ ?".*\},?\s*\n\s*\{')
_MATLAB_4_TYPES = (0, 10, 20, 30, 40, 50)  # little-endian numeric matrices


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def recognise(path: Path) -> Format:
    head, suffix = head_of(path), path.suffix.casefold()
    if kind := next((f for f in Format if f.magic and re.match(f.magic, head, re.DOTALL)), None):
        return _kind_of_zip(head, suffix) if kind is Format.ZIP else kind
    if head[:2] == b"\x08\0" and b"1.2.840.10008.5.1" in head[:512]:  # with no preamble
        return Format.DICOM
    if looks_like_edf(head):
        return Format.EDF
    if head.startswith(OLE_MAGIC) and suffix == ".xls":
        return Format.WORKBOOK
    if suffix == ".mat" and len(head) >= 20:  # version 4 has no magic
        number_type, _, _, is_complex, name_bytes = struct.unpack_from("<5I", head)
        if number_type in _MATLAB_4_TYPES and not is_complex and 1 < name_bytes <= 64:
            return Format.MATLAB
    return _kind_of_text(head, suffix)


def _kind_of_zip(head: bytes, suffix: str) -> Format:
    """A zip of .npy files is a batch of recordings unless it is called .npz."""
    is_office = head.startswith(_OFFICE_PARTS, 30)  # by the name of its first entry
    is_office |= suffix in (".docx", ".pptx", ".odt", ".numbers")
    has_sheets = b"xl/" in head or b"opendocument.spreadsheet" in head[:200]
    if suffix in (".xlsx", ".xlsm", ".xlsb", ".ods") or (is_office and has_sheets):
        return Format.WORKBOOK
    return Format.OTHER if is_office else Format.NUMPY if suffix == ".npz" else Format.ZIP


def _kind_of_text(head: bytes, suffix: str) -> Format:
    text = printable_text(head).lstrip().replace("\r", "\n")
    if not text or text.startswith(("%PDF", "<", "{\\rtf")):
        return Format.UNISENS if re.search(r"<(?:\w+:)?unisens[\s>]", text) else Format.OTHER
    # A short .hea that is damaged or has no signals counts, since its reader can say how.
    if (suffix == ".hea" and len(head) < HEAD_BYTES) or looks_like_header(text):
        return Format.WFDB
    if _JSON_LINES.match(text) or (suffix in (".jsonl", ".ndjson") and text.startswith("{")):
        return Format.JSON_LINES
    is_json = re.match(r"[{[]" if suffix == ".json" else r'\{\s*"|\[\s*[{[]', text)
    return Format.JSON if is_json and not _JSON_ABOVE_TABLE.match(text) else Format.TEXT
