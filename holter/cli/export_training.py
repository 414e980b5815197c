"""`holter export-training`: signed studies as de-identified WFDB records."""

import argparse
from pathlib import Path

from tqdm import tqdm

from analysis.errors import InputError
from holter.operations.startup import open_existing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--as",
        dest="user",
        required=True,
        metavar="NAME",
        help="the administrator whose sites are exported, and whom the audit trail names",
    )


def run(arguments: argparse.Namespace) -> int:
    open_existing()
    from holter.accounts.models import User
    from holter.operations.training_export import export_studies, exportable_studies

    if not (user := User.objects.named(arguments.user)):
        raise InputError(f"There is no user {arguments.user!r}. Name an administrator.")
    if not (studies := exportable_studies(user)):
        raise InputError(f"No signed study at the sites of {user.username} still has its ECG.")
    written = export_studies(studies, arguments.folder, user)
    patients = [each.patient_id for each in tqdm(written, total=len(studies), disable=None)]
    print(f"Studies exported to {arguments.folder}: {len(patients)}.", end=" ")
    print(f"Patients: {len(set(patients))}.")
    return 0
