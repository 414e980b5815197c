"""The 10-second strips of PTB-XL, and the rhythm that their statements name."""

import ast
import csv
import re
from dataclasses import dataclass
from pathlib import Path

from analysis.research.datasets.patients import Role

DATABASE, TABLE = "ptbxl", "ptbxl_database.csv"
LEADS = ("I", "II", "V1", "V5")
VALIDATION_FOLD = 7  # later folds are for testing
_BLOCK = frozenset({"2AVB", "3AVB"})
_RHYTHM_OF_CODES = (  # the first that applies
    ("paced", {"PACE"}),
    ("flutter", {"AFLT"}),
    ("af", {"AFIB"}),
    ("block", _BLOCK),
    ("svt", {"SVTAC", "PSVT"}),
)
_SINUS = frozenset({"SR", "SBRAD", "STACH", "SARRH"})
_JUNCTIONAL = re.compile(r"junctional|knotenrhythmus|nodal ry")  # it has no code


@dataclass(frozen=True)
class RestingStrip:
    path: Path
    rhythm: str  # sinus, af, flutter, svt, junctional, block, paced or other
    codes: frozenset[str]
    report: str


def resting_strips(data_dir: Path, role: Role) -> list[RestingStrip]:
    """The few patients with AV block are all kept for validation, whatever their training fold."""
    table = data_dir / DATABASE / TABLE
    if not table.exists():
        return []
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    strips = [_strip(table.parent, row) for row in rows]
    pairs = list(zip(rows, strips, strict=True))
    blocked = {row["patient_id"] for row, strip in pairs if strip.rhythm == "block"}

    def role_of(row: dict[str, str]) -> Role:
        fold = int(row["strat_fold"])
        if fold > VALIDATION_FOLD:
            return Role.TEST
        is_kept = fold == VALIDATION_FOLD or row["patient_id"] in blocked
        return Role.VALIDATE if is_kept else Role.TRAIN

    return [
        strip
        for row, strip in pairs
        if role_of(row) is role and strip.path.with_suffix(".hea").exists()
    ]


def _strip(folder: Path, row: dict[str, str]) -> RestingStrip:
    codes, report = frozenset(ast.literal_eval(row["scp_codes"])), row["report"].lower()
    rhythm = next((name for name, named in _RHYTHM_OF_CODES if codes & named), None)
    if not rhythm:
        sinus = "sinus" if codes & _SINUS else "other"
        rhythm = "junctional" if _JUNCTIONAL.search(report) else sinus
    return RestingStrip(folder / row["filename_lr"], rhythm, codes, report)
