"""The recordings in the paths that a user gives, each with its name and its files' hashes."""

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from analysis.errors import InputError
from analysis.formats.diary import DiaryLine, read_diary
from analysis.formats.format_table import Format
from analysis.formats.members import Member, find_members
from analysis.formats.recording import SourceFile

Names = dict[Path, str]  # by the places of the recordings


@dataclass(frozen=True)
class Input:
    label: str  # as the user would know it
    name: str  # of its results
    place: Path  # its main file, as if every archive were a folder
    member: Member | InputError
    files: tuple[SourceFile, ...] = ()
    annotations: tuple[SourceFile, ...] = ()  # the file that its beats are taken from, if any
    diary: tuple[DiaryLine, ...] = ()

    @property
    def source(self) -> tuple[SourceFile, ...]:
        return (*self.files, *self.annotations)


def find_inputs(paths: Sequence[Path], names: Names | None = None) -> Iterator[Input]:
    """An archive stays unpacked until the input after its last is asked for.

    With `names`, a recording that is given twice, as by its header and its signal file, comes once.
    """
    left = dict(names or {})
    for path in paths:
        with TemporaryDirectory(prefix="holter-") as scratch:
            for each in inputs_in(path, Path(scratch)):
                if names is None:
                    yield each
                elif each.place in left:
                    yield replace(each, name=left.pop(each.place))


def inputs_in(path: Path, scratch: Path) -> list[Input]:
    try:
        members = find_members(path, scratch)
    except InputError as error:
        return [Input(str(path), path.stem or path.absolute().name, path.absolute(), error)]
    folder = Path(os.path.normpath(path.absolute() if path.is_dir() else path.absolute().parent))
    labels = Counter(each.label for each in members)  # an archive may hold one name twice
    return [
        Input(
            f"{path} ({each.name})" if len(members) > 1 else str(path),
            each.name,
            folder / (each.label if labels[each.label] == 1 else each.name),
            each,
        )
        for each in members
    ]


def distinct_names(paths: Sequence[Path]) -> Names:
    """In order. Recordings of one name get in front the folders by which their places differ."""
    found = {each.place: (each.name, _is_readable(each)) for each in find_inputs(paths)}
    folders = defaultdict(set)
    for place, (name, _) in found.items():
        folders[name.casefold()].add(place.parent)
    shared = {name: os.path.commonpath(each) for name, each in folders.items()}
    names, taken = dict.fromkeys(found, ""), set[str]()
    for place in sorted(found, key=lambda place: not found[place][1]):  # these keep the plain name
        own = found[place][0]
        name = base = "-".join([*place.parent.relative_to(shared[own.casefold()]).parts, own])
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}-{number}"
        taken.add(name.casefold())
        names[place] = name
    return names


def _is_readable(each: Input) -> bool:
    return isinstance(each.member, Member) and each.member.format is not Format.OTHER


def with_contents(each: Input, annotator: str | None, wants_diary: bool) -> Input:
    """With its hashes, and the diary that lies beside it. Either may refuse it."""
    member = each.member
    if isinstance(member, InputError) or member.error:
        return each
    folder, path = PurePosixPath(member.label).parent, member.source.path
    named = [(member.label, path), *((folder / file.name, file) for file in member.files[1:])]
    if member.row_of:
        named = [(folder / member.row_of.name, member.row_of)]
    beats = [path.with_name(f"{path.stem}.{Path(annotator).name}")] if annotator else []
    try:
        return replace(
            each,
            files=tuple(_hashed(str(name), file) for name, file in named),
            annotations=tuple(_hashed(str(folder / f.name), f) for f in beats if f.is_file()),
            diary=tuple(read_diary(member.diary)) if member.diary and wants_diary else (),
        )
    except InputError as error:
        return replace(each, member=error)
    except OSError as error:
        name = Path(error.filename or path).name
        return replace(each, member=InputError(f"{name} cannot be read: {error.strerror}."))


def _hashed(name: str, path: Path) -> SourceFile:
    with path.open("rb") as file:
        return SourceFile(name, hashlib.file_digest(file, "sha256").hexdigest())
