"""The mean heart rate, and its extremes over a few beats."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.rhythm.coverage import intervals_in, stretches_in
from analysis.rhythm.tachogram import Tachogram


@dataclass(frozen=True)
class Extreme:
    bpm: float
    start_s: float
    end_s: float

    @property
    def time_s(self) -> float:
        return (self.start_s + self.end_s) / 2


@dataclass(frozen=True, eq=False)
class RunningRate:
    """The mean rate of each stretch of a few successive intervals."""

    start_s: Floats
    end_s: Floats
    bpm: Floats  # NaN where an interval may not be measured
    sure_bpm: Floats  # NaN also where a Q beat, which may be artefact, would raise it


@dataclass(frozen=True)
class HeartRate:
    mean_bpm: float | None
    slowest: Extreme | None
    fastest: Extreme | None

    @property
    def min_bpm(self) -> float | None:
        return self.slowest.bpm if self.slowest else None

    @property
    def max_bpm(self) -> float | None:
        return self.fastest.bpm if self.fastest else None


def running_rate(
    tachogram: Tachogram, intervals: int, left_out: Spans | None = None
) -> RunningRate:
    count = max(len(tachogram.time_s) - intervals, 0)

    def throughout(flags: Flags) -> Flags:
        return reduce(np.logical_and, (flags[at : at + count] for at in range(intervals)))

    start_s, end_s = tachogram.time_s[:count], tachogram.time_s[intervals:]
    valid = throughout(tachogram.valid)
    if left_out:
        valid = valid & stretches_in(left_out.complement(), start_s, end_s)
    bpm = end_s - start_s
    bpm[~valid] = np.nan
    np.divide(60 * intervals, bpm, out=bpm)
    return RunningRate(start_s, end_s, bpm, np.where(throughout(tachogram.sure), bpm, np.nan))


def measure_heart_rate(tachogram: Tachogram, running: RunningRate) -> HeartRate:
    return HeartRate(tachogram.mean_bpm(-np.inf, np.inf), *_extremes(running, None))


def heart_rate_in(spans: Spans, tachogram: Tachogram, running: RunningRate) -> HeartRate:
    """From the intervals, and the stretches of them, that lie wholly in `spans`."""
    if not len(spans):
        return HeartRate(None, None, None)
    rr_s = tachogram.rr_s[tachogram.valid & intervals_in(spans, tachogram.time_s)]
    inside = np.flatnonzero(stretches_in(spans, running.start_s, running.end_s))
    return HeartRate(60 / float(rr_s.mean()) if len(rr_s) else None, *_extremes(running, inside))


def _extremes(running: RunningRate, among: Ints | None) -> tuple[Extreme | None, Extreme | None]:
    def extreme(pick: np.ufunc, every_bpm: Floats) -> Extreme | None:
        bpm = every_bpm if among is None else every_bpm.take(among)
        if np.isnan(found := pick.reduce(bpm, initial=np.nan)):
            return None
        first = np.argmax(bpm == found)
        at = first if among is None else among[first]
        return Extreme(float(found), float(running.start_s[at]), float(running.end_s[at]))

    return extreme(np.fmin, running.bpm), extreme(np.fmax, running.sure_bpm)
