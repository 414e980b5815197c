"""Files on this machine's own disk: copying, flushing, and scratch folders."""

import errno
import fcntl
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from analysis.common.array_files import atomic_write

INCOMING = "incoming"
CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Checksum:
    name: str
    size_bytes: int
    sha256: str


def checksum(path: Path, name: str) -> Checksum:
    return checksum_of_chunks(chunks_of(path), name)


def checksum_of_chunks(chunks: Iterable[bytes], name: str) -> Checksum:
    digest, size_bytes = hashlib.sha256(), 0
    for chunk in chunks:
        digest.update(chunk)
        size_bytes += len(chunk)
    return Checksum(name, size_bytes, digest.hexdigest())


def chunks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def write_chunks(target: Path, chunks: Iterable[bytes], durable: bool = True) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target, durable) as file:
        file.writelines(chunks)


def link_or_copy(source: Path, target: Path) -> None:
    """Only for a source that never changes, since a link shares its bytes.

    A target that is there already is replaced.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        write_chunks(target, chunks_of(source))


def flush(path: Path) -> None:
    """Put a file's bytes, or a folder's names, on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def incoming_folder(name: str = "") -> Path:
    """A folder on the data folder's disk. It is removed after a week with no change."""
    folder = Path(settings.DATA_DIR, INCOMING, name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder for the length of the block, on the data folder's disk.

    Its process holds a lock beside it, so one that a killed process left can be told and removed.
    """
    remove_orphaned_scratch()
    folder = incoming_folder() / f"scratch-{uuid.uuid4().hex}"
    with folder.with_suffix(".lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            folder.mkdir()
            yield folder
        finally:
            _remove_scratch(folder)


def remove_orphaned_scratch() -> None:
    for folder in incoming_folder().glob("scratch-*/"):
        in_use_or_gone = suppress(BlockingIOError, FileNotFoundError)
        with in_use_or_gone, folder.with_suffix(".lock").open("r+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _remove_scratch(folder)


def _remove_scratch(folder: Path) -> None:
    remove(folder)
    remove(folder.with_suffix(".lock"))
