"""What `holter.analyze` returns."""

from __future__ import annotations

import os
import shutil
import weakref
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from analysis.common.array_files import atomic_write
from analysis.common.arrays import Flags, Floats, Ints
from analysis.errors import InputError
from analysis.export.summary import findings_json
from analysis.export.tables import EPISODE_COLUMNS, beat_columns, episode_rows
from analysis.export.wfdb_annotations import annotation_bytes
from analysis.findings import Findings
from analysis.kinds.rhythm_names import RhythmName
from analysis.report.context import Letterhead, Paper, ReportContext
from analysis.rhythm.coverage import beats_in
from analysis.signal.store import SignalStore

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class BeatArrays:
    time_s: Floats
    label: NDArray[np.str_]  # N, S, V, F, paced or Q
    rr_ms: Floats  # since the beat before; NaN across noise or a gap
    confidence: Floats
    rhythm: NDArray[np.str_]  # one of the findings' `rhythms`
    template: Ints  # beats of like shape share a number; -1 for a beat in no group
    normal_to_normal: Flags  # whether `rr_ms` is an interval that variability is measured on

    def __len__(self) -> int:
        return len(self.time_s)


class Result:
    """The signal stays in a temporary folder until the result is closed or no longer used."""

    def __init__(
        self, name: str, findings: Findings, store: SignalStore | None, folder: Path
    ) -> None:
        self.name = name
        self._findings, self._store, self._folder = findings, store, folder
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)

    @cached_property
    def beats(self) -> BeatArrays:
        findings, time_s = self._findings, self._findings.beats.time_s
        inside = [beats_in(spans, time_s) for spans in findings.rhythms.values()]
        names = [name.value for name in findings.rhythms]
        time_s, label, rr_ms, confidence = (each.copy() for each in beat_columns(findings).values())
        return BeatArrays(
            time_s,
            label,
            rr_ms,
            confidence,
            rhythm=np.select(inside, names, RhythmName.UNDETERMINED.value),
            template=findings.beats.template.copy(),
            normal_to_normal=np.r_[False, findings.normal_rr][: len(time_s)],
        )

    @cached_property
    def findings(self) -> dict[str, Any]:
        """The command's JSON file."""
        return findings_json(self._findings)

    @property
    def p_wave_s(self) -> Floats | None:
        """The time of each P wave's peak; None if there was no signal to look in."""
        return None if self._findings.p_wave_s is None else self._findings.p_wave_s.copy()

    def beats_frame(self) -> DataFrame:
        from pandas import DataFrame

        return DataFrame(vars(self.beats))

    def episodes_frame(self) -> DataFrame:
        from pandas import DataFrame

        return DataFrame(episode_rows(self._findings), columns=EPISODE_COLUMNS)

    def plot(self, start_s: float = 0, duration_s: float = 10) -> Figure:
        """A stretch of every lead, with its beats, P waves and episodes. A notebook shows it."""
        from holter.library.plot import plot_stretch

        if (store := self._signal()) is None:
            raise InputError("There is no signal to plot: the beats came from an annotation file.")
        return plot_stretch(self._findings, store, start_s, duration_s)

    def save_report(self, path: str | os.PathLike[str], paper: str = "a4") -> None:
        """The preliminary PDF report, on "a4" or "letter"."""
        from analysis.report.document import render_report

        if paper not in list(Paper):
            raise InputError(f"There is no paper {paper!r}. Choose {' or '.join(Paper)}.")
        context = ReportContext(reference=self.name, letterhead=Letterhead(paper=Paper(paper)))
        _save(path, render_report(self._findings, self._signal(), context))

    def save_annotations(self, path: str | os.PathLike[str]) -> None:
        """The command's `.hol` file."""
        _save(path, annotation_bytes(self._findings))

    def close(self) -> None:
        """Delete the temporary signal. Only `plot` and `save_report` need it."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        triage = self._findings.triage
        return (
            f"<{self.name}: {len(self._findings.beats):,} beats; {triage.colour}: {triage.reason}>"
        )

    def _signal(self) -> SignalStore | None:
        if not self._folder.exists():
            raise InputError("The result was closed, and its signal deleted. Analyse it again.")
        return self._store


def _save(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target) as file:
        file.write(content)
