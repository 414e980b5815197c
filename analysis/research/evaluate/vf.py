"""VF and flutter through the whole pipeline: episodes found, and false ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.model.vf import SHORTEST_S
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.reading import Reading
from analysis.research.datasets.patients import DS2, Role, records
from analysis.research.datasets.rhythm_reference import RhythmReference, read_reference
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.stage import read_rhythm
from analysis.thresholds import Thresholds

_COLUMNS = [
    "episodes",
    "found",
    f"of {SHORTEST_S:.0f} s or more",
    "of those found",
    "as VF",
    "false VF",
    "found or possible",
]


def vf_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    """A table for each set of records that is in `data_dir`."""
    malignant = [p for name in ("vfdb", "cudb") for p in records(data_dir, name, Role.VALIDATE)]
    if malignant:
        done = analysed_records(Batch(pool), malignant)
        counts = {p.name: episode_counts(read_reference(p), each.reading) for p, each in done}
        counts["all"] = np.sum(list(counts.values()), axis=0).tolist()
        yield Table(
            "VF episodes found as VF or VT: vfdb and cudb validation patients",
            ["record", *_COLUMNS, "found %"],
            [[name, *each, percent(each[1], each[0])] for name, each in counts.items()],
        )
    sets = {
        "DS2": [path for path in records(data_dir, "mitdb", Role.TEST) if path.name in DS2],
        "noise test": records(data_dir, "nstdb", Role.TEST),
    }
    if rows := [_false_row(name, paths, pool) for name, paths in sets.items() if paths]:
        yield Table("False VF", ["set", "records", "episodes", "seconds"], rows)


def episode_counts(reference: RhythmReference, reading: Reading) -> list[int]:
    """As _COLUMNS. An episode is found if any of it is reported. VF during true VT is not false."""
    rhythm = read_rhythm(reading, Thresholds(), ())
    vf, either = rhythm.spans_of(Kind.VF), rhythm.spans_of(Kind.VF, Kind.VT)
    true, long = reference.vf, reference.vf.lasting(SHORTEST_S)
    false = len(vf) - _met(vf, true | reference.rhythm("VT"))
    grave = (each for each in rhythm.doubts if each.may_be(Kind.VT) or each.may_be(Kind.VF))
    listed = either | Spans.of(*((each.start_s, each.end_s) for each in grave))
    found = [len(true), _met(true, either), len(long), _met(long, either), _met(long, vf)]
    return [*found, false, _met(true, listed)]


def _met(episodes: Spans, by: Spans) -> int:
    return int(np.count_nonzero(by.seconds_within(episodes.start_s, episodes.end_s) > 1e-6))


def _false_row(name: str, paths: list[Path], pool: ChunkPool) -> list[Cell]:
    """These records hold no VF, so all that is reported is false."""
    found = [each.reading.vf for _, each in analysed_records(Batch(pool), paths)]
    return [name, len(paths), sum(map(len, found)), round(sum(each.total_s for each in found))]
