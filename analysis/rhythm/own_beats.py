"""The signs by which a reader sees that the patient's own rhythm goes on through an episode."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading.beats import BeatClass
from analysis.rhythm.stage import Rhythm
from analysis.signal.conditioning import band_pass
from analysis.signal.leads import SignalSource

_RATE_HZ = 256  # fine enough to align a narrow QRS
_BEFORE, _AFTER = 72, 64  # samples around a beat's mark: from before its P wave into its T wave
_P_WAVE, _QRS, _COMPLEX = slice(5, 56), slice(54, 91), slice(48, _BEFORE + _AFTER)
_MOST_SHIFT = 8
_WIDE_HZ, _SHARP_HZ = 0.5, 5.0  # high-pass corners: the second leaves a QRS and removes movement
_PLACES, _EXAMPLE_BEATS, _FEWEST_BEATS = 12, 16, 5
_NEARBY_S, _LONGEST_S = 30.0, 120.0
_LEAST_LEAD = 0.3  # of the largest lead's QRS. In a smaller lead a P wave can pass for it
_SAME_COMPLEX, _SAME_QRS, _SAME_P_WAVE = 0.85, 0.93, 0.8  # correlations
_SAME_SIZE, _SAME_QRS_SIZE = 1.6, 1.3  # at most this factor larger or smaller
_IN_STEP = 1.3  # the same, for an interval against the usual one
_LOST_BEAT = 1.45  # an interval this much longer than those around it may hold a blocked P wave
_FEWEST_MARCHING = 3  # own beats inside a run, for chance not to explain them
_EVEN, _DRIFT, _DRIFT_BEATS = 1.12, 1.06, 16
_SAME_CONDUCTION = 1.18  # a step from 4:1 to 5:1 is more
_DRIFT_S, _MOST_DRIFT_PARTS = 90.0, 5
_SLOWER = 1.25  # a beat as fast as a run may be one of it with the wrong label
_SAME_BEAT_S = 0.1
_USUAL = (BeatClass.N, BeatClass.PACED)


@dataclass(frozen=True, eq=False)
class _Example:
    """The median of some of the patient's usual beats."""

    waves: dict[float, Floats]  # (leads, samples), by the high-pass corner
    rr_s: float
    is_paced: bool


