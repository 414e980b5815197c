"""`holter move-to-bucket`: move the stored files from the data folder to HOLTER_STORAGE_URL."""

import argparse
import sys

from tqdm import tqdm

from analysis.errors import InputError
from holter import environment
from holter.cli.backup import DAMAGED
from holter.operations.startup import open_existing, sole_server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    if not (address := environment.bucket_address()):
        raise InputError("Set HOLTER_STORAGE_URL to the bucket that the files are to move to.")
    open_existing()
    from holter import storage
    from holter.operations.bucket_move import move_to_bucket
    from holter.operations.storage_setup import reach_bucket

    with sole_server(environment.data_folder()):
        reach_bucket(address)
        studies = list(tqdm(move_to_bucket(), unit=" studies", disable=None, leave=False))
    for damage in (damage for each in studies for damage in each):
        print(damage.describe(storage.backend()), file=sys.stderr)
    print(f"Moved the files of {len(studies)} study(ies) to {storage.backend().describe()}")
    return DAMAGED if any(studies) else 0
