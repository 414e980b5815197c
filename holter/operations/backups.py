"""A backup is a folder: the database as one SQLite file, the stored files, and a manifest.

The manifest is written last, so a folder without one is a backup that was cut off.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from holter import storage
from holter.accounts.models import User
from holter.environment import RESTORING_FILE, SQLITE_FILE
from holter.operations import database_copy, inventory
from holter.operations.backup_folders import EncryptedFolder, PlainFolder, private_keys, public_keys
from holter.operations.inventory import Damage, Item
from holter.operations.last_backup import note_backup
from holter.storage import local_files
from holter.studies.models import Patient

FORMAT_VERSION = 2  # which adds encryption; a plain backup is still of version 1
MANIFEST_FILE = "backup.json"
_MOST_ROUNDS = 10
_NOT_EMPTY = (
    "{} or its database already holds accounts or studies, and a restore overwrites nothing. Set "
    "HOLTER_DATA_DIR to an empty folder, and HOLTER_DATABASE_URL and HOLTER_STORAGE_URL, if you "
    "use them, to an empty database and an empty bucket."
)

BackupFolder = PlainFolder | EncryptedFolder


@dataclass(frozen=True)
class Copied:
    files: int
    damage: list[Damage]  # what was wrong with the source; all else was copied


def back_up(target: Path, recipients: Sequence[str] = ()) -> Copied:
    """The database first, then its files. If one of those has gone meanwhile, both again."""
    files = storage.backend()
    backup = EncryptedFolder(target, public_keys(recipients)) if recipients else PlainFolder(target)
    if target.is_relative_to(settings.DATA_DIR):
        raise InputError("A backup must lie outside the data folder. Choose another place.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not empty. Name a new folder for each backup.")
    target.mkdir(parents=True, exist_ok=True)
    copied: dict[Item, Damage | None] = {}
    for _ in range(_MOST_ROUNDS):
        with storage.scratch_folder() as scratch:
            database_copy.save_copy(scratch / SQLITE_FILE)
            wanted = _items_in(scratch / SQLITE_FILE)
            backup.write(SQLITE_FILE, scratch / SQLITE_FILE)
        for item in set(copied) - set(wanted):
            del copied[item]
            backup.path(item.name).unlink(missing_ok=True)
        copied |= {item: backup.copy_from(files, item) for item in wanted if item not in copied}
        damage = [found for found in copied.values() if found]
        if all(inventory.is_current(found.item) for found in damage):
            _write_manifest(backup)
            with suppress(OSError):  # the backup is whole all the same
                note_backup()
            return Copied(len(wanted), damage)
    raise InputError("Studies were deleted all the while that the backup ran. Try again later.")


def restore(source: Path, key_file: Path | None = None) -> Copied:
    """The files first, then the database, all at once.

    A mark in the data folder keeps a server from starting meanwhile, and tells the next restore
    that the files which it finds are those of one that was cut off.
    """
    files, backup = storage.backend(), _whole_backup(source, key_file)
    mark, place = settings.DATA_DIR / RESTORING_FILE, storage.backend().describe().encode()
    was_cut_off = mark.exists() and mark.read_bytes() == place
    with storage.scratch_folder() as scratch:
        backup.read(SQLITE_FILE, scratch / SQLITE_FILE)
        wanted = _items_in(scratch / SQLITE_FILE)
        if was_cut_off and _is_database_in_use() and list(inventory.items()) == wanted:
            found = [inventory.damage_to(item, files) for item in wanted]  # only the mark was left
        else:
            if _is_database_in_use() or (not was_cut_off and inventory.holds_studies(files)):
                raise InputError(_NOT_EMPTY.format(files.describe()))
            storage.data_folder().write(RESTORING_FILE, place)
            files.remove_folder(storage.STUDIES)
            found = [backup.copy_to(files, item) for item in wanted]
            database_copy.load_copy(scratch / SQLITE_FILE)
    mark.unlink()
    return Copied(len(wanted), [damage for damage in found if damage])


def _items_in(database: Path) -> list[Item]:
    with database_copy.opened(database) as alias:
        return list(inventory.items(alias))


def _write_manifest(backup: BackupFolder) -> None:
    database, is_encrypted = backup.path(SQLITE_FILE), isinstance(backup, EncryptedFolder)
    for path in [database, *backup.root.glob("studies/**/")]:
        local_files.flush(path)
    manifest = {
        "format_version": FORMAT_VERSION if is_encrypted else 1,
        "release": version("holter"),
        "finished_at": timezone.now().isoformat(timespec="seconds"),
        "encrypted": is_encrypted,
        "database_sha256": storage.checksum(database, SQLITE_FILE).sha256,
    }
    with atomic_write(backup.root / MANIFEST_FILE) as file:
        file.write(json.dumps(manifest, indent=2).encode() + b"\n")
    local_files.flush(backup.root)


def _whole_backup(source: Path, key_file: Path | None) -> BackupFolder:
    try:
        manifest = json.loads((source / MANIFEST_FILE).read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"The backup was made by Holter {manifest['release']}. Upgrade to restore it."
            )
        expected = manifest["database_sha256"]
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{source} is not a whole backup: it has no readable {MANIFEST_FILE}. "
            "Name a folder that `holter backup` finished."
        ) from None
    backup: BackupFolder = PlainFolder(source)
    if manifest.get("encrypted"):
        if key_file is None:
            raise InputError("The backup is encrypted. Name its private key with --identity FILE.")
        backup = EncryptedFolder(source, private_keys(key_file))
    database = backup.path(SQLITE_FILE)
    if not database.is_file() or storage.checksum(database, SQLITE_FILE).sha256 != expected:
        raise InputError(f"{database} is missing or damaged. Restore another backup.")
    return backup


def _is_database_in_use() -> bool:
    tables = connection.introspection.table_names()
    return any(
        model._meta.db_table in tables and model._base_manager.exists() for model in (User, Patient)
    )