@dataclass(frozen=True, eq=False)
class OwnBeats:
    source: SignalSource
    rhythm: Rhythm
    spike_s: Floats

    def go_on_through(self, start_s: float, end_s: float, beat_s: Floats) -> bool:
        """Does the usual complex recur at the usual interval, from one end to the other?

        `beat_s` are the beats that are in dispute. Complexes that coincide with them prove nothing.
        """
        example = self._nearby(start_s, end_s, self._usual_s)
        if example is None or end_s - start_s > _LONGEST_S:
            return False
        has_spikes = np.any((self.spike_s > start_s - _NEARBY_S) & (self.spike_s < end_s))
        # A pacing spike is sharp too, and keeps its step while the heart stands still.
        corners_hz = [_WIDE_HZ] + [_SHARP_HZ] * (not has_spikes and not example.is_paced)
        from_s, until_s = start_s - 2 * example.rr_s, end_s + 2 * example.rr_s
        for low_hz in corners_hz:
            waves = example.waves[low_hz][:, _COMPLEX]
            leads, sizes = self._filtered(from_s, until_s, low_hz), np.ptp(waves, axis=1)
            for lead in np.flatnonzero(sizes > _LEAST_LEAD * sizes.max()):
                at = _matches(leads[lead], waves[lead]) + _BEFORE - _COMPLEX.start
                if _keeps_step(from_s + at / _RATE_HZ, example.rr_s, start_s, end_s, beat_s):
                    return True
        return False

    def leads_with_own_qrs(self, beat_s: Floats) -> int:
        """In how many leads a fast run has the QRS of conducted beats; 0 unless it does in all."""
        run_rr_s, beat_s = np.median(np.diff(beat_s)), beat_s[:_EXAMPLE_BEATS]
        run = np.diff(np.median(self._cut(beat_s, _WIDE_HZ), axis=1))
        reach = slice(_QRS.start - _MOST_SHIFT, _QRS.stop + _MOST_SHIFT)
        shifted = sliding_window_view(run[:, reach], _QRS.stop - _QRS.start, axis=1)
        for example in [self._nearby(beat_s[0], beat_s[-1], self._usual_s), *self._everywhere]:
            if example and not example.is_paced and example.rr_s > _SLOWER * run_rr_s:
                own = np.diff(example.waves[_WIDE_HZ])[:, None, _QRS]
                sizes = np.ptp(own, axis=(1, 2))
                shown = sizes > _LEAST_LEAD * sizes.max()
                likeness, size = _compared(shifted[shown], own[shown])
                if shown.any() and np.any(
                    ((likeness > _SAME_QRS) & _is_same(size, _SAME_QRS_SIZE)).all(axis=0)
                ):
                    return int(shown.sum())
        return 0

    def are_unchanged_in(self, start_s: float, end_s: float) -> bool:
        """Have the beats the rate and P wave of the sinus rhythm beside them, with none lost?"""
        tachogram = self.rhythm.tachogram
        example = self._nearby(start_s, end_s, self._sinus_s)
        first, after = tachogram.within(start_s, end_s)
        rr_s = tachogram.rr_s[max(first - 1, 0) : after]
        if example is None or after - first < 2:
            return False
        usual_s = np.median(rr_s)
        if not _is_same(usual_s / example.rr_s, _IN_STEP) or rr_s.max() > _LOST_BEAT * usual_s:
            return False
        middle = max((first + after) // 2 - _EXAMPLE_BEATS, first)
        beat_s = tachogram.time_s[middle:after][: 2 * _EXAMPLE_BEATS]
        inside = np.median(self._cut(beat_s, _WIDE_HZ), axis=1)
        p_waves = (_detrended(w[:, _P_WAVE]).ravel() for w in (inside, example.waves[_WIDE_HZ]))
        likeness, size = _compared(*p_waves)
        return bool(likeness > _SAME_P_WAVE and _is_same(size))

    def drift_throughout(self, start_s: float, end_s: float) -> bool:
        """Does an even rhythm speed up or slow down? Flutter changes its rate only in steps."""
        parts = int(np.clip((end_s - start_s) // _DRIFT_S, 1, _MOST_DRIFT_PARTS))
        edges_s = np.linspace(start_s, end_s, parts + 1)
        return all(self._drift_in(at_s, min(at_s + _DRIFT_S, end_s)) for at_s in edges_s[:-1])

    def _drift_in(self, start_s: float, end_s: float) -> bool:
        tachogram = self.rhythm.tachogram
        first, after = tachogram.within(start_s, end_s)
        rr_s = tachogram.rr_s[first : after - 1][tachogram.sure[first : after - 1]]
        if len(rr_s) < 3 * _DRIFT_BEATS or np.mean(_is_same(rr_s[1:] / rr_s[:-1], _EVEN)) < 0.9:
            return False
        rr_s = rr_s[_is_same(rr_s / np.median(rr_s), _SAME_CONDUCTION)]
        means_s = sliding_window_view(rr_s, min(_DRIFT_BEATS, len(rr_s))).mean(axis=1)
        return bool(len(rr_s) and means_s.max() > _DRIFT * means_s.min())

    @cached_property
    def _usual_s(self) -> Floats:
        beats = self.rhythm.beats
        return np.asarray(beats.time_s[np.isin(beats.label, _USUAL)])

    @cached_property
    def _sinus_s(self) -> Floats:
        return self._usual_s[self.rhythm.rhythms[RhythmName.SINUS].contain(self._usual_s)]

    @cached_property
    def _everywhere(self) -> list[_Example | None]:
        """From all over the recording, since the QRS changes with posture and with the rate."""
        odd = self.rhythm.spans_of(Kind.AV_BLOCK_3, Kind.TACHYCARDIA)
        time_s = self._usual_s[~odd.contain(self._usual_s)]
        parts = np.array_split(time_s, _PLACES)
        return [self._example(part[len(part) // 2 :][:_EXAMPLE_BEATS]) for part in parts]

    def _nearby(self, start_s: float, end_s: float, among_s: Floats) -> _Example | None:
        """From the last beats before a stretch, or else from the first after it."""
        edges = among_s.searchsorted([start_s - _NEARBY_S, start_s, end_s, end_s + _NEARBY_S])
        before_s, after_s = among_s[edges[0] : edges[1]], among_s[edges[2] : edges[3]]
        return self._example(before_s[-_EXAMPLE_BEATS:]) or self._example(after_s[:_EXAMPLE_BEATS])

    def _example(self, beat_s: Floats) -> _Example | None:
        if (
            len(beat_s := beat_s[beat_s < np.min(beat_s, initial=np.inf) + _NEARBY_S])
            < _FEWEST_BEATS
        ):
            return None
        around = self.rhythm.beats.between(beat_s[0], beat_s[-1])
        waves = {hz: np.median(self._cut(beat_s, hz), axis=1) for hz in (_WIDE_HZ, _SHARP_HZ)}
        rr_s = float(np.median(np.diff(around.time_s)))
        return _Example(waves, rr_s, bool(np.any(around.label == BeatClass.PACED)))

    def _filtered(self, start_s: float, end_s: float, low_hz: float) -> Floats:
        raw = self.source.read(start_s, end_s)
        return band_pass(raw, self.source.header.rate_hz, _RATE_HZ, low_hz)

    def _cut(self, beat_s: Floats, low_hz: float) -> Floats:
        """(leads, beats, samples)"""
        start_s = beat_s[0] - 1
        leads = self._filtered(start_s, beat_s[-1] + 1, low_hz)
        at = np.rint((beat_s - start_s) * _RATE_HZ).astype(int)
        return leads[:, at[:, None] + np.arange(-_BEFORE, _AFTER)]


def _compared(waves: Floats, example: Floats) -> tuple[Floats, Floats]:
    """Along the last axis: the correlation with `example`, and the size in units of its size."""
    waves, example = (each - each.mean(axis=-1, keepdims=True) for each in (waves, example))
    norm, unit = (np.linalg.norm(each, axis=-1) + 1e-12 for each in (waves, example))
    return np.sum(waves * example, axis=-1) / (norm * unit), norm / unit


def _is_same(ratio: ArrayLike, within: float = _SAME_SIZE) -> Flags:
    return np.asarray(np.greater(ratio, 1 / within) & np.less(ratio, within))


def _detrended(waves: Floats) -> Floats:
    return np.asarray(waves - np.linspace(waves[:, 0], waves[:, -1], waves.shape[1], axis=1))


def _matches(lead: Floats, example: Floats) -> Floats:
    """The first sample of each place where `lead` has the shape and the size of `example`."""
    likeness, size = _compared(sliding_window_view(lead, len(example)), example)
    alike = Spans.from_flags((likeness > _SAME_COMPLEX) & _is_same(size), 1)
    alike = alike.bridged(_SAME_BEAT_S * _RATE_HZ)
    return (alike.start_s + alike.end_s) / 2


def _keeps_step(
    found_s: Floats, rr_s: float, start_s: float, end_s: float, disputed_s: Floats
) -> bool:
    first = found_s.searchsorted(start_s + _SAME_BEAT_S) - 1
    last = found_s.searchsorted(end_s - _SAME_BEAT_S)
    if first < 0 or last == len(found_s) or last - first < 2:
        return False
    chain_s = found_s[first : last + 1]
    if len(disputed_s):
        apart_s = np.abs(chain_s[1:-1, None] - disputed_s).min(axis=1)
        if len(apart_s) < _FEWEST_MARCHING or np.mean(apart_s < _SAME_BEAT_S / 2) > 0.5:
            return False
    return bool(_is_same(np.diff(chain_s) / rr_s, _IN_STEP).all())
