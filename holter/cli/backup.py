"""`holter backup`: copy the database and the stored files, while the server runs."""

import argparse
import sys
from pathlib import Path

from analysis.errors import InputError
from holter.operations.startup import open_existing

DAMAGED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--encrypt-to",
        action="append",
        default=[],
        metavar="KEY",
        help="a public key of age (age1...) whose private key alone can restore; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    open_existing()
    from holter import storage
    from holter.operations.backups import back_up

    target = arguments.folder.resolve()
    try:
        copied = back_up(target, arguments.encrypt_to)
    except OSError as error:
        raise InputError(
            f"The backup in {target} is not whole: {error.strerror}. Mend that, and back up "
            "again into an empty folder."
        ) from None
    for damage in copied.damage:
        print(damage.describe(storage.backend()), file=sys.stderr)
    sound = copied.files - len(copied.damage)
    print(f"Backed up the database and {sound} of {copied.files} files to {target}")
    return DAMAGED if copied.damage else 0
