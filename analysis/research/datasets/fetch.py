"""Downloads the public databases from PhysioNet, in the layout that training and scoring read."""

import csv
import re
import shutil
import zipfile
from pathlib import Path, PurePosixPath
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from tqdm import tqdm

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from analysis.research.datasets.databases import DATABASES, Database

PHYSIONET = "https://physionet.org/files"
_TIMEOUT_S = 60


_RESTING_RECORD = re.compile(r"records100/\d+/\d+_lr")
_ALWAYS_THERE = ("hea", "dat")  # some records lack an annotation file


def fetch_databases(data_dir: Path, site: str = PHYSIONET) -> None:
    """Files that are already there are kept, so a broken download goes on where it stopped."""
    others = {"ptbxl": _fetch_resting, "cinc2015": _fetch_alarms, "cinc2017": _fetch_hand_held}
    for database in DATABASES:
        source, folder = f"{site}/{database.release}", data_dir / database.folder
        if database.suffixes:
            _fetch_listed(database, source, folder)
        else:
            others[database.folder](source, folder)


def _fetch_listed(database: Database, source: str, folder: Path) -> None:
    _download(f"{source}/RECORDS", folder / "RECORDS")
    listed = [PurePosixPath(each) for each in (folder / "RECORDS").read_text().split()]
    # Where each person has a folder, its records have the same names as the others'.
    is_flat = len({each.name for each in listed}) == len(listed)
    for record in tqdm(listed, database.folder, disable=None):
        name = record.name if is_flat else f"{record.parent.name}/{record.name}"
        for suffix in database.suffixes:
            may_lack = suffix not in _ALWAYS_THERE
            _download(f"{source}/{record}.{suffix}", folder / f"{name}.{suffix}", may_lack)


def _fetch_hand_held(source: str, folder: Path) -> None:
    for name in ("training2017.zip", "REFERENCE-v3.csv"):
        _download(f"{source}/{name}", folder / name)
    with zipfile.ZipFile(folder / "training2017.zip") as archive:
        archive.extractall(folder)


def _fetch_resting(source: str, folder: Path) -> None:
    """The table, and each record at 100 Hz."""
    table = folder / "ptbxl_database.csv"
    _download(f"{source}/{table.name}", table)
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    names = [row["filename_lr"] for row in rows if _RESTING_RECORD.fullmatch(row["filename_lr"])]
    for name in tqdm(names, folder.name, disable=None):
        for suffix in _ALWAYS_THERE:
            _download(f"{source}/{name}.{suffix}", folder / f"{name}.{suffix}")


def _fetch_alarms(source: str, folder: Path) -> None:
    """The archive's files go straight into `folder`."""
    _download(f"{source}/training.zip", folder / "training.zip")
    with zipfile.ZipFile(folder / "training.zip") as archive:
        for member in archive.infolist():
            if not member.is_dir():
                with atomic_write(folder / PurePosixPath(member.filename).name, False) as file:
                    file.write(archive.read(member))


def _download(url: str, path: Path, may_lack: bool = False) -> None:
    if path.exists():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with urlopen(url, timeout=_TIMEOUT_S) as response, atomic_write(path) as file:
            shutil.copyfileobj(response, file)
            if response.length:
                raise URLError("the connection closed early")
    except (URLError, TimeoutError, ConnectionError) as error:
        if not (may_lack and isinstance(error, HTTPError) and error.code == 404):
            raise InputError(
                f"Could not download {url}: {getattr(error, 'reason', error)}. Check the network "
                "and run the command again; what was downloaded is kept."
            ) from None
