"""The findings period by period: the hourly table, and the trends."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.kinds import Kind
from analysis.measures.heart_rate import RunningRate
from analysis.reading.beats import BeatClass
from analysis.rhythm.ectopy import RUN_BEATS
from analysis.rhythm.stage import Rhythm

_TREND_STEPS_S = (2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600)
_MOST_TREND_STEPS = 400
_FEWEST_INTERVALS = 8
_JOIN = {"start_s": np.fmin, "min_bpm": np.fmin, "max_bpm": np.fmax}


@dataclass(frozen=True, eq=False)
class Tally:
    """One value for each period. A group or a pause counts where it begins."""

    start_s: Floats
    length_s: Floats
    analysable_s: Floats
    af_s: Floats
    beats: Ints
    paced: Ints
    v: Ints
    v_couplets: Ints
    v_runs: Ints
    s: Ints
    s_couplets: Ints
    s_runs: Ints
    pauses: Ints
    rr_count: Ints
    rr_sum_s: Floats
    min_bpm: Floats  # NaN where it could not be measured
    max_bpm: Floats
    flutter_s: Floats

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def mean_bpm(self) -> Floats:
        """NaN where a few intervals, which may be of noise, would stand for the whole period."""
        fewest = np.clip(self.rr_count.sum(), 1, _FEWEST_INTERVALS)  # so a total is the summary's
        is_enough = (self.rr_count >= fewest) | (self.rr_sum_s > self.length_s / 2)
        return np.asarray(60 * self.rr_count / np.where(is_enough, self.rr_sum_s, np.nan))

    @property
    def judged(self) -> Flags:
        """Was there any signal to count in?"""
        return np.asarray((self.analysable_s > 1e-6) | (self.beats > 0))

    def grouped(self, keys: Ints) -> Tally:
        """One period for each distinct key, in the keys' order."""
        order = np.argsort(keys, kind="stable")
        opens = np.unique(keys[order], return_index=True)[1]
        return Tally(
            *(
                _JOIN.get(column.name, np.add).reduceat(getattr(self, column.name)[order], opens)
                for column in fields(self)
            )
        )


def trend_edges_s(duration_s: float) -> Floats:
    """Equal steps of a round length, few enough to draw."""
    fitting = (step for step in _TREND_STEPS_S if duration_s / step <= _MOST_TREND_STEPS)
    step_s = next(fitting, 3600 * np.ceil(duration_s / 3600 / _MOST_TREND_STEPS))
    return np.asarray(np.r_[0.0, np.arange(step_s, duration_s - step_s / 4, step_s), duration_s])


def tally(rhythm: Rhythm, running: RunningRate, edges_s: Floats) -> Tally:
    start_s, end_s = edges_s[:-1], edges_s[1:]
    tachogram, v, s = rhythm.tachogram, rhythm.ventricular, rhythm.supraventricular
    time_s, label = tachogram.time_s, tachogram.label

    def bounds(sorted_s: Floats) -> Ints:
        return np.asarray(np.r_[0, np.searchsorted(sorted_s, edges_s[1:-1]), len(sorted_s)])

    def count(sorted_s: Floats) -> Ints:
        return np.diff(bounds(sorted_s))

    def reduced(how: np.ufunc, values: Floats, at: Ints, of_none: float) -> Floats:
        results, filled = np.full(len(start_s), of_none), np.diff(at) > 0
        results[filled] = how.reduceat(values, at[:-1][filled])
        return results

    rate_bounds = bounds((running.start_s + running.end_s) / 2)
    rr_bounds = bounds(time_s[1:][tachogram.valid])
    return Tally(
        start_s=start_s,
        length_s=end_s - start_s,
        analysable_s=rhythm.usable.seconds_within(start_s, end_s),
        af_s=rhythm.spans_of(Kind.AF).seconds_within(start_s, end_s),
        beats=count(time_s),
        paced=count(time_s[label == BeatClass.PACED]),
        v=count(time_s[label == BeatClass.V]),
        v_couplets=count(time_s[v.first[v.size == 2]]),
        v_runs=count(time_s[v.first[v.size >= RUN_BEATS]]),
        s=count(time_s[label == BeatClass.S]),
        s_couplets=count(time_s[s.first[s.size == 2]]),
        s_runs=count(time_s[s.first[s.size >= RUN_BEATS]]),
        pauses=count(np.array([each.start_s for each in rhythm.of_kind(Kind.PAUSE)])),
        rr_count=np.diff(rr_bounds),
        rr_sum_s=reduced(np.add, tachogram.rr_s[tachogram.valid], rr_bounds, 0.0),
        min_bpm=reduced(np.fmin, running.bpm, rate_bounds, np.nan),
        max_bpm=reduced(np.fmax, running.sure_bpm, rate_bounds, np.nan),
        flutter_s=rhythm.spans_of(Kind.FLUTTER).seconds_within(start_s, end_s),
    )
