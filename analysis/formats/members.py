"""Sorts a file, folder or archive into recordings, with the files that belong to each."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.archives import Unpacker, is_system_file
from analysis.formats.companions import is_likely_recording
from analysis.formats.diary import is_diary
from analysis.formats.folder_files import FolderFiles
from analysis.formats.format_table import ARCHIVES, EXPORT, Format, recognise
from analysis.formats.source import Source
from analysis.formats.text.long_rows import recordings_in_rows
from analysis.formats.unisens import header as unisens
from analysis.formats.wfdb.header import read_header
from analysis.formats.wfdb.record import record_files
from analysis.formats.wording import listed, tidy

_WITH_SIGNAL_FILES = (Format.WFDB, Format.UNISENS)
_UNISENS_HEADER = "unisens.xml"
_DIARY_NAMES = ("diary.txt", "diary.csv")
_SHARED_DIARY = "The diary file was not read: its folder holds other recordings or diaries too."


@dataclass(frozen=True)
class Member:
    """One recording of an upload, not yet opened."""

    source: Source
    label: str  # where it lies in the upload, for a person to read
    format: Format
    files: tuple[Path, ...]  # all that it needs, its own first
    warnings: tuple[str, ...] = ()
    error: InputError | None = None  # set for a file that could not be opened or unpacked
    cut_archives: Mapping[Path, Path] = field(default_factory=dict)  # by the file they end in
    row_of: Path | None = None  # the text file that has it as one of its rows
    diary: Path | None = None

    @property
    def files_to_keep(self) -> tuple[Path, ...]:
        """A file that was cut off stays in its gzip, which alone shows that it was."""
        kept = (*self.files, self.diary)
        return tuple(self.cut_archives.get(path, path) for path in kept if path)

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
    row_of: Path | None = None


@dataclass(frozen=True)
class Contents:
    members: list[Member]  # at least one, with distinct names
    unused: list[str]  # the places of the files that belong to none


def find_members(path: Path, scratch: Path) -> list[Member]:
    return find_contents(path, scratch).members


def find_contents(path: Path, scratch: Path) -> Contents:
    """Archives are unpacked into `scratch`."""
    try:
        path = _header_for(path)
        is_folder = path.is_dir()
        found = _walk(path, PurePosixPath(), 0) if is_folder else [(PurePosixPath(path.name), path)]
    except PermissionError as error:
        raise _not_readable(error) from None
    unpacker = Unpacker(scratch)
    files = [file for place, each in found for file in _expand(place, each, unpacker, 0)]
    if [file.path for file in files] == [path] and not files[0].error:
        members = [_lone_member(path, files[0].format, unpacker)]
    else:
        name = path.absolute().name if is_folder else path.stem
        members = _group(sorted(files, key=lambda file: file.place), name, scratch)
    if not members:
        held = f"It holds: {listed([str(file.place) for file in files])}." if files else ""
        raise InputError(
            f"The folder or archive holds no recording. {held or 'It is empty.'} {EXPORT}"
        )
    limits.check_recording_count(len(members))
    if not is_folder and len(members) == 1 and not members[0].diary:
        members = [_with_diary_beside(members[0], path, scratch)]
    used = {path for member in members for path in (*member.files, member.diary)}
    unused = [tidy(str(file.place), 200) for file in files if file.path not in used]
    return Contents(_with_distinct_names(members), unused)


def _with_diary(member: Member, diaries: Sequence[Path], is_alone: bool) -> Member:
    """A diary beside several recordings may be any patient's, so it goes to none."""
    if is_alone and len(diaries) == 1:
        return replace(member, diary=diaries[0])
    return replace(member, warnings=(*member.warnings, _SHARED_DIARY)) if diaries else member


