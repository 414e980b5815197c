"""Unpacking zip, gzip and tar within limits. No name in an archive chooses where a file goes."""

import errno
import gzip
import io
import shutil
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.format_table import Format
from analysis.formats.wording import tidy

_READ_BYTES = 1 << 16
_SPARE_DISK_BYTES = 64 << 20
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError)
_MALFORMED = (*_DAMAGE, struct.error, NotImplementedError, ValueError, OverflowError)
_DAMAGE_ERRNOS = (None, errno.EINVAL)  # any other error number is the disk's


@dataclass(frozen=True)
class Unpacked:
    name: PurePosixPath  # as the archive calls it: for grouping and display only
    path: Path
    warning: str = ""


class Unpacker:
    """Counts what all the archives of one upload expand to, however they are nested."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.packed_bytes = self.written_bytes = self.files = 0

    def unpack(self, path: Path, kind: Format, depth: int) -> list[Unpacked]:
        limits.check_nesting("Archives", depth + 1, limits.DEEPEST_ARCHIVE)
        if depth == 0:
            self.packed_bytes += path.stat().st_size
        members = {Format.ZIP: self._zip, Format.GZIP: self._gzip, Format.TAR: self._tar}[kind]
        try:
            return list(members(path))
        except (*_MALFORMED, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _DAMAGE_ERRNOS:
                raise
            raise InputError(
                f"The archive {tidy(path.name)} is damaged or incomplete. Copy or pack it again."
            ) from None

    def split(self, path: Path, texts: Iterable[str], depth: int) -> list[Unpacked]:
        """Writes each of the recordings that one text file holds to a file of its own."""
        if depth == 0:
            self.packed_bytes += path.stat().st_size
        parts = []
        for number, text in enumerate(texts, 1):
            limits.check_recording_count(number)
            parts.append(self._write(f"{path.stem}-{number}.csv", io.BytesIO(text.encode()).read))
        return parts

    def _zip(self, path: Path) -> Iterator[Unpacked]:
        limits.check_file_count(self.files + _stated_zip_entries(path))
        with zipfile.ZipFile(path) as archive:
            limits.check_file_count(self.files + len(archive.infolist()))
            entries = [each for each in archive.infolist() if _is_wanted_entry(each)]
            self._check_size(sum(entry.file_size for entry in entries))
            for entry in entries:
                # zipfile expands the other methods with no bound on memory.
                if entry.flag_bits & 1 or entry.compress_type not in _ZIP_METHODS:
                    raise InputError(
                        "The zip has a password, or is compressed by a method other than Deflate. "
                        "Unpack it and supply its files."
                    )
                with archive.open(entry) as member:
                    yield self._write(entry.filename, member.read)

    def _gzip(self, path: Path) -> Iterator[Unpacked]:
        name = path.stem if path.suffix.casefold() in (".gz", ".gzip", ".tgz") else path.name
        with gzip.open(path) as member:
            yield self._write(name, member.read1)

    def _tar(self, path: Path) -> Iterator[Unpacked]:
        with tarfile.open(path, "r:") as archive:
            for seen, entry in enumerate(archive):
                limits.check_file_count(seen)
                if entry.isreg() and not is_system_file(entry.name):
                    self._check_size(entry.size)
                    if member := archive.extractfile(entry):
                        yield self._write(entry.name, member.read)

    def _write(self, name: str, read: Callable[[int], bytes]) -> Unpacked:
        self.files += 1
        limits.check_file_count(self.files)
        parts = [tidy(part, 1000) for part in name.replace("\\", "/").split("/")]
        parts = [part for part in parts if part.strip(".")] or ["unnamed"]
        base = parts[-1].encode()[-200:].decode(errors="ignore")
        self.scratch.mkdir(parents=True, exist_ok=True)
        path, warning = Path(tempfile.mkdtemp(dir=self.scratch)) / base, ""
        with path.open("wb") as file:
            try:
                while chunk := read(_READ_BYTES):
                    self._check_size(len(chunk))
                    self.written_bytes += file.write(chunk)
            except EOFError:
                warning = f"The archive is cut off inside {tidy(base)}; its end is lost."
        return Unpacked(PurePosixPath(*parts[:-1], base), path, warning)

    def _check_size(self, more_bytes: int) -> None:
        total = self.written_bytes + more_bytes
        limits.check_expansion(total, self.packed_bytes)
        if more_bytes > _READ_BYTES and self.scratch.is_dir():
            free_bytes = shutil.disk_usage(self.scratch).free
            if more_bytes + _SPARE_DISK_BYTES > free_bytes:
                raise OSError(errno.ENOSPC, "There is not enough disk space to unpack the archive")


def is_system_file(name: str) -> bool:
    """What operating systems leave in folders and archives."""
    parts = name.replace("\\", "/").casefold().split("/")
    hidden = any(part.startswith(".") and part.strip(".") for part in parts)
    return hidden or "__macosx" in parts or parts[-1] in ("thumbs.db", "desktop.ini")


def _is_wanted_entry(entry: zipfile.ZipInfo) -> bool:
    is_link = entry.external_attr >> 28 == 0xA
    return not (not entry.filename or entry.is_dir() or is_link or is_system_file(entry.filename))


def _stated_zip_entries(path: Path) -> int:
    """From the zip64 end record, so that a vast index is refused before it is loaded."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 66_000, 0))
        tail = file.read()
    at = tail.rfind(b"PK\x06\x06")
    is_record = at >= 0 and tail[at + 56 : at + 60] == b"PK\x06\x07"
    return int.from_bytes(tail[at + 32 : at + 40], "little") if is_record else 0
