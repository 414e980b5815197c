"""Sorts a file, folder or archive into recordings, with the files that belong to each."""

import re
import tempfile
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.archives import (
    PastLimit,
    Unpacker,
    is_system_file,
    too_many_files,
    too_many_recordings,
)
from analysis.formats.decoding import text_of
from analysis.formats.folder_files import FolderFiles
from analysis.formats.format_table import ARCHIVES, EXPORT, Format
from analysis.formats.recognition import head_of, recognise
from analysis.formats.source import Source
from analysis.formats.text.long_rows import find_long_rows, recordings_in_rows
from analysis.formats.unisens import header as unisens
from analysis.formats.wfdb.header import read_header
from analysis.formats.wfdb.record import record_files
from analysis.formats.wording import listed, tidy

_WITH_SIGNAL_FILES = (Format.WFDB, Format.UNISENS)
_UNISENS_HEADER = "unisens.xml"
_COMPANION_SUFFIXES = (".atr", ".qrs", ".hol", ".ann", ".xws", ".hea-", ".json", ".md", ".html")
# A file of no known format that has one of these is refused by name, and not passed over.
_RECORDING_SUFFIXES = (".edf", ".bdf", ".ecg", ".dcm", ".dat", ".zip", ".gz", ".acq", ".scp")
_INDEXES = ("RECORDS", "SHA256SUMS", "DICOMDIR")
_FEWEST_TEXT_ROWS = 200  # a text file beside recordings is a note or a list unless it has these
_SMALLEST_ARRAY_BYTES = 1000
_SMALLEST_BINARY_WORKBOOK_BYTES = 40_000  # an empty .xls has 25,000


@dataclass(frozen=True)
class Member:
    """One recording of an upload, not yet opened."""

    source: Source
    label: str  # where it lies in the upload, for a person to read
    format: Format
    files: tuple[Path, ...]  # all that it needs, its own first
    warnings: tuple[str, ...] = ()
    error: InputError | None = None  # set for an archive that could not be unpacked
    cut_archives: Mapping[Path, Path] = field(default_factory=dict)  # by the file they end in

    @property
    def files_to_keep(self) -> tuple[Path, ...]:
        """A file that was cut off stays in its gzip, which alone shows that it was."""
        return tuple(self.cut_archives.get(path, path) for path in self.files)

    @property
    def name(self) -> str:
        return self.source.name


@dataclass(frozen=True)
class _File:
    place: PurePosixPath
    path: Path
    format: Format
    warning: str = ""
    error: InputError | None = None
    cut_from: Path | None = None  # the archive that ends inside it
    is_row: bool = False  # of a text file that has one recording to a row


def find_members(path: Path, scratch: Path) -> list[Member]:
    """At least one, with distinct names. Archives are unpacked into `scratch`."""
    path = _header_for(path)
    unpacker = Unpacker(scratch)
    found = _walk(path, PurePosixPath(), 0) if path.is_dir() else [(PurePosixPath(path.name), path)]
    files = [file for place, each in found for file in _expand(place, each, unpacker, 0)]
    if [file.path for file in files] == [path] and not files[0].error:
        return [_lone_member(path, files[0].format, unpacker)]
    name = path.absolute().name if path.is_dir() else path.stem
    members = _group(sorted(files, key=lambda file: file.place), name, scratch)
    if not members:
        held = f"It holds: {listed([str(file.place) for file in files])}." if files else ""
        raise InputError(
            f"The folder or archive holds no recording. {held or 'It is empty.'} {EXPORT}"
        )
    if len(members) > limits.MOST_RECORDINGS:
        raise too_many_recordings()
    return _with_distinct_names(members)


def group_files(
    new: Sequence[Path], all_files: Sequence[Path], scratch: Path
) -> list[tuple[Path, ...]]:
    """The files of one folder that must be taken together, for each group that has a `new` one.

    A header comes first in its group. An archive, or a file that cannot be read, is alone in its.
    Notes and lists are in none. Give each group to `find_members`.
    """
    names = [path.name.casefold() for path in new]
    earlier_headers = [
        path
        for path in set(all_files) - set(new)
        if path.name.casefold() == _UNISENS_HEADER
        or (
            path.suffix.casefold() == ".hea"
            and any(n.startswith(path.stem.casefold()) for n in names)
        )
    ]
    groups = [_files_with(path, scratch) for path in sorted([*new, *earlier_headers])]
    claimed = {path for group in groups for path in group[1:]}
    return [each for each in groups if not set(new).isdisjoint(each) and each[0] not in claimed]


