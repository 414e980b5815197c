"""Which patients of the public databases are for training, for validation and for testing."""

import csv
import re
import zlib
from enum import StrEnum
from functools import cache
from pathlib import Path

from analysis.errors import InputError


def _names(listed: str) -> tuple[str, ...]:
    return tuple(listed.split())


# The usual inter-patient split of MIT-BIH, which leaves out the four paced records.
DS1 = _names(
    "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
)
DS2 = _names(
    "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
)
PACED_TRAIN, PACED_TEST = _names("102 107"), _names("104 217")
NOISE_SOURCES = _names("bw em ma")
VOLUNTEERS = "volunteers"
_TRAINED_VOLUNTEERS = ("volunteers/wrist", "volunteers/ecgiddb")
_PERSON = re.compile(r"(?:s|Person_)0*(\d+)[_/]")
_QTDB_EXCERPT = re.compile(r"sel[128]\d\d")  # cut from mitdb and svdb, so not new patients


class Role(StrEnum):
    TRAIN = "train"
    VALIDATE = "validate"
    TEST = "test"


def role_of(database: str, record: str) -> Role | None:
    """A patient's role, or None if there is none. It depends on nothing but the two names."""
    if database == "mitdb":
        return Role.TRAIN if record in DS1 + PACED_TRAIN else Role.TEST
    if database == "nstdb":
        return None if record in NOISE_SOURCES else Role.TEST
    if database == "afdb":
        return Role.TEST
    if database == "aftdb":  # it does not say which records are one patient's
        return Role.TRAIN
    if database == "qtdb" and _QTDB_EXCERPT.fullmatch(record):
        return None
    if database.startswith(f"{VOLUNTEERS}/") and database not in _TRAINED_VOLUNTEERS:
        return Role.VALIDATE
    one_in_four = zlib.crc32(f"{database}/{record}".encode()) % 4 == 0
    return Role.VALIDATE if one_in_four else Role.TRAIN


def records(data_dir: Path, database: str, role: Role) -> list[Path]:
    """The records of one database in one role, as the suffixless paths that wfdb takes."""
    paths = [each.with_suffix("") for each in sorted((data_dir / database).rglob("*.hea"))]
    return [each for each in paths if role_of(database, _patient(data_dir, database, each)) is role]


def own_patients(folder: Path, role: Role) -> list[Path]:
    """The annotated records of a user's folder. One patient in four is for validation.

    `records.csv` may give the `patient` of each `record`. Otherwise each is another patient's.
    """
    paths = [each.with_suffix("") for each in sorted(folder.glob("*.atr"))]
    table = folder / "records.csv"
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines()) if table.exists() else ()
    patient = {each.name: each.name for each in paths}
    patient |= {row["record"]: row["patient"] for row in rows if row.get("record") in patient}
    patients = sorted(set(patient.values()), key=lambda each: zlib.crc32(each.encode()))
    if len(patients) < 2:
        raise InputError(
            f"{folder} must hold WFDB records with .atr files from at least two patients, so "
            "that one can be held out."
        )
    held_out = set(patients[::4])
    return [each for each in paths if (patient[each.name] in held_out) == (role is Role.VALIDATE)]


def _patient(data_dir: Path, database: str, record: Path) -> str:
    """A volunteer has several records. PhysioNet numbers the person in the record's path."""
    if not database.startswith(f"{VOLUNTEERS}/"):
        return record.name
    if numbered := _PERSON.match(record.relative_to(data_dir / database).as_posix()):
        return numbered[1]
    return _persons(data_dir / VOLUNTEERS / "index.tsv")[record.parent.name, record.name]


@cache
def _persons(index: Path) -> dict[tuple[str, str], str]:
    """From the columns source, record and person, for a copy whose records were renamed."""
    rows = csv.DictReader(index.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    return {(row["source"], row["record"]): row["person"] for row in rows}
