"""The half-minute strips of the 2017 PhysioNet/CinC Challenge, and their labels."""

import csv
from pathlib import Path

from analysis.research.datasets.patients import Role, role_of

DATABASE = "cinc2017"


def short_strips(data_dir: Path, role: Role) -> list[tuple[Path, str]]:
    """Each record in `role` with its label: A for AF, N for normal, O for other, ~ for noisy."""
    folders = sorted(data_dir.glob(f"{DATABASE}*"))  # a copy may be split over several
    return [strip for folder in folders for strip in _strips_in(folder, role)]


def _strips_in(folder: Path, role: Role) -> list[tuple[Path, str]]:
    paths = {header.stem: header.with_suffix("") for header in folder.rglob("*.hea")}
    # PhysioNet revised its labels; by name the revisions sort in order, and the last one holds.
    tables = sorted(folder.rglob("REFERENCE*.csv"), key=lambda table: table.stem.lower())
    tables.sort(key=lambda table: "-v" in table.stem)
    labels: dict[str, str] = {}
    for table in [*tables, *folder.glob("labels.csv")]:
        rows = csv.reader(table.read_text(encoding="utf-8-sig").splitlines())
        labels |= {Path(row[0].strip()).name: row[1].strip() for row in rows if len(row) > 1}
    named = sorted(paths.keys() & labels.keys())
    return [(paths[name], labels[name]) for name in named if role_of(DATABASE, name) is role]
