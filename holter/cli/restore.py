"""`holter restore`: bring a backup into an empty data folder."""

import argparse
import sys
from pathlib import Path

from analysis.errors import InputError
from holter import environment
from holter.cli.backup import DAMAGED
from holter.operations.startup import load_django, reach_database, sole_server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="made by `holter backup`")
    parser.add_argument(
        "--identity", type=Path, metavar="FILE", help="the private key of an encrypted backup"
    )


def run(arguments: argparse.Namespace) -> int:
    source = arguments.folder.resolve()
    if environment.data_folder().is_relative_to(source):
        raise InputError("HOLTER_DATA_DIR lies in the backup. Set it to an empty folder outside.")
    with sole_server(environment.prepared_data_folder()):
        load_django()
        reach_database()
        from holter import storage
        from holter.operations.backups import restore
        from holter.storage.folder import Folder

        try:
            copied = restore(source, arguments.identity)
        except OSError as error:
            raise InputError(
                f"The restore has not finished: {error.strerror}. Mend that, and run it again."
            ) from None
    for damage in copied.damage:
        print(damage.describe(Folder(source)), file=sys.stderr)
    sound = copied.files - len(copied.damage)
    place = storage.backend().describe()
    print(f"Restored the database and {sound} of {copied.files} files to {place}")
    return DAMAGED if copied.damage else 0
