"""Moves an install's stored files from the data folder to its bucket."""

import errno
import json
from collections.abc import Iterator
from itertools import groupby

from holter import storage
from holter.operations import inventory
from holter.operations.inventory import Damage, Item
from holter.storage.local_files import checksum_of_chunks

FORMAT_VERSION = 1
MOVED_FILE = "moved-to-bucket.json"  # in the data folder, once any study has left it


def move_to_bucket() -> Iterator[list[Damage]]:
    """Moves one study after another, and yields what was wrong with its files.

    A study's folder is removed only once its files have been read back from the bucket, so this
    may be killed at any moment and run again.
    """
    folder = storage.data_folder()
    note = {"format_version": FORMAT_VERSION, "bucket": storage.backend().describe()}
    by_study = sorted(inventory.items(), key=lambda item: item.study_id)
    for key, items in groupby(by_study, key=lambda item: item.key):
        if folder.exists(storage.full_name(key)):
            damage = [found for item in items if (found := _copy(item))]
            folder.write(MOVED_FILE, json.dumps(note).encode())
            folder.remove_folder(storage.full_name(key))
            yield damage


def _copy(item: Item) -> Damage | None:
    """A file that was damaged before is moved as it is, for it may be all there is."""
    folder, bucket = storage.data_folder(), storage.backend()
    if not inventory.damage_to(item, bucket):  # an earlier run got this far
        return None
    damage = inventory.copy_in(item, folder, bucket)
    if damage and folder.exists(item.name):
        here, there = (
            checksum_of_chunks(each.read_chunks(item.name), "") for each in (folder, bucket)
        )
        if here != there:
            raise OSError(errno.EIO, "the bucket gave back other bytes than it was sent")
    return damage