def _with_diary_beside(member: Member, path: Path, scratch: Path) -> Member:
    """Looked for by name, since a database's folder is too long to list for each record."""
    beside, spellings = FolderFiles(path.parent), (str.lower, str.capitalize, str.upper)
    diaries = [
        found for name in _DIARY_NAMES for s in spellings if (found := beside.spelled(s(name)))
    ]
    own = {path, *member.files}
    others = (each for each in beside.values() if not is_system_file(each.name))
    groups = (_files_with(each, scratch) for each in others if each not in own)
    is_alone = bool(diaries) and all(not group or own & set(group) for group in groups)
    return _with_diary(member, diaries, is_alone)


def _not_readable(error: OSError) -> InputError:
    return InputError(f"It cannot be read: {error.strerror}. Check its permissions.")


def group_files(
    new: Sequence[Path], all_files: Sequence[Path], scratch: Path
) -> list[tuple[Path, ...]]:
    """The files of one folder that must be taken together, for each group that has a `new` one.

    A header comes first in its group. An archive, or a file that cannot be read, is alone in its.
    Notes, lists and diaries are in none. Give each group to `find_members`.
    """
    names = [path.name.casefold() for path in new]

    def may_name_new(path: Path) -> bool:
        is_wfdb = path.suffix.casefold() == ".hea"
        has_stem = is_wfdb and any(name.startswith(path.stem.casefold()) for name in names)
        return has_stem or path.name.casefold() == _UNISENS_HEADER

    earlier_headers = filter(may_name_new, set(all_files) - set(new))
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
        if not is_likely_recording(path, kind):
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
    limits.check_nesting("Folders", len(place.parts), limits.DEEPEST_FOLDER)
    found: list[tuple[PurePosixPath, Path]] = []
    for path in sorted(each for each in folder.iterdir() if not is_system_file(each.name)):
        if path.is_file():
            found.append((place / path.name, path))
        elif path.is_dir() and not path.is_symlink():
            found += _walk(path, place / path.name, seen + len(found))
        limits.check_file_count(seen + len(found))
    return found


def _expand(
    place: PurePosixPath, path: Path, unpacker: Unpacker, depth: int, warning: str = ""
) -> Iterator[_File]:
    kind = Format.OTHER
    try:
        kind = recognise(path)
        if kind is Format.TEXT and (texts := recordings_in_rows(path)):
            for row in unpacker.split(path, texts, depth):
                yield _File(place.parent / row.name, row.path, kind, warning, row_of=path)
            return
        if kind not in ARCHIVES:
            yield _File(place, path, kind, warning)
            return
        inner = unpacker.unpack(path, kind, depth)
    except limits.PastLimit:
        raise
    except (InputError, PermissionError) as error:
        reason = error if isinstance(error, InputError) else _not_readable(error)
        yield _File(place, path, kind, error=reason)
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

    members: dict[_File, Member] = {}
    for file in files:
        name, beside = _name(file.place, outer_name), folders[file.place.parent]
        source = Source(file.path, name, beside, scratch)
        own = _files_of(source, file.format)
        warnings = tuple(warning_of[path] for path in own if path in warning_of)
        label = tidy(str(file.place), 200)
        members[file] = Member(
            source, label, file.format, own, warnings, file.error, cut, file.row_of
        )
    claimed = {path for member in members.values() for path in member.files[1:]}
    diaries = [file for file in files if is_diary(file.place.name)]
    free = [file for file in files if file.path not in claimed and file not in diaries]
    stems = {(file.place.parent, file.place.stem) for file in headers}

    def is_recording(file: _File) -> bool:
        if file.row_of or file.error:
            return True
        is_unknown = file.format in (Format.OTHER, Format.MATLAB)
        is_extra = is_unknown and (file.place.parent, file.place.stem) in stems
        return not is_extra and is_likely_recording(file.path, file.format)

    chosen = list(filter(is_recording, free)) or (free if len(free) == 1 else [])
    in_folder = Counter(file.place.parent for file in chosen)
    return [
        _with_diary(
            members[file],
            [d.path for d in diaries if d.place.parent == file.place.parent or len(chosen) == 1],
            is_alone=in_folder[file.place.parent] == 1,
        )
        for file in chosen
    ]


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
