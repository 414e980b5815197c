"""All that is reported of a recording."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from analysis.common.arrays import Flags
from analysis.common.clock import Clock
from analysis.common.spans import Spans
from analysis.findings.age import Age
from analysis.findings.diary import Symptom
from analysis.findings.triage import Triage
from analysis.formats.recording import Header
from analysis.kinds import Kind, Topic
from analysis.kinds.rhythm_names import RhythmName, Subtype
from analysis.measures.af_burden import NOT_LOOKED_FOR, AfBurden
from analysis.measures.af_rate import AfRate
from analysis.measures.conduction import Conduction
from analysis.measures.heart_rate import HeartRate
from analysis.measures.morphology import Morphology
from analysis.measures.risk_markers import (
    Deceleration,
    Turbulence,
)
from analysis.measures.tally import Tally
from analysis.measures.variability import Variability
from analysis.reading.beats import BeatClass
from analysis.rhythm.doubts import Doubt
from analysis.rhythm.episode import Episode
from analysis.rhythm.stage import Rhythm
from analysis.rhythm.tachogram import SLACK
from analysis.signal.faults import LeadFault
from analysis.thresholds import Thresholds

NEARLY_ALL_PERCENT = 90
NO_ECG, NO_CLASSES = "no usable ECG", "the beats have no classes"


@dataclass(frozen=True, eq=False)
class Findings(Rhythm):
    """The rhythm, and all that is measured on it. None is what could not be measured."""

    header: Header
    age: Age | None
    thresholds: Thresholds  # those in force: the clinic's, with a child's in their place
    model: str
    clock: Clock
    faults: tuple[LeadFault, ...]
    has_classes: bool  # False for RR intervals, and for annotations that call every beat N
    shows_spikes: bool
    pacing_is_disputed: bool  # beats look paced in a patient who is said to have no pacemaker
    heart_rate: HeartRate
    rhythm_rates: Mapping[RhythmName, HeartRate]  # in each alone
    af: AfBurden
    flutter: AfBurden
    af_or_flutter: AfBurden
    af_rate: AfRate | None
    morphology: Morphology
    normal_rr: Flags  # for each interval of the tachogram: was it measured for variability?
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

    @property
    def prevailing(self) -> RhythmName:
        """The rhythm that fills the most time."""
        seconds = {name: spans.total_s for name, spans in self.rhythms.items() if len(spans)}
        return max(seconds, key=seconds.__getitem__, default=RhythmName.UNDETERMINED)

    @property
    def shows_ectopy(self) -> bool:
        return self.analysable_s > 0 and self.has_classes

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

    def count(self, kind: Kind) -> int | None:
        """The asserted episodes, wherever a number is given. None if they are `withheld`."""
        if self.withheld(kind):
            return None
        return self.burdens[kind].episodes if kind.record.has_burden else len(self.of_kind(kind))

    def possible(self, kind: Kind) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.kind is kind]

    def withheld(self, kind: Kind) -> str:
        """Why this kind could not be looked for. Empty if it could, or was found."""
        record = kind.record
        if self.of_kind(kind):
            return ""
        if not self.analysable_s:
            return NO_ECG
        if record.has_burden:
            return self.burdens[kind].withheld
        if kind.is_run or record.topic in (Topic.V_ECTOPY, Topic.S_ECTOPY):
            return "" if self.has_classes else NO_CLASSES
        if record.shows_p_waves and record.has_beats:
            if self.p_wave_s is None:
                return NOT_LOOKED_FOR
            return "" if len(self.rhythms[RhythmName.SINUS]) else "no sinus rhythm"
        if kind is Kind.VF:  # it has no beats, so an annotation file says nothing against it
            return "" if self.model else NOT_LOOKED_FOR
        if kind is Kind.LOSS_OF_CAPTURE:
            return "" if self.shows_spikes else "no pacing spikes"
        is_brief = record.has_beats and self.analysable_s < self.thresholds.rate_episode_s
        return "too little ECG" if is_brief else ""

    def excludes(self, kind: Kind) -> bool:
        """May the report deny it? Only if it was looked for, and nothing seen could be it."""
        record = kind.record
        if self.count(kind) != 0 or self.heart_rate.mean_bpm is None:
            return False
        if any(doubt.may_be(kind) for doubt in self.doubts):
            return False
        if record.has_burden:
            is_paced = (self.paced_percent or 0) > self.thresholds.variability_limit_percent
            alike = self.rhythms[RhythmName.AF] | self.rhythms[RhythmName.FLUTTER]
            return not (is_paced or len(alike) or self.af_or_flutter.total_s)
        if record.shows_p_waves and record.has_beats:
            unnamed = self.percent_in(self.rhythms[RhythmName.UNDETERMINED])
            is_sinus = self.prevailing is RhythmName.SINUS and unnamed <= 100 - NEARLY_ALL_PERCENT
            is_block = any(each.subtype is Subtype.AV_BLOCK for each in self.of_kind(Kind.PAUSE))
            return is_sinus and not is_block and not any(d.may_be(Kind.PAUSE) for d in self.doubts)
        return not (kind is Kind.VT and self.of_kind(Kind.VF))

    def lasting(self, kind: Kind, shortest_s: float) -> list[Episode]:
        return [each for each in self.of_kind(kind) if each.duration_s >= shortest_s - SLACK]

    def longest(self, kind: Kind) -> Episode | None:
        return max(self.of_kind(kind), key=attrgetter("size"), default=None)

    def fastest(self, kind: Kind) -> Episode | None:
        return max(self.of_kind(kind), key=lambda each: each.mean_bpm or 0, default=None)
