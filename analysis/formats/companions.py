"""Tells recordings from the notes, lists, reports and annotation files that travel with them."""

import re
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError
from analysis.formats.channels import SAYS_ECG, SAYS_OTHER_SENSOR
from analysis.formats.decoding import text_of
from analysis.formats.diary import is_diary
from analysis.formats.format_table import Format, head_of
from analysis.formats.text.long_rows import find_long_rows
from analysis.formats.wfdb.header import read_header

_COMPANION_SUFFIXES = (".atr", ".qrs", ".hol", ".ann", ".xws", ".hea-", ".json", ".md", ".html")
# A file that has one of these and not its format is damaged: it is refused, and not passed over.
_RECORDING_SUFFIXES = {".acq", ".scp", *(suffix for each in Format for suffix in each.suffixes)}
_RECORDING_SUFFIXES -= {".txt", ".xml", ".json", ".xls"}
_INDEXES = ("RECORDS", "SHA256SUMS", "DICOMDIR")
_FEWEST_TEXT_ROWS = 200  # a text file beside recordings is a note or a list unless it has these
_SMALLEST_ARRAY_BYTES = 1000
_SMALLEST_BINARY_WORKBOOK_BYTES = 40_000  # an empty .xls has 25,000


def is_likely_recording(path: Path, kind: Format) -> bool:
    suffix = path.suffix.casefold()
    if path.stem.upper() in _INDEXES or is_diary(path.name):
        return False
    match kind:
        case Format.OTHER:
            return suffix in _RECORDING_SUFFIXES
        case Format.WFDB:
            with suppress(InputError):  # monitors store their numerics as a record of their own
                header = read_header(path)
                fastest = max((signal.per_frame for signal in header.signals), default=1)
                return bool(header.segments) or (header.frame_hz or 250) * fastest > 2
        case Format.WORKBOOK:
            return _is_workbook_of_numbers(path)
        case Format.MATLAB | Format.NUMPY | Format.HDF5:
            return path.stat().st_size >= _SMALLEST_ARRAY_BYTES
        case Format.WAV:  # other sensors have files of their own
            return bool(SAYS_ECG.search(path.stem) or not SAYS_OTHER_SENSOR.search(path.stem))
        case Format.JSON_LINES | Format.JSON:
            text = text_of(head_of(path))
            has_samples = len(re.findall(r"[\d.]+\s*[,}]", text)) > _FEWEST_TEXT_ROWS / 4
            is_ecg = re.search(r"(?i)ecg|ekg|volt|sample", f"{path.stem} {text}")
            return bool(is_ecg) and has_samples and '"software": "holter' not in text
        case Format.TEXT:
            is_misnamed = suffix in _RECORDING_SUFFIXES - {".csv", ".dat"}
            return is_misnamed or (suffix not in _COMPANION_SUFFIXES and _is_table(path))
    return True


def _is_table(path: Path) -> bool:
    head = head_of(path)
    lines = text_of(head).splitlines()
    if lines[0].startswith("recording,refused"):  # a cohort's table
        return False
    numeric = sum(bool(re.match(r"""[\s"',;]*[-+−.]?\d""", line)) for line in lines)
    return (
        numeric >= _FEWEST_TEXT_ROWS
        or (path.stat().st_size > len(head) and numeric > len(lines) / 2)
        or max(Counter(filter(str.strip, lines)).values()) >= _FEWEST_TEXT_ROWS
        or bool(find_long_rows(path))
    )


def _is_workbook_of_numbers(path: Path) -> bool:
    """Unlike a diary or a list of patients. Its XML is sampled, since opening it is slow."""
    with suppress(Exception), zipfile.ZipFile(path) as book:  # zipfile's errors are of many kinds
        sheets = [e for e in book.infolist() if re.search(r"sheets/.*xml$|^content", e.filename)]
        largest = max(sheets, key=lambda entry: entry.file_size)
        if largest.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            with book.open(largest) as sheet:
                start = sheet.read(1 << 18)
            cells = len(re.findall(rb"<(?:\w+:)?c[ >]|<table:table-cell[^/>]*>", start))
            texts = len(re.findall(rb't="(?:s|inlineStr)"|office:value-type="string"', start))
            return cells - texts >= 2 * _FEWEST_TEXT_ROWS and texts < 0.7 * cells
    return path.stat().st_size >= _SMALLEST_BINARY_WORKBOOK_BYTES
