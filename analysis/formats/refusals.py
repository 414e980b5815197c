"""Why a file that no reader takes is refused, and what to supply in its place."""

import re
import struct
from pathlib import Path

from analysis.errors import InputError
from analysis.formats.decoding import printable_text
from analysis.formats.format_table import EXPORT, OLE_MAGIC, head_of
from analysis.formats.options import Missing, NeedsAnswer
from analysis.formats.wording import tidy

_AS_CSV = "If it holds samples, save their sheet as .xlsx with no password, or as CSV."
_AS_ZIP = "Unpack it, or pack it again as a zip."
_TABLE_AS_CSV = "Save the samples as CSV."
_PICTURE = f"a picture, which holds no samples. {EXPORT}"
_BY_MAGIC = {
    b"%PDF": f"a PDF, which shows an ECG but does not hold its samples. {EXPORT}",
    b"\x89PNG": _PICTURE,
    b"\xff\xd8\xff": _PICTURE,
    b"GIF8": _PICTURE,
    b"II*\0": _PICTURE,
    b"MM\0*": _PICTURE,
    b"PK\x03\x04": f"an office document, but no workbook that is read. {_AS_CSV}",
    OLE_MAGIC: f"an office document, or a spreadsheet with a password. {_AS_CSV}",
    b"\x28\xb5\x2f\xfd": f"a Zstandard archive. {_AS_ZIP}",
    b"PAR1": f"a Parquet table, which is not read. {_TABLE_AS_CSV}",
    b"ARROW1": f"an Arrow or Feather table, which is not read. {_TABLE_AS_CSV}",
    b"SQLite format 3": f"an SQLite database, which is not read. {_TABLE_AS_CSV}",
    b"TDSm": f"a LabVIEW TDMS file, which is not read. {_TABLE_AS_CSV}",
    b"@  MFR ": f"MFER, which is not read. {EXPORT}",
    b"ALIVE\0": f"an AliveCor ATC file, which is not read. {EXPORT}",
    b"Rar!": f"a RAR archive. {_AS_ZIP}",
    b"7z\xbc\xaf": f"a 7-Zip archive. {_AS_ZIP}",
    b"BZh": f"a bzip2 archive. {_AS_ZIP}",
    b"\xfd7zXZ": f"an xz archive. {_AS_ZIP}",
    b"ANN  1.0": "an ISHNE annotation file, with no signal. Supply its .ecg file.",
    b"RIFF": f"a film or a picture. {EXPORT}",
}
_BY_XML_ELEMENT = {
    "RestingECG|MuseInfo": "GE MUSE XML, which is not read. Export it from MUSE as DICOM waveform.",
    "CardiologyXML|sapphire": "GE CardioSoft or MAC XML, which is not read. Export it from GE's "
    "software as DICOM waveform.",
    "restingecgdata": "Philips Sierra ECG XML, which is not read. Export it from the cardiograph "
    "or IntelliSpace ECG as DICOM waveform.",
    "AnnotatedECG": f"HL7 aECG XML, which is not read. {EXPORT}",
    "HealthData": "Apple Health's index. Supply the CSV files in its folder electrocardiograms.",
}
_ANNOTATION_SUFFIXES = (".atr", ".qrs", ".hol", ".ann")


def refusal(path: Path) -> InputError:
    head, suffix = head_of(path), path.suffix.casefold()
    if not head.strip():
        return InputError("The file is empty. Copy or export the recording again.")
    for magic, what in _BY_MAGIC.items():
        if head.startswith(magic):
            return InputError(f"The file is {what}")
    if head[4:8] == b"ftyp" or (head.startswith(b"BM") and suffix == ".bmp"):
        return InputError(f"The file is {_PICTURE}")
    if head[16:22] == b"SCPECG":
        return InputError(f"The file is SCP-ECG, which is not read. {EXPORT}")
    if _is_biopac(head, suffix):
        return InputError(
            "The file is a Biopac AcqKnowledge recording (.acq), which is not read. In "
            "AcqKnowledge, use Save As to export it as EDF, text or MATLAB."
        )
    if suffix in (".pkl", ".pickle") or re.match(rb"\x80[\x04\x05]\x95", head):
        return InputError(
            "The file is a Python pickle, which is never loaded because it can run code. "
            "Save the samples with numpy.save, or as CSV."
        )
    for elements, what in _BY_XML_ELEMENT.items():
        if re.search(rf"<(?:\w+:|!DOCTYPE )?(?:{elements})[\s>]", printable_text(head)):
            return InputError(f"The file is {what}")
    if printable_text(head).lstrip().startswith(("<", "{")) and suffix != ".dat":
        return InputError(f"The file is XML, HTML or rich text, which is not read. {EXPORT}")
    if suffix in _ANNOTATION_SUFFIXES:
        return InputError("The file holds annotations, and no signal. Supply the recording itself.")
    if suffix in (".dat", ".mat"):
        header = tidy(f"{path.stem}.hea")
        return NeedsAnswer(
            f"The file has no header that describes its samples. If it belongs to a WFDB record, "
            f"supply {header} with it. If not, it is in a maker's closed format. {EXPORT}",
            Missing.FILE,
            [header],
        )
    return InputError(
        f"The file's format is not recognised: it is damaged, or a maker's closed format. {EXPORT}"
    )


def _is_biopac(head: bytes, suffix: str) -> bool:
    """It has no magic number. A file version and a header length follow its first two bytes."""
    if suffix == ".acq" or len(head) < 12 or suffix in (".dat", *_ANNOTATION_SUFFIXES):
        return suffix == ".acq"
    fields = (struct.unpack_from(f"{order}2xiih", head) for order in "<>")
    return any(
        30 <= version < 200 and 100 < size < 100_000 and 0 < channels <= 60
        for version, size, channels in fields
    )
