"""Possible findings: stretches that a person must decide, each with the kind that it may be."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from analysis.common.spans import Spans, runs
from analysis.formats.recording import LiveAlert
from analysis.kinds import Gravity, Kind, kinds_of
from analysis.reading.beats import BeatClass
from analysis.rhythm.coverage import intervals_in
from analysis.rhythm.episode import Episode, spans_of
from analysis.rhythm.rulings import Verdict
from analysis.rhythm.tachogram import Tachogram
from analysis.thresholds import Thresholds

ASYSTOLE = "asystole"  # the kind of a live alert for a pause that is long enough to be red
_FEWEST_FAST_Q = 5
_SPARSE_RR_S = 1.5
_ESCAPE_RR_S = 1.2  # 50 bpm
_REGULAR = 0.04  # from one interval to the next. Conducted AF never keeps to this for long
_FEWEST_REGULAR_INTERVALS = 10
_ALERT_REACH_S = 2.0  # a stream's analysis may place an event this far from the study's
_SUSPECTED = 0.3  # the confidence of a stretch that no reading named


class Cause(StrEnum):
    SIGNAL = "signal"
    FAST_UNCLASSIFIED = "fast_unclassified"
    SPARSE_UNCLASSIFIED = "sparse_unclassified"
    HALVED_RATE = "halved_rate"
    UNPROVEN_BLOCK = "unproven_block"
    FAST_WITHOUT_P_WAVES = "fast_without_p_waves"
    REGULAR_IN_AF = "regular_in_af"
    UNCONFIRMED = "unconfirmed"
    LIVE_ALERT = "live_alert"

    @property
    def label(self) -> str:
        return _CAUSES[self][0]


# Each cause's words, and the kinds that it may hide. The first is the likeliest.
_CAUSES: dict[Cause, tuple[str, tuple[Kind, ...]]] = {
    Cause.SIGNAL: ("Unclear signal that may hide asystole or VF", (Kind.PAUSE, Kind.VF, Kind.VT)),
    Cause.FAST_UNCLASSIFIED: ("Fast unclassified beats that may be VT", (Kind.VT,)),
    Cause.SPARSE_UNCLASSIFIED: (
        "Unclassified beats that may be artefact in a pause",
        (Kind.PAUSE,),
    ),
    Cause.HALVED_RATE: ("Abrupt halving of the rate that may be AV block", (Kind.AV_BLOCK_2,)),
    Cause.UNPROVEN_BLOCK: ("Possible AV block with unclear P waves", (Kind.AV_BLOCK_2,)),
    Cause.FAST_WITHOUT_P_WAVES: ("Fast rhythm with no sinus P waves that may be SVT", (Kind.SVT,)),
    Cause.REGULAR_IN_AF: (
        "Regular slow rate in AF that may be complete AV block",
        (Kind.AV_BLOCK_3,),
    ),
    Cause.UNCONFIRMED: ("Episode that a second reading did not bear out", ()),
    Cause.LIVE_ALERT: ("Live alert that the full analysis did not confirm", ()),
}
# Any ruling on a dangerous rhythm there decides these, which is how stored edits dismissed them.
_DECIDED_BY_ANY_RULING = frozenset(Cause) - {
    Cause.REGULAR_IN_AF,
    Cause.UNCONFIRMED,
    Cause.LIVE_ALERT,
}


@dataclass(frozen=True)
class Doubt:
    cause: Cause
    start_s: float
    end_s: float
    kind: Kind  # what it may be
    confidence: float = _SUSPECTED

    @classmethod
    def of(cls, episode: Episode) -> Doubt:
        span = episode.start_s, episode.end_s
        return cls(Cause.UNCONFIRMED, *span, episode.kind, episode.confidence)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def label(self) -> str:
        if _CAUSES[self.cause][1]:
            return self.cause.label
        words = self.kind.record.words.removeprefix("possible ")
        return f"Possible {words}" + " (live alert)" * (self.cause is Cause.LIVE_ALERT)

    def may_be(self, kind: Kind) -> bool:
        return kind in (self.kind, *self.kind.record.relatives, *_CAUSES[self.cause][1])


def suspicions(
    tachogram: Tachogram, doubtful: Mapping[Cause, Spans], usable: Spans, thresholds: Thresholds
) -> list[Doubt]:
    """The stretches that look like a finding, though none was found in them."""
    by_cause = {
        **doubtful,
        Cause.FAST_UNCLASSIFIED: _fast_unclassified(tachogram, thresholds.red_fast_vt_bpm),
        Cause.SPARSE_UNCLASSIFIED: _sparse_unclassified(tachogram, thresholds.flagged_pause_s),
    }

    def kind(cause: Cause, start_s: float, end_s: float) -> Kind:
        is_moving = cause is Cause.SIGNAL and usable.contain((start_s + end_s) / 2)
        return Kind.VF if is_moving else _CAUSES[cause][1][0]

    return [
        Doubt(cause, *span, kind(cause, *span))
        for cause, spans in by_cause.items()
        for span in spans
    ]


def regular_and_slow(tachogram: Tachogram, af: Spans) -> Spans:
    """In AF, an even slow rate is an escape rhythm: no impulse is conducted."""
    if not len(af):
        return af
    rr_s, is_own = tachogram.rr_s, tachogram.label != BeatClass.PACED
    slow = tachogram.sure & (rr_s >= _ESCAPE_RR_S) & is_own[1:] & intervals_in(af, tachogram.time_s)
    first, after = runs(slow[:-1] & slow[1:] & (np.abs(np.diff(rr_s)) <= _REGULAR * rr_s[1:]))
    long = after + 1 - first >= _FEWEST_REGULAR_INTERVALS
    return Spans.merged(tachogram.time_s[first[long]], tachogram.time_s[after[long] + 1])


def alert_kind(alert: LiveAlert) -> Kind | None:
    """None if it is about the monitoring, and not about the heart."""
    if alert.kind == ASYSTOLE:
        return Kind.PAUSE
    return Kind(alert.kind) if alert.kind in tuple(Kind) else None


def is_confirmed(alert: LiveAlert, found: Iterable[Episode | Doubt]) -> bool | None:
    """Does one of `found` show it? None for an alert about the monitoring."""
    if not (kind := alert_kind(alert)):
        return None
    kinds = (kind, *kind.record.relatives)
    start_s, end_s = alert.start_s - _ALERT_REACH_S, alert.end_s + _ALERT_REACH_S
    return any(e.kind in kinds and e.start_s < end_s and e.end_s > start_s for e in found)


def unconfirmed_alerts(
    alerts: Iterable[LiveAlert], found: Sequence[Episode | Doubt], duration_s: float
) -> list[Doubt]:
    return [
        Doubt(Cause.LIVE_ALERT, alert.start_s, min(alert.end_s, duration_s), kind)
        for alert in alerts
        if (kind := alert_kind(alert))
        and alert.start_s < duration_s
        and not is_confirmed(alert, found)
    ]


def undecided(
    doubts: Sequence[Doubt],
    verdicts: Mapping[Kind, Verdict],
    episodes: Sequence[Episode],
    explained: Spans,
) -> tuple[Doubt, ...]:
    """In time order, less those that lie mostly under a ruling.

    A mere suspicion also gives way to VF or VT in the same place, and to the `explained` time.
    """
    if not doubts:
        return ()
    any_ruling = Spans.union(
        [
            *(verdicts[kind].absent for kind in kinds_of(Gravity.GRAVE)),
            *(verdicts[kind].present for kind in Kind if not kind.record.has_burden),
            spans_of(episodes, Kind.VF, Kind.VT),
            explained,
        ]
    )
    left: list[Doubt] = []
    for cause, kind in {(each.cause, each.kind) for each in doubts}:
        named = [verdicts[each].present for each in (kind, *kind.record.relatives)]
        decided = Spans.union([verdicts[kind].absent, *named])
        decided |= any_ruling if cause in _DECIDED_BY_ANY_RULING else Spans.of()
        alike = [each for each in doubts if (each.cause, each.kind) == (cause, kind)]
        start_s, end_s = np.array([(each.start_s, each.end_s) for each in alike]).T
        is_open = decided.seconds_within(start_s, end_s) <= (end_s - start_s) / 2
        left += [each for each, is_left in zip(alike, is_open, strict=True) if is_left]
    return tuple(sorted(left, key=lambda doubt: (doubt.start_s, doubt.cause, doubt.kind)))


def _fast_unclassified(tachogram: Tachogram, from_bpm: float) -> Spans:
    is_q = tachogram.label == BeatClass.Q
    suspect = is_q | (tachogram.label == BeatClass.V) | (tachogram.label == BeatClass.F)
    fast = tachogram.valid & (tachogram.rr_s <= 60 / from_bpm) & suspect[:-1] & suspect[1:]
    first, last = runs(fast)
    q = np.flatnonzero(is_q)
    many = np.searchsorted(q, last + 1) - np.searchsorted(q, first) >= _FEWEST_FAST_Q
    return Spans.merged(tachogram.time_s[first[many]], tachogram.time_s[last[many]])


def _sparse_unclassified(tachogram: Tachogram, pause_s: float) -> Spans:
    begin, after = runs(tachogram.label == BeatClass.Q)
    flanked = (begin > 0) & (after < len(tachogram.label))
    first, last = begin[flanked] - 1, after[flanked]
    start_s, end_s = tachogram.time_s[first], tachogram.time_s[last]
    long = end_s - start_s >= np.maximum(pause_s, _SPARSE_RR_S * (last - first))
    hidden = long & tachogram.unbroken(first, last)
    return Spans.merged(start_s[hidden], end_s[hidden])