def _files_with(path: Path, scratch: Path) -> tuple[Path, ...]:
    try:
        if (kind := recognise(path)) in ARCHIVES:
            return (path,)
        if _header_for(path) != path:
            return ()
        scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            member = _lone_member(path, kind, Unpacker(Path(folder)))
        if not is_likely_recording(member):
            return ()
    except (InputError, OSError):
        return (path,)  # so that opening it says what is wrong
    return tuple(
        file if file.parent == path.parent else member.source.beside[f"{file.name.casefold()}.gz"]
        for file in member.files
    )


def _lone_member(path: Path, kind: Format, unpacker: Unpacker) -> Member:
    name = _name(PurePosixPath(path.name), path.absolute().parent.name)
    source = Source(path, name, _neighbours(path, kind, unpacker), unpacker.scratch)
    return Member(source, tidy(path.name), kind, _files_of(source, kind))


def _header_for(path: Path) -> Path:
    """A record may be given by its name or its signal file, as well as by its header."""
    if not path.exists():
        if (header := Path(f"{path}.hea")).is_file():
            return header
        raise InputError("There is no such file or folder. Check the name.")
    if not (path.is_file() or path.is_dir()):
        raise InputError("It is not an ordinary file. Save the recording to a file first.")
    headers = []
    if path.is_file() and path.suffix.casefold() in (".dat", ".mat"):
        headers = [path.with_suffix(suffix) for suffix in (".hea", ".HEA")]
    elif path.is_file() and path.suffix.casefold() == ".bin":
        headers = [path.with_name(_UNISENS_HEADER)]
    return next((header for header in headers if header.is_file()), path)


def _name(place: PurePosixPath, outer_name: str) -> str:
    """Every Unisens header has the same name, so its folder's is used."""
    is_unisens = place.name.casefold() == _UNISENS_HEADER
    name = (place.parent.name.removesuffix(".zip") or outer_name) if is_unisens else place.stem
    return "".join(c if c.isprintable() else "_" for c in name) or "recording"


def _neighbours(path: Path, kind: Format, unpacker: Unpacker) -> Mapping[str, Path]:
    if kind not in _WITH_SIGNAL_FILES:
        return {}
    beside = FolderFiles(path.parent)
    signals = read_header(path).signals if kind is Format.WFDB else ()
    for name in {signal.file_name for signal in signals}:
        if exact := beside.spelled(name):
            beside.chosen[name.casefold()] = exact
        elif name.casefold() not in beside and (packed := beside.get(f"{name.casefold()}.gz")):
            beside.chosen[name.casefold()] = unpacker.unpack(packed, Format.GZIP, 0)[0].path
    return beside


def _files_of(source: Source, kind: Format) -> tuple[Path, ...]:
    with suppress(InputError):
        if kind is Format.WFDB:
            return tuple(dict.fromkeys([source.path, *record_files(source)]))
        if kind is Format.UNISENS:
            paths = (source.find(e.file_name) for e in unisens.read_header(source.path).entries)
            return tuple(dict.fromkeys([source.path, *filter(None, paths)]))
    return (source.path,)


def _walk(folder: Path, place: PurePosixPath, seen: int) -> list[tuple[PurePosixPath, Path]]:
    if len(place.parts) > limits.DEEPEST_FOLDER:
        raise PastLimit(
            f"Folders are nested more than {limits.DEEPEST_FOLDER} deep, which is the limit. "
            "Supply the folder that holds the recordings."
        )
    found: list[tuple[PurePosixPath, Path]] = []
    for path in sorted(each for each in folder.iterdir() if not is_system_file(each.name)):
        if path.is_file():
            found.append((place / path.name, path))
        elif path.is_dir() and not path.is_symlink():
            found += _walk(path, place / path.name, seen + len(found))
        if seen + len(found) > limits.MOST_FILES:
            raise too_many_files()
    return found


