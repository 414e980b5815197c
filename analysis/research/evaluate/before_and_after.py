"""Two sets of weights side by side, on a user's held-out patients and on the public ones."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from pathlib import Path

from analysis.model.loading import Model
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.patients import Role, own_patients, records
from analysis.research.evaluate.alarms import alarm_tables
from analysis.research.evaluate.matching import Confusion
from analysis.research.evaluate.scoring import score_records
from analysis.research.evaluate.table import Cell, Table
from analysis.research.evaluate.volunteers import ALL, volunteer_tables

FELL = "FELL"
_LESS_IS_BETTER = ("diagnosed", "V in 1,000", "repeated")
_ROUNDING = 0.005


def before_and_after(data_dir: Path, own: Sequence[Path], before: Model, after: Model) -> Table:
    old, new = (_figures(data_dir, own, ChunkPool(None, each)) for each in (before, after))
    rows: list[list[Cell]] = []
    for name, figure in old.items():
        other, has_fallen = new[name], False
        if isinstance(figure, int | float) and isinstance(other, int | float):
            has_fallen = (figure - other) * (
                -1 if name.endswith(_LESS_IS_BETTER) else 1
            ) > _ROUNDING
        rows.append([name, figure, other, FELL * has_fallen])
    title = "The shipped weights and the new ones, on patients that neither was trained on"
    return Table(title, ["figure", "before", "after", ""], rows)


def _figures(data_dir: Path, own: Sequence[Path], pool: ChunkPool) -> dict[str, Cell]:
    figures: dict[str, Cell] = {}
    patients = {folder.name: own_patients(folder, Role.VALIDATE) for folder in own}
    for name, paths in (patients | {"svdb": records(data_dir, "svdb", Role.VALIDATE)}).items():
        confusions = (
            Confusion.of(each.reference.beats, each.beats, each.reference.vf, 0)
            for each in score_records(Batch(pool), paths)
        )
        shares = reduce(add, confusions).figures()
        figures |= {f"{name}: {figure}": share.percent for figure, share in shares.items()}
    for table in volunteer_tables(data_dir, pool):
        columns = ("diagnosed", "V in 1,000", "analysable %")
        figures |= {f"volunteers: {each}": table.value(ALL, each) for each in columns}
    if alarms := next(alarm_tables(data_dir, pool), None):
        figures |= {f"alarms: {each}": alarms.value(ALL, each) for each in ("found", "repeated")}
    return figures
