"""Beats in ten-second strips of one lead, with artefact that no network has been trained on.

The strips are of validation patients. The artefact was recorded in other validation patients.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.model.loading import Model
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import BeatClass, Beats
from analysis.research.datasets.model_labels import model_labelled
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.readers import (
    alarm_records,
    fault_records,
    hand_held_records,
    read_annotated,
)
from analysis.research.evaluate.in_memory import findings_of
from analysis.research.evaluate.matching import NO_BEAT, Confusion
from analysis.research.evaluate.table import Cell, Table
from analysis.research.simulator.label_sets import only_answer
from analysis.signal.conditioning import CELL_S, RATE_HZ

_STRIP_S = 10
_EDGE_S = 0.5  # beats this near an end are not scored, as in the 2019 CPSC challenge
_STRIPS_A_PATIENT = 12
_GAINS = {"none": 0.0, "half the QRS": 0.5, "as the QRS": 1.0, "twice the QRS": 2.0}


def noisy_strip_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    if strips := noisy_strips(data_dir):
        yield score_strips(strips, pool)


def noisy_strips(data_dir: Path) -> list[tuple[Floats, Floats, Beats]]:
    """Each strip's lead, the artefact for it in the same units, and its beats."""
    artefacts, rng, cells = _artefacts(data_dir), np.random.default_rng(0), int(_STRIP_S / CELL_S)
    paths = [path for name in ("svdb", "qtdb") for path in records(data_dir, name, Role.VALIDATE)]
    strips = []
    for path in (each for each in paths if artefacts and each.with_suffix(".atr").exists()):
        patient = read_annotated(path)
        for first in rng.integers(patient.cells - cells, size=_STRIPS_A_PATIENT):
            strip = patient.cut(int(first), cells)
            lead = strip.samples[rng.integers(len(strip.samples))]
            if not strip.has_beats.all():
                continue
            qrs = lead.take(strip.beat_samples[:, None] + np.arange(-10, 11), mode="clip")
            pieces = artefacts[rng.integers(len(artefacts))]
            piece = pieces[rng.integers(len(pieces))][: len(lead)]
            before = int(rng.integers(len(lead) - len(piece) + 1))
            added = np.pad(piece, (before, len(lead) - len(piece) - before))
            height = np.median(np.ptp(qrs, axis=1)) / np.abs(piece).max()
            strips.append(
                (
                    lead,
                    added * height,
                    Beats.at(strip.beat_s, only_answer(strip.classes, BeatClass.Q)),
                )
            )
    return strips


def _artefacts(data_dir: Path) -> list[list[Floats]]:
    """By record."""
    readers = {"cinc2011": fault_records, "cinc2015": alarm_records, "cinc2017": hand_held_records}
    found = (
        model_labelled(each.example, each.statement, Model().encoder)[1]
        for database, read in readers.items()
        for each in read(data_dir, database, Role.VALIDATE)
        if each.statement
    )
    return [pieces for pieces in found if pieces]


def score_strips(strips: list[tuple[Floats, Floats, Beats]], pool: ChunkPool) -> Table:
    edges = Spans.of((0, _EDGE_S), (_STRIP_S - _EDGE_S, _STRIP_S))
    rows: list[list[Cell]] = []
    for name, gain in _GAINS.items():
        total = Confusion(np.zeros((NO_BEAT + 1, NO_BEAT + 1), np.int64))
        for lead, added, beats in strips:
            found = findings_of((lead + gain * added)[None], RATE_HZ, pool).beats
            total += Confusion.of(beats, found, edges, 0)
        figures = total.figures()
        false_v = int(total.counts[[BeatClass.N, BeatClass.S, NO_BEAT], BeatClass.V].sum())
        rows.append(
            [name, len(strips), figures["QRS Se"].percent, figures["QRS +P"].percent, false_v]
        )
    columns = ["artefact", "strips", "QRS Se", "QRS +P", "false V"]
    return Table("Strips of one lead with recorded artefact: validation patients", columns, rows)
