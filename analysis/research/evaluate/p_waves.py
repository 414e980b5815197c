"""P waves against those that people marked, and AV block against MIT-BIH's rhythm labels."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.kinds import Kind
from analysis.research.datasets.p_wave_reference import marked_stretches
from analysis.research.datasets.patients import Role
from analysis.research.evaluate.scoring import Scored
from analysis.research.evaluate.table import Cell, Table, percent

WINDOW_S = 0.075


def p_wave_tables(data_dir: Path, ds2: Sequence[Scored]) -> Iterator[Table]:
    by_name = {each.record.name: each for each in ds2}
    counts = {}
    for stretch in marked_stretches(data_dir, Role.TEST):
        scored = by_name.get(stretch.record.name)
        if scored and (found_s := scored.findings.p_wave_s) is not None:
            inside = (found_s >= stretch.start_s - WINDOW_S) & (found_s <= stretch.end_s + WINDOW_S)
            name = f"{stretch.record.name}, {stretch.start_s:.0f} to {stretch.end_s:.0f} s"
            matched = _matched(stretch.p_wave_s, found_s[inside])
            counts[name] = len(stretch.p_wave_s), int(inside.sum()), matched
    if counts:
        rows = [_row(name, *each) for name, each in counts.items()]
        rows.append(_row("all", *np.sum(list(counts.values()), axis=0).tolist()))
        yield Table(
            "P waves of DS2, within 75 ms", ["stretch", "marked", "found", "Se %", "+P %"], rows
        )
    yield _rhythm_table(ds2)


def _matched(true_s: Floats, found_s: Floats) -> int:
    """Marks that have a found wave of their own within the window."""
    bounded_s = np.r_[-np.inf, found_s, np.inf]
    later = np.searchsorted(bounded_s, true_s)
    nearest = later - (true_s - bounded_s[later - 1] < bounded_s[later] - true_s)
    return len(np.unique(nearest[np.abs(bounded_s[nearest] - true_s) <= WINDOW_S]))


def _row(name: str, true: int, found: int, both: int) -> list[Cell]:
    return [name, true, found, percent(both, true), percent(both, found)]


def _rhythm_table(ds2: Sequence[Scored]) -> Table:
    """Records with neither the label nor an episode have no row."""
    labels = {
        Kind.AV_BLOCK_2: "BII",
        Kind.AV_BLOCK_3: "B3",
        Kind.FLUTTER: "AFL",
        Kind.JUNCTIONAL: "NOD",
    }
    rows: list[list[Cell]] = []
    for kind, label in labels.items():
        for each in ds2:
            true, found = each.reference.rhythm(label), each.findings.spans_of(kind)
            if len(true) or len(found):
                seconds = (round(spans.total_s) for spans in (true, found, true & found))
                rows.append([f"{each.record.name} {kind}", *seconds])
    columns = ["record and kind", "labelled s", "reported s", "both s"]
    return Table("Block, flutter and junctional rhythm in DS2", columns, rows)
