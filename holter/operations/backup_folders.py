"""The files of a backup, as they are or encrypted with age (https://age-encryption.org)."""

import errno
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

import pyrage

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from holter import storage
from holter.environment import SQLITE_FILE
from holter.operations import inventory
from holter.operations.inventory import Damage, Item
from holter.storage import local_files
from holter.storage.backends import Backend
from holter.storage.folder import Folder


@dataclass(frozen=True)
class PlainFolder:
    root: Path

    def path(self, name: str) -> Path:
        return Folder(self.root).path(name)

    def write(self, name: str, source: Path) -> None:
        local_files.write_chunks(self.path(name), local_files.chunks_of(source))

    def read(self, name: str, target: Path) -> None:
        local_files.write_chunks(target, local_files.chunks_of(self.path(name)))

    def copy_from(self, files: Backend, item: Item) -> Damage | None:
        return inventory.copy_out(item, files, Folder(self.root))

    def copy_to(self, files: Backend, item: Item) -> Damage | None:
        return inventory.copy_in(item, Folder(self.root), files)


@dataclass(frozen=True)
class EncryptedFolder:
    """Each file is verified in the data folder, so that nothing readable reaches the backup."""

    root: Path
    keys: Sequence[object]  # public ones to write, private ones to read

    def path(self, name: str) -> Path:
        """By a hash of the name, since that of an upload may be the patient's."""
        if name == SQLITE_FILE:
            return self.root / f"{name}.age"
        digest = hashlib.sha256(name.encode()).hexdigest()
        return self.root / storage.STUDIES / digest[:2] / f"{digest}.age"

    def write(self, name: str, source: Path) -> None:
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        with source.open("rb") as plain, atomic_write(self.path(name)) as file:
            try:
                with _CheckedWriter(file) as encrypted:
                    pyrage.encrypt_io(plain, encrypted, self.keys)
            except pyrage.EncryptError as error:
                raise OSError(errno.EIO, str(error)) from None

    def read(self, name: str, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with self.path(name).open("rb") as encrypted, target.open("wb") as file:
            try:
                with _CheckedWriter(file) as plain:
                    pyrage.decrypt_io(encrypted, plain, self.keys)
            except (pyrage.DecryptError, OSError) as error:
                if getattr(error, "errno", None):  # damaged content is an OSError with none
                    raise
                raise InputError(f"{self.path(name)} cannot be decrypted: {error}.") from None

    def copy_from(self, files: Backend, item: Item) -> Damage | None:
        with storage.scratch_folder() as scratch:
            damage = inventory.copy_out(item, files, Folder(scratch))
            if (scratch / item.name).exists():
                self.write(item.name, scratch / item.name)
        return damage

    def copy_to(self, files: Backend, item: Item) -> Damage | None:
        with storage.scratch_folder() as scratch:
            try:
                self.read(item.name, Folder(scratch).path(item.name))
            except FileNotFoundError:
                return Damage(item, "is missing")
            except InputError:
                return Damage(item, "cannot be decrypted")
            return inventory.copy_in(item, Folder(scratch), files)


@dataclass
class _CheckedWriter:
    """Raises a failed write at the end of the block. pyrage ignores the failure of its last one."""

    file: IO[bytes]
    failure: OSError | None = None

    def write(self, content: bytes) -> int:
        try:
            return self.file.write(content)
        except OSError as error:
            self.failure = error
            raise

    def flush(self) -> None:
        """The file's owner does that."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        if self.failure:
            raise self.failure


def public_keys(texts: Sequence[str]) -> list[object]:
    try:
        return [pyrage.x25519.Recipient.from_str(text.strip()) for text in texts]
    except pyrage.RecipientError:
        raise InputError("--encrypt-to takes a public key of age, which begins age1.") from None


def private_keys(path: Path) -> list[object]:
    lines = path.read_text(errors="replace").split()
    try:
        keys = [pyrage.x25519.Identity.from_str(x) for x in lines if x.startswith("AGE-SECRET-KEY")]
    except pyrage.IdentityError:
        keys = []
    if not keys:
        raise InputError(f"{path} holds no private key. Name the file that age-keygen wrote.")
    return keys
