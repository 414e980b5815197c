"""`holter check`: verify the database and every stored file. It changes nothing."""

import argparse

from django.db import DatabaseError
from tqdm import tqdm

from holter.cli.backup import DAMAGED
from holter.operations.startup import open_existing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    open_existing()
    try:
        return _check()
    except DatabaseError as error:
        print(f"The database cannot be read: {error}. Restore a backup.")
        return DAMAGED


def _check() -> int:
    from holter import storage
    from holter.jobs.housekeeping import overdue_removals
    from holter.operations import inventory

    files = storage.backend()
    faults, checked = inventory.database_faults(), 0
    for item in tqdm(inventory.items(), unit=" files", disable=None, leave=False):
        checked += 1
        if (damage := inventory.damage_to(item, files)) and inventory.is_current(item):
            faults.append(damage.describe(files))
    undeleted = {storage.full_name(each.key) for each in overdue_removals()}
    for folder in sorted(undeleted):
        print(f"{files.describe(folder)} holds deleted files that could not be removed yet.")
    for folder in sorted({*inventory.stray_folders(files)} - undeleted):
        print(f"Note: {files.describe(folder)} belongs to no study.")
    if faults:
        print(*faults, sep="\n")
        print(f"Checked {checked} files, and found {len(faults)} fault(s). Restore from a backup.")
        return DAMAGED
    print(f"Checked {checked} files: all are sound.")
    return 0
