"""Runs the whole pipeline on annotated records, and sets each result beside its reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.findings import Findings, derive_findings
from analysis.pipeline.batch import Batch, ReadRecording, Refused
from analysis.reading import Reading
from analysis.reading.beats import Beats
from analysis.research.datasets.rhythm_reference import RhythmReference, read_reference
from analysis.research.evaluate.matching import LEARNING_S, Confusion
from analysis.thresholds import Thresholds


@dataclass(frozen=True, eq=False)
class Scored:
    record: Path
    reference: RhythmReference
    reading: Reading
    findings: Findings

    @property
    def beats(self) -> Beats:
        """As the annotation file has them: on whole samples of the source."""
        beats, rate_hz = self.findings.beats, self.findings.header.rate_hz
        return replace(beats, time_s=np.rint(beats.time_s * rate_hz) / rate_hz)

    def confusion(self, reference: Beats | None = None) -> Confusion:
        true = self.reference.beats if reference is None else reference
        return Confusion.of(true, self.beats, self.reference.bracketed, LEARNING_S)


def analysed_records(batch: Batch, records: Sequence[Path]) -> Iterator[tuple[Path, ReadRecording]]:
    """Raises InputError at a record that cannot be read, since a score without it would mislead."""
    outcomes = batch.run(Path(f"{record}.hea") for record in records)
    for record, outcome in zip(records, outcomes, strict=True):
        if isinstance(outcome, Refused):
            raise InputError(f"{outcome.source}: {outcome.reason}")
        yield record, outcome


def score_records(batch: Batch, records: Sequence[Path]) -> list[Scored]:
    """`records` are WFDB paths with no suffix, each with an `atr` file."""
    for record in records:
        for path in (Path(f"{record}.hea"), Path(f"{record}.atr")):
            if not path.is_file():
                raise InputError(f"There is no {path}. `holter train --fetch` gets the databases.")
    scored = []
    for record, outcome in analysed_records(batch, records):
        findings = derive_findings(outcome.reading, outcome.header, Thresholds())
        scored.append(Scored(record, read_reference(record), outcome.reading, findings))
    return scored
