"""The rhythm of short strips: the one that has most of a strip's time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from analysis.formats.options import ReadOptions
from analysis.kinds.rhythm_names import RhythmName
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.patients import Role
from analysis.research.datasets.resting_strips import resting_strips
from analysis.research.datasets.short_strips import short_strips
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.stage import read_rhythm
from analysis.thresholds import Thresholds

_BLOCKS = (RhythmName.AV_BLOCK_2, RhythmName.AV_BLOCK_3)
_COLUMNS = (
    "sinus",
    "af",
    "flutter",
    "svt",
    "junctional",
    "block",
    "paced",
    "undetermined",
    "other",
)
_HAND_HELD = {"A": "af", "N": "sinus", "O": "other", "~": "noisy"}


def strip_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    """A table for each set of strips that is in `data_dir`."""
    for role in (Role.VALIDATE, Role.TEST):
        if resting := {each.path: each.rhythm for each in resting_strips(data_dir, role)}:
            batch = Batch(pool, ReadOptions(leads=("II", "V1")))
            yield _table(f"10 s of leads II and V1: ptbxl strips to {role} on", resting, batch)
    if hand_held := {
        path: _HAND_HELD[name] for path, name in short_strips(data_dir, Role.VALIDATE)
    }:
        yield _table(
            "30 s of one hand-held lead: cinc2017 validation strips", hand_held, Batch(pool)
        )


def _table(title: str, labels: Mapping[Path, str], batch: Batch) -> Table:
    called, any_block = Counter[tuple[str, str]](), Counter[str]()
    for path, each in analysed_records(batch, list(labels)):
        rhythms = read_rhythm(each.reading, Thresholds(), ()).rhythms
        called[
            labels[path], prevailing({name: spans.total_s for name, spans in rhythms.items()})
        ] += 1
        any_block[labels[path]] += any(len(rhythms[name]) for name in _BLOCKS)
    rows: list[list[Cell]] = []
    for label, count in Counter(labels.values()).most_common():
        right = percent(called[label, label], count) if label not in ("other", "noisy") else None
        rows.append(
            [label, count, *(called[label, name] for name in _COLUMNS), any_block[label], right]
        )
    return Table(title, ["label", "strips", *_COLUMNS, "any block", "right %"], rows)


def prevailing(seconds: Mapping[RhythmName, float]) -> str:
    """The column of the rhythm with most seconds. A strip with no usable signal is undetermined."""
    by_column = dict.fromkeys(("undetermined", *_COLUMNS), 0.0)
    for name, its_s in seconds.items():
        by_column["block" if name in _BLOCKS else name if name in _COLUMNS else "other"] += its_s
    return max(by_column, key=by_column.__getitem__)