def _expand(
    place: PurePosixPath, path: Path, unpacker: Unpacker, depth: int, warning: str = ""
) -> Iterator[_File]:
    kind = recognise(path)
    if kind is Format.TEXT and (texts := recordings_in_rows(path)):
        for row in unpacker.split(path, texts, depth):
            yield _File(place.parent / row.name, row.path, kind, warning, is_row=True)
        return
    if kind not in ARCHIVES:
        yield _File(place, path, kind, warning)
        return
    try:
        inner = unpacker.unpack(path, kind, depth)
    except PastLimit:
        raise
    except InputError as error:
        yield _File(place, path, kind, error=error)
        return
    folder = place.parent if kind is Format.GZIP else place
    for each in inner:
        is_cut = kind is Format.GZIP and bool(each.warning)
        files = _expand(folder / each.name, each.path, unpacker, depth + 1, each.warning or warning)
        yield from (
            replace(f, cut_from=path) if is_cut and f.path == each.path else f for f in files
        )


def _group(files: Sequence[_File], outer_name: str, scratch: Path) -> list[Member]:
    folders: dict[PurePosixPath, dict[str, Path]] = defaultdict(dict)
    for file in files:
        folders[file.place.parent][file.place.name.casefold()] = file.path
    headers = [file for file in files if file.format in _WITH_SIGNAL_FILES]
    if len({header.place.parent for header in headers}) == 1:
        # With headers in one place only, a file from elsewhere cannot be another patient's.
        count = Counter(file.place.name.casefold() for file in files)
        only = {n: file.path for file in files if count[n := file.place.name.casefold()] == 1}
        folders[headers[0].place.parent] = only | folders[headers[0].place.parent]
    warning_of = {file.path: file.warning for file in files if file.warning}
    cut = {file.path: file.cut_from for file in files if file.cut_from}

    members = []
    for file in files:
        source = Source(
            file.path, _name(file.place, outer_name), folders[file.place.parent], scratch
        )
        own = _files_of(source, file.format)
        warnings = tuple(warning_of[path] for path in own if path in warning_of)
        label = tidy(str(file.place), 200)
        members.append(Member(source, label, file.format, own, warnings, file.error, cut))
    claimed = {path for member in members for path in member.files[1:]}
    free = [member for member in members if member.source.path not in claimed]
    stems = {(file.place.parent, file.place.stem) for file in headers}
    unknown = [file for file in files if file.format in (Format.OTHER, Format.MATLAB)]
    extras = {file.path for file in unknown if (file.place.parent, file.place.stem) in stems}
    rows = {file.path for file in files if file.is_row}
    likely = [
        member
        for member in free
        if member.source.path in rows
        or (member.source.path not in extras and is_likely_recording(member))
    ]
    return likely or (free if len(free) == 1 else [])


def is_likely_recording(member: Member) -> bool:
    """False for the notes, lists, reports and annotation files that travel with recordings."""
    path = member.source.path
    if path.stem.upper() in _INDEXES:
        return False
    if member.format is Format.OTHER:
        return path.suffix.casefold() in _RECORDING_SUFFIXES
    if member.format is Format.WFDB:
        with suppress(InputError):  # monitors store their numerics as a record of their own
            header = read_header(path)
            fastest = max((signal.per_frame for signal in header.signals), default=1)
            return bool(header.segments) or (header.frame_hz or 250) * fastest > 2
    if member.format is Format.WORKBOOK:
        return _is_workbook_of_numbers(path)
    if member.format in (Format.MATLAB, Format.NUMPY):
        return path.stat().st_size >= _SMALLEST_ARRAY_BYTES
    if member.format is Format.JSON_LINES:  # a strap's other sensors have files of their own
        return bool(re.search(rb"(?i)ecg|ekg|volt|sample", head_of(path)))
    if member.format is not Format.TEXT:
        return True
    if path.suffix.casefold() in _COMPANION_SUFFIXES:
        return False
    lines = text_of(head_of(path)).splitlines()
    numeric = sum(bool(re.match(r"""[\s"',;]*[-+−.]?\d""", line)) for line in lines)
    is_long = path.stat().st_size > len(head_of(path))
    is_table = numeric >= _FEWEST_TEXT_ROWS or (is_long and numeric > len(lines) / 2)
    return (
        is_table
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


def _with_distinct_names(members: Sequence[Member]) -> list[Member]:
    """Two patients' `ecg.csv` must not write the same output files."""
    count = Counter(member.name.casefold() for member in members)
    taken: set[str] = set()
    named = []
    for member in members:
        name = member.name
        if count[name.casefold()] > 1 and (folder := PurePosixPath(member.label).parent.stem):
            name = f"{folder[-40:]}-{name}"
        base, number = name, 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}-{number}"
        taken.add(name.casefold())
        named.append(replace(member, source=replace(member.source, name=name)))
    return named
