"""All that is reported of a recording."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter

import numpy as np

from analysis.arrays import Flags
from analysis.beats.series import BeatClass
from analysis.clock import Clock
from analysis.findings.diary import Symptom
from analysis.findings.triage import Triage
from analysis.formats.recording import RR_FORMAT, Header
from analysis.measures.af_burden import AfBurden
from analysis.measures.conduction import Conduction
from analysis.measures.heart_rate import HeartRate
from analysis.measures.risk_markers import (
    Deceleration,
    Turbulence,
)
from analysis.measures.tally import Tally
from analysis.measures.variability import Variability
from analysis.rhythm.episode import Episode, Kind
from analysis.rhythm.stage import Rhythm
from analysis.rhythm.tachogram import SLACK
from analysis.rhythm_names import RhythmName
from analysis.signal.faults import LeadFault
from analysis.spans import Spans
from analysis.thresholds import Thresholds

_UNMEASURED = AfBurden(0.0, None, withheld="not looked for")


@dataclass(frozen=True, eq=False)
class Findings(Rhythm):
    """The rhythm, and all that is measured on it. None is what could not be measured."""

    header: Header
    thresholds: Thresholds
    model: str
    clock: Clock
    faults: tuple[LeadFault, ...]
    heart_rate: HeartRate
    af: AfBurden
    variability: Variability
    turbulence: Turbulence
    deceleration: Deceleration
    conduction: Conduction
    hours: Tally
    trend: Tally
    diary: tuple[Symptom, ...]
    triage: Triage
    warnings: tuple[str, ...]
    conclusion: str = ""  # a draft, in sentences, for the physician to amend and sign
    flutter: AfBurden = _UNMEASURED
    af_or_flutter: AfBurden = _UNMEASURED
    rhythm_rates: Mapping[RhythmName, HeartRate] = field(default_factory=dict)  # in each alone
    # For each interval of the tachogram: was it measured for variability?
    normal_rr: Flags = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def prevailing(self) -> RhythmName:
        """The rhythm that fills the most time."""
        seconds = {name: spans.total_s for name, spans in self.rhythms.items() if len(spans)}
        return max(seconds, key=seconds.__getitem__, default=RhythmName.UNDETERMINED)

    @property
    def shows_ectopy(self) -> bool:
        """False with no usable signal, and for a file of intervals, whose beats have no classes."""
        return self.analysable_s > 0 and self.header.format_name != RR_FORMAT

    @property
    def burdens(self) -> dict[Kind, AfBurden]:
        return {Kind.AF: self.af, Kind.FLUTTER: self.flutter}

    @property
    def duration_s(self) -> float:
        return self.clock.duration_s

    @property
    def analysable_s(self) -> float:
        return self.usable.total_s

    @property
    def analysable_percent(self) -> float:
        return 100 * self.analysable_s / self.duration_s if self.duration_s else 0.0

    @property
    def unusable(self) -> Spans:
        return Spans.of((0, self.duration_s)) - self.usable

    @cached_property
    def counts(self) -> dict[BeatClass, int]:
        return {each: int(np.count_nonzero(self.beats.label == each.value)) for each in BeatClass}

    @property
    def paced_percent(self) -> float | None:
        return 100 * self.counts[BeatClass.PACED] / len(self.beats) if len(self.beats) else None

    def lasting(self, kind: Kind, shortest_s: float) -> list[Episode]:
        return [each for each in self.of_kind(kind) if each.duration_s >= shortest_s - SLACK]

    def longest(self, kind: Kind) -> Episode | None:
        return max(self.of_kind(kind), key=attrgetter("size"), default=None)

    def fastest(self, kind: Kind) -> Episode | None:
        return max(self.of_kind(kind), key=lambda each: each.mean_bpm or 0, default=None)
