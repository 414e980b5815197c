"""Checks the episodes that can colour a study, before they are asserted.

Each is held against the patient's own beats, and its stretch is read again under small changes.
What that showed is kept in the Reading, so findings need neither the signal nor the networks.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.clock import DAY_S
from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading import CHECK, Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.changed_signal import CHANGES, ChangedSignal
from analysis.rhythm.confidence import ASSERTED_AGREEMENT
from analysis.rhythm.doubts import Cause
from analysis.rhythm.episode import Episode
from analysis.rhythm.own_beats import OwnBeats
from analysis.rhythm.stage import Rhythm, read_rhythm
from analysis.signal.leads import SignalSource
from analysis.thresholds import Thresholds

ReadSpan = Callable[[SignalSource, float, float], Reading]

READINGS_A_DAY = 24  # and of any shorter recording. The worst episode of each kind is always read
HELD_AGAINST_OWN_BEATS = 8  # of each kind, each day
# The rest are made only if these disagree. A sustained episode is seldom an accident of framing.
_FIRST_READINGS, _FIRST_READINGS_IF_SUSTAINED, _SUSTAINED_S = 3, 2, 30.0
# A reading that just misses a threshold still bears an episode out.
_LENIENT = Thresholds(pause_s=1.5, af_s=10, flutter_s=10)
_LEAST_SHARE, _LEAST_SHARE_OF_PAUSE, _ENOUGH_PAUSE_S = 0.3, 0.75, 3.0
_EVENT_S, _STATE_S, _MARGIN_S = 20.0, 60.0, 30.0
_LONGEST_SVT_UNCHECKED_S = 20.0
_LONGEST_FILLED_PAUSE_S = 6.0  # in a longer one, the networks may come to take P waves for beats
_BESIDE_S, _LEAST_BESIDE_S = 10.0, 2.0
_SAME_BEAT_S = 0.1
_MOST_VOTED_BEATS = 4
_NO_BEATS = (Kind.PAUSE, Kind.VF)
_V_RUNS = (Kind.VT, Kind.IDIOVENTRICULAR)
_BY_P_WAVES = (Kind.AV_BLOCK_3, Kind.AV_BLOCK_2, Kind.AF, Kind.FLUTTER, Kind.JUNCTIONAL)
_UNREADABLE = (Cause.SIGNAL, Cause.FAST_UNCLASSIFIED, Cause.SPARSE_UNCLASSIFIED)
# A relative of a kind bears it out in full, except for these, which leave half in doubt.
_HALF_AGREEING = {
    Kind.AV_BLOCK_3: (Kind.AV_BLOCK_2,),
    Kind.FLUTTER: (Kind.AF,),
}


@dataclass(frozen=True, eq=False)
class Check:
    kind: Kind
    start_s: float
    end_s: float
    readings: int = 0
    agreement: float = 0.0  # the share of the readings that found it
    own_rhythm: bool = False  # the patient's own rhythm is seen to go on through it
    relabelled: Beats = field(default_factory=lambda: Beats.at([]))

    @property
    def row(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in CHECK.names or ())


def read_again(reading: Reading, source: SignalSource, read: ReadSpan) -> Reading:
    """`reading` with a check of each episode that can colour a study, at a bounded cost.

    The worst of each kind come first. Those past the bound get their kind's median agreement.
    """
    rhythm = read_rhythm(reading, Thresholds(), ())
    reader = SecondReader(source, read, OwnBeats(source, rhythm, reading.spike_s))
    days = math.ceil(reading.duration_s / DAY_S - 0.5) or 1
    checks = list(reader.explained_doubts(HELD_AGAINST_OWN_BEATS * days))
    kinds = [_worst_first(rhythm, kind) for kind in Kind]
    agreements = defaultdict[tuple[Kind, Subtype | None], list[float]](list)
    for rank, episodes in enumerate(zip_longest(*kinds)):
        for episode in filter(None, episodes):
            known = agreements[_sort_of(episode)]
            check = Check(episode.kind, episode.start_s, episode.end_s)
            is_refuted = False
            if rank < HELD_AGAINST_OWN_BEATS * days:
                check, is_refuted = reader.against_own_beats(episode)
            if not is_refuted and (reader.readings < READINGS_A_DAY * days or not known):
                check = reader.read_again(episode, check)
                known.append(check.agreement)
            elif not is_refuted:
                check = replace(check, agreement=float(np.median(known)))
            checks.append(check)
    return with_checks(reading, checks)


def with_checks(reading: Reading, checks: Sequence[Check]) -> Reading:
    label, time_s = reading.beats.label.copy(), reading.beats.time_s
    for moved in (check.relabelled for check in checks if len(check.relabelled)):
        at = time_s.searchsorted(moved.time_s - _SAME_BEAT_S).clip(max=len(time_s) - 1)
        is_there = np.abs(time_s[at] - moved.time_s) < _SAME_BEAT_S if len(time_s) else at > 0
        label[at[is_there]] = moved.label[is_there]
    rows = np.array([check.row for check in checks], CHECK)
    return replace(reading, beats=replace(reading.beats, label=label), checks=rows)


def needs_check(episode: Episode) -> bool:
    if episode.kind is Kind.SVT:
        return episode.duration_s >= _LONGEST_SVT_UNCHECKED_S
    return bool(episode.kind.record.criteria) or episode.kind is Kind.JUNCTIONAL


def _sort_of(episode: Episode) -> tuple[Kind, Subtype | None]:
    """The type of a block decides its colour, so no type vouches for another."""
    return episode.kind, episode.subtype if episode.kind is Kind.AV_BLOCK_2 else None


def _worst_first(rhythm: Rhythm, kind: Kind) -> list[Episode]:
    """The longest of each sort, then the fastest, and then by length."""
    episodes = sorted(filter(needs_check, rhythm.of_kind(kind)), key=lambda e: e.size, reverse=True)
    fastest = sorted(episodes, key=lambda each: -(each.mean_bpm or 0))[: kind.is_run]
    longest = {_sort_of(each): each for each in reversed(episodes)}.values()
    return list(dict.fromkeys(chain(episodes[:1], longest, fastest, episodes)))


@dataclass
class SecondReader:
    source: SignalSource
    read: ReadSpan
    own: OwnBeats
    first_s: float = 0.0  # of the signal that `source` holds
    readings: int = 0  # made so far

    def check(self, episode: Episode) -> Check:
        check, is_refuted = self.against_own_beats(episode)
        return check if is_refuted else self.read_again(episode, check)

    def explained_doubts(self, most: int) -> Iterator[Check]:
        """Of the stretches that only look like a finding: those that the own rhythm explains."""
        for doubt in sorted(self.own.rhythm.doubts, key=lambda each: -each.duration_s)[:most]:
            span = doubt.start_s, doubt.end_s
            goes_on = doubt.cause in _UNREADABLE and self.own.go_on_through(*span, np.empty(0))
            if goes_on or (
                doubt.cause is Cause.UNPROVEN_BLOCK and self.own.are_unchanged_in(*span)
            ):
                yield Check(doubt.kind, *span, own_rhythm=True)

    def against_own_beats(self, episode: Episode) -> tuple[Check, bool]:
        """The check so far, and whether it is so plain that no reading could change it."""
        kind, span = episode.kind, (episode.start_s, episode.end_s)
        check, own = Check(kind, *span), Check(kind, *span, own_rhythm=True)
        beat_s = self._v_beats_s(episode)
        if kind in (*_NO_BEATS, *_V_RUNS) and self.own.go_on_through(*span, beat_s):
            return replace(own, relabelled=Beats.at(beat_s, BeatClass.Q)), True
        if kind is Kind.VT and (leads := self.own.leads_with_own_qrs(beat_s)):
            # In one lead alone, a V beat can look like a conducted one.
            return replace(own, relabelled=Beats.at(beat_s, BeatClass.S)), leads > 1
        if kind is Kind.FLUTTER and self.own.drift_throughout(*span):
            return own, True
        return own if kind in _BY_P_WAVES and self.own.are_unchanged_in(*span) else check, False

    def read_again(self, episode: Episode, check: Check) -> Check:
        core, stretch = self._stretch(episode)
        beat_s, votes, labels = self._v_beats_s(episode), list[float](), list[Floats]()
        beats_go_on = episode.kind is Kind.PAUSE and episode.duration_s < _LONGEST_FILLED_PAUSE_S
        is_sustained = episode.duration_s >= _SUSTAINED_S
        first_readings = _FIRST_READINGS_IF_SUSTAINED if is_sustained else _FIRST_READINGS
        for change in CHANGES:
            if len(votes) == first_readings and len(set(votes)) == 1:
                break
            changed = ChangedSignal.of(self.source, *stretch, change)
            rhythm = read_rhythm(self.read(changed, 0, changed.duration_s), _LENIENT, ())
            start_s, end_s = changed.own_time_s(np.array(core))
            votes.append(_vote(episode.kind, rhythm, start_s, end_s))
            beats_go_on = beats_go_on and _usual_beats_fill(rhythm, start_s, end_s)
            labels.append(_labels_at(rhythm.beats, changed.own_time_s(beat_s)))
        self.readings += len(votes)
        agreement = min(float(np.mean(votes)), 0.5 if self._is_amid_artefact(episode) else 1)
        own_rhythm = check.own_rhythm or beats_go_on
        check = replace(check, readings=len(votes), agreement=agreement, own_rhythm=own_rhythm)
        if check.own_rhythm and check.agreement >= ASSERTED_AGREEMENT:
            return replace(check, relabelled=Beats.at([]))
        if not check.own_rhythm and 0 < len(beat_s) <= _MOST_VOTED_BEATS:
            return _with_beats_outvoted(check, beat_s, np.array(labels))
        return check

    def _is_amid_artefact(self, episode: Episode) -> bool:
        """A brief event with no readable rhythm on either side may be more of the same artefact."""
        if episode.kind not in _NO_BEATS or episode.duration_s >= _EVENT_S:
            return False
        rhythm, tachogram = self.own.rhythm, self.own.rhythm.tachogram
        ends_s = np.array([episode.start_s, episode.end_s + _BESIDE_S])
        near = slice(*tachogram.time_s[:-1].searchsorted(ends_s - (2 * _BESIDE_S, 0)))
        start_s = tachogram.time_s[near][tachogram.sure[near]]
        beating = Spans.merged(start_s, start_s + tachogram.rr_s[near][tachogram.sure[near]])
        read = beating | rhythm.spans_of(*_NO_BEATS)
        held_s = self._held.seconds_within(ends_s - _BESIDE_S, ends_s)
        is_unread = read.seconds_within(ends_s - _BESIDE_S, ends_s) < held_s / 2
        return bool(np.all(is_unread & (held_s > _LEAST_BESIDE_S)))

    @property
    def _held(self) -> Spans:
        return Spans.of((self.first_s, self.source.length / self.source.header.rate_hz))

    def _v_beats_s(self, episode: Episode) -> Floats:
        if episode.kind not in _V_RUNS:
            return np.empty(0)
        beats = self.own.rhythm.beats.between(episode.start_s, episode.end_s + _SAME_BEAT_S)
        return np.asarray(beats.time_s[beats.label == BeatClass.V])

    def _stretch(self, episode: Episode) -> tuple[tuple[float, float], tuple[float, float]]:
        """The part of an episode that is looked for again, and the signal that is read for it.

        An event is read at its onset, amid enough usual beats to tell it from. A rhythm that the
        P waves define is read at its middle.
        """
        start_s = max(episode.start_s, self.first_s)
        if episode.kind in _BY_P_WAVES:
            start_s += max(episode.end_s - start_s - _STATE_S, 0) / 2
        length_s = _STATE_S if episode.kind in _BY_P_WAVES else _EVENT_S
        end_s = min(episode.end_s, start_s + length_s)
        before_s = _MARGIN_S + (episode.kind not in _BY_P_WAVES) * 2 * (end_s - start_s)
        return (start_s, end_s), (start_s - before_s, min(end_s + _MARGIN_S, self._held.end_s[0]))


def _vote(kind: Kind, again: Rhythm, start_s: float, end_s: float) -> float:
    """1 if a reading finds the episode again, a half if it finds something like it, or else 0."""
    needed_s = _LEAST_SHARE * (end_s - start_s)
    if kind is Kind.PAUSE:
        needed_s = min(_LEAST_SHARE_OF_PAUSE * (end_s - start_s), _ENOUGH_PAUSE_S)

    def spans(kinds: Sequence[Kind]) -> Spans:
        names = [each.record.rhythm for each in kinds if each.record.rhythm]
        return Spans.union([again.spans_of(*kinds), *(again.rhythms[name] for name in names)])

    halves = _HALF_AGREEING.get(kind, ())
    found = spans([kind, *(each for each in kind.record.relatives if each not in halves)])
    suspected = Spans.of(*((d.start_s, d.end_s) for d in again.doubts if d.may_be(kind)))
    if found.seconds_within(start_s, end_s) >= needed_s:
        return 1.0
    nearly = Spans.union([found, spans(halves), suspected])
    return 0.5 if nearly.seconds_within(start_s, end_s) >= needed_s else 0.0


def _usual_beats_fill(again: Rhythm, start_s: float, end_s: float) -> bool:
    beats = again.beats.between(start_s - _SAME_BEAT_S, end_s + _SAME_BEAT_S)
    usual_s = beats.time_s[np.isin(beats.label, (BeatClass.N, BeatClass.PACED))]
    return bool(np.diff(np.r_[start_s, usual_s, end_s]).max() < _LENIENT.pause_s)


def _labels_at(beats: Beats, time_s: Floats) -> Floats:
    """Q where there is no beat."""
    at = beats.time_s.searchsorted(time_s - _SAME_BEAT_S)
    is_there = np.r_[beats.time_s, np.inf][at] < time_s + _SAME_BEAT_S
    return np.where(is_there, np.r_[beats.label, 0][at], BeatClass.Q)


def _with_beats_outvoted(check: Check, beat_s: Floats, labels: Floats) -> Check:
    """A short run turns on one label. A beat that most readings call conducted is so.

    `labels` is (readings, beats).
    """
    conducted = (BeatClass.N, BeatClass.S, BeatClass.F, BeatClass.PACED)
    votes = np.array([np.sum(labels == label, axis=0) for label in conducted])
    is_outvoted = 2 * votes.sum(axis=0) > len(labels) + 1  # the first reading said V
    label = np.array(conducted)[votes.argmax(axis=0)]
    return replace(check, relabelled=Beats.at(beat_s[is_outvoted], label[is_outvoted]))
