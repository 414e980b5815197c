"""The files under a folder that is being imported, with what tells that one has changed."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from analysis.formats.archives import is_system_file

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")


@dataclass(frozen=True)
class FileState:
    """A file as it was when last looked at."""

    path: Path
    size_bytes: int
    changed_ns: int

    def fingerprint(self, site_id: int) -> str:
        text = f"{site_id} {self.size_bytes} {self.changed_ns} {self.path}"
        return hashlib.sha256(os.fsencode(text)).hexdigest()

    def place(self, site_id: int) -> str:
        return hashlib.sha256(os.fsencode(f"{site_id} {self.path}")).hexdigest()


def file_state(path: Path) -> FileState:
    status = path.stat()
    return FileState(path, status.st_size, status.st_mtime_ns)


def folders_under(root: Path, excluded: Path) -> Iterator[list[FileState]]:
    """The files of each folder in turn, without those that a copy program is still writing."""
    for folder, inner, names in os.walk(root):
        inner[:] = sorted(n for n in inner if not is_system_file(n) and Path(folder, n) != excluded)
        states = []
        for path in (Path(folder, name) for name in sorted(names)):
            if not is_system_file(path.name) and path.suffix.casefold() not in _UNFINISHED:
                with suppress(FileNotFoundError):
                    states += [file_state(path)] if path.is_file() else []
        yield states
