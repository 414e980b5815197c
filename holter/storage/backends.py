"""What a place for stored files must do. A name is a relative path, joined by "/"."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

UNAVAILABLE = "The server cannot reach its file storage just now."


class StorageUnavailable(OSError):
    """The bucket did not answer, or refused. Nothing is known to be lost, so try again later."""

    def __init__(self, cause: str, is_final: bool = False) -> None:
        super().__init__(errno.EHOSTUNREACH, f"the bucket cannot be used ({cause})")
        self.is_final = is_final  # it will last until an administrator acts


class DamagedFile(OSError):
    """A kept file is missing, or is not as it was stored. The message names no patient."""

    def __init__(self, fault: str) -> None:
        remedy = "Ask an administrator to run `holter check`, and to restore it from a backup."
        super().__init__(errno.EIO, f"{fault}. {remedy}")


class Backend(Protocol):
    """A write is atomic and durable. Reading what is not there raises FileNotFoundError."""

    def read(self, name: str) -> bytes: ...

    def read_range(self, name: str, start: int, end: int) -> bytes: ...

    def read_chunks(self, name: str) -> Iterator[bytes]: ...

    def write(self, name: str, content: bytes) -> None: ...

    def write_from(self, name: str, source: Path) -> None:
        """`source` must never change afterwards, since the two may share their bytes."""

    def local_folder(self, folder: str, names: Iterable[str]) -> AbstractContextManager[Path]:
        """A folder on this machine, only to be read, that holds at least these of its files."""

    def children(self, folder: str) -> list[str]:
        """The files and folders directly in it, sorted."""

    def exists(self, name: str) -> bool:
        """Whether there is such a file, or such a folder."""

    def changed_at(self, name: str) -> float:
        """The Unix time of the last change to a file, or to anything in a folder."""

    def remove(self, name: str) -> None:
        """A file, if it is there."""

    def remove_folder(self, folder: str) -> None: ...

    def describe(self, name: str = "") -> str:
        """Its path or URL, for an administrator."""
