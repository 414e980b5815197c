"""AF duration against the databases' rhythm labels, EC57-style.

The annotation file's rhythm labels are scored. The first five minutes are left out, and AF
reported during atrial flutter counts neither way.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.common.spans import Spans
from analysis.export.wfdb_annotations import rhythm_changes
from analysis.kinds import Kind
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.reading import Reading
from analysis.reading.given_beats import read_beats
from analysis.research.datasets.patients import DS2, Role, records
from analysis.research.datasets.rhythm_reference import RhythmReference, read_reference
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.stage import read_rhythm
from analysis.thresholds import Thresholds

START_S = 300.0
_LABEL_RATE_HZ = 250


def af_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    """A table for each database that is in `data_dir`."""
    if afdb := records(data_dir, "afdb", Role.TEST):
        given = [(p.name, read_reference(p), read_beats(p, "qrs")[1]) for p in afdb]
        yield duration_table("AF from beat times: afdb", given)
    if ltafdb := records(data_dir, "ltafdb", Role.VALIDATE):
        given = [(p.name, read_reference(p), read_beats(p, "atr")[1]) for p in ltafdb]
        yield duration_table(
            "AF from beat times, every beat called N: ltafdb validation patients",
            [(name, true, unlabelled(reading)) for name, true, reading in given],
        )
        yield duration_table("AF from beat times and classes: ltafdb validation patients", given)
    if ds2 := [p for p in records(data_dir, "mitdb", Role.TEST) if p.name in DS2]:
        done = analysed_records(Batch(pool), ds2)
        yield duration_table(
            "AF end to end: DS2", [(p.name, read_reference(p), each.reading) for p, each in done]
        )


def duration_table(title: str, given: Iterable[tuple[str, RhythmReference, Reading]]) -> Table:
    """Records with neither true nor reported AF have no row.

    The last row scores the listed episodes, which stop at unusable signal where a label does not.
    """
    labelled, listed = {}, []
    for name, reference, reading in given:
        rhythm = read_rhythm(reading, Thresholds(), ())
        changes = rhythm_changes(rhythm, reading.duration_s, _LABEL_RATE_HZ)
        in_file = replace(reference, changes=tuple(changes)).rhythm("AFIB")
        labelled[name] = _seconds(reference, in_file)
        listed.append(_seconds(reference, rhythm.spans_of(Kind.AF)))
    rows = [_row(name, *each) for name, each in labelled.items() if any(each)]
    rows.append(_row("all", *np.sum(list(labelled.values()), axis=0).tolist()))
    rows.append(_row("all, by the episode list", *np.sum(listed, axis=0).tolist()))
    return Table(title, ["record", "true s", "reported s", "Se %", "+P %"], rows)


def _seconds(reference: RhythmReference, found: Spans) -> tuple[float, float, float]:
    scored = Spans.of((START_S, reference.duration_s))
    true, found = reference.rhythm("AFIB") & scored, (found & scored) - reference.rhythm("AFL")
    return true.total_s, found.total_s, (true & found).total_s


def _row(name: str, true_s: float, found_s: float, both_s: float) -> list[Cell]:
    return [name, round(true_s), round(found_s), percent(both_s, true_s), percent(both_s, found_s)]


def unlabelled(reading: Reading) -> Reading:
    return replace(reading, beats=replace(reading.beats, label=np.zeros_like(reading.beats.label)))
