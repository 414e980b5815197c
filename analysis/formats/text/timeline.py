"""From rows with times to samples at one rate, with gaps left as gaps.

A row's lag is its time less its number over the rate. Rounding, packets and delays in transit only
ever raise the lag for a moment, so its floor is the truth: a lasting step in the floor is a gap,
and a slow slope is a clock that drifts.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.formats.channels import stretched
from analysis.formats.text.ordering import Rows

_LONGEST_DELAY_S = 5.0
_LONGEST_PACKET_S = 2.5
_SMALLEST_GAP_SAMPLES = 2.5
_STRETCH_S = 30.0  # drift is made good once in so long
_UNEVEN = 0.03
_MOST_HELD_ROWS = 200_000


def cadence_s(time_s: Floats) -> float:
    """The usual step of the clock: one sample, one tick of a rounded time, or one packet."""
    steps = np.diff(time_s)
    if not (steps > 0).any():
        return np.inf
    if steps.max() < 1.5 * steps.min():  # the usual case, of a steady clock
        return float(np.median(steps[:1001]))
    low, usual, high = np.percentile(steps[steps > 0], [25, 50, 75])
    is_long = steps > 2.5 * usual
    long, short = steps[is_long], steps[~is_long]
    in_bursts = short.mean() < 1 / 2500 or np.mean(short == 0) > 0.2 or high - low > usual / 2
    if in_bursts and len(long) >= 5:
        brief = long[long < _LONGEST_PACKET_S]
        if brief.sum() > short.sum():
            ranked = np.sort(brief)  # the step in which the median moment falls
            return float(ranked[np.searchsorted(np.cumsum(ranked), brief.sum() / 2)])
    return float(usual)


def rate_of(time_s: Floats) -> float:
    """Rows for each second, between gaps. NaN if the clock moves too seldom to tell."""
    steps, tick_s = np.diff(time_s), cadence_s(time_s)
    marks = np.flatnonzero(steps >= tick_s / 2) + 1  # the rows at which the clock moves on
    if len(marks) < 3:
        return np.nan
    if len(marks) > 0.98 * len(steps):
        rate_hz = 1 / float(steps[steps < 3.5 * tick_s].mean())
    else:
        apart = int(np.clip(3 / tick_s, 1, max(len(marks) // 3, 1)))
        first, last = marks[:-apart], marks[apart:]
        rate_hz = float(np.median((last - first) / (time_s[last] - time_s[first])))
    for _ in range(2):
        rate_hz = _fitted_rate(time_s, marks, _gaps(time_s, rate_hz, tick_s)) or rate_hz
    return rate_hz


def tidy_rate(rate_hz: float, time_s: Floats, stated_hz: float | None) -> float:
    """The stated rate, or a whole number, if the times cannot tell it from `rate_hz`."""
    slack = max(1.0, 0.25 * cadence_s(time_s) * rate_hz)
    for candidate in (stated_hz or 0.0, float(round(rate_hz))):
        if abs(candidate / rate_hz - 1) < min(slack / len(time_s), 0.004):
            return candidate
    return round(rate_hz, 4)


def _fitted_rate(time_s: Floats, marks: Ints, gaps: list[int]) -> float | None:
    """One least-squares slope through every stretch between gaps."""
    marks = np.setdiff1d(marks, gaps) if len(marks) < 0.98 * len(time_s) else marks
    _, run = np.unique(np.searchsorted(gaps, marks, side="right"), return_inverse=True)
    count = np.bincount(run)
    row = marks - (np.bincount(run, marks) / count)[run]
    elapsed = time_s[marks] - (np.bincount(run, time_s[marks]) / count)[run]
    moment = float((row * elapsed).sum())
    return float((row * row).sum()) / moment if moment > 0 else None


def _slack_s(lag_s: Floats, rate_hz: float, tick_s: float) -> float:
    """How far the clock may be out with nothing lost."""
    unsteadiness_s = _unsteadiness_s(lag_s, rate_hz)
    return max(_SMALLEST_GAP_SAMPLES / rate_hz, 0.6 * tick_s, min(5 * unsteadiness_s, 0.15))


def _reach(rate_hz: float, tick_s: float) -> int:
    """Rows within which a raised lag is back at its floor."""
    return max(int(min(max(_LONGEST_DELAY_S, 2 * tick_s) * rate_hz, _MOST_HELD_ROWS / 2)), 1)


def _unsteadiness_s(lag_s: Floats, rate_hz: float) -> float:
    """How far the floor often falls from one second to the next. No gap makes it fall."""
    rows = int(np.clip(rate_hz, 1, len(lag_s)))
    floors_s = lag_s[: len(lag_s) // rows * rows].reshape(-1, rows).min(axis=1)
    return float(np.percentile(-np.diff(floors_s), 90)) if len(floors_s) > 5 else 0.0


def _gaps(time_s: Floats, rate_hz: float, tick_s: float) -> list[int]:
    """The rows that follow a gap."""
    lag_s = time_s - np.arange(len(time_s)) / rate_hz
    reach, slack_s = _reach(rate_hz, tick_s), _slack_s(lag_s, rate_hz, tick_s)
    gaps = [0]
    for row in (np.flatnonzero(np.diff(time_s) > slack_s + 0.9 * tick_s) + 1).tolist():
        before_s = lag_s[max(row - reach, gaps[-1]) : row].min()
        if lag_s[row : row + reach].min() - before_s > slack_s:
            gaps.append(row)
    return gaps[1:]


@dataclass
class Placer:
    rate_hz: float
    tick_s: float  # the clock's latest usual step
    uneven_s: float = 0.0  # of signal whose own rate was far from `rate_hz`
    gaps: int = 0
    gap_s: float = 0.0
    length: int = 0  # in samples so far
    _origin_s: float | None = None
    _follows_gap: bool = True

    def placed(self, pieces: Iterable[Rows]) -> Iterator[tuple[int, Floats, float]]:
        """(first sample, samples, progress). Rows are resampled only where their clock drifts."""
        held: Rows | None = None
        for piece in pieces:
            rows = held.followed_by(piece) if held else piece
            tick_s = cadence_s(rows.time_s)
            self.tick_s = tick_s if tick_s < np.inf else self.tick_s
            done = len(rows) - 2 * _reach(self.rate_hz, self.tick_s)
            if done < min(_STRETCH_S * self.rate_hz, _MOST_HELD_ROWS):
                held = rows
                continue
            yield from self._place(rows, done)
            held = rows[done:]
        if held:
            yield from self._place(held, len(held))

    def _place(self, rows: Rows, done: int) -> Iterator[tuple[int, Floats, float]]:
        reach = _reach(self.rate_hz, self.tick_s)
        lag_s = rows.time_s - np.arange(len(rows)) / self.rate_hz
        gaps = _gaps(rows.time_s, self.rate_hz, self.tick_s)
        slack = _slack_s(lag_s, self.rate_hz, self.tick_s) * self.rate_hz
        for first, after in pairwise([0, *gaps, len(rows)]):
            self._follows_gap |= first > 0
            if first >= done:
                break
            if self._follows_gap:
                floor_s = lag_s[first : min(first + reach, after)].min()
                self._begin_at(float(floor_s) + first / self.rate_hz)
            last, parts, begins = min(after, done), [], self.length
            count = max(round((last - first) / self.rate_hz / _STRETCH_S), 1)
            for start, end in pairwise(np.linspace(first, last, count + 1).astype(int).tolist()):
                floor_s = lag_s[max(end - reach, first) : min(end + reach, after)].min()
                if self.tick_s * self.rate_hz < 2:
                    floor_s = lag_s[end - 1]
                ends_s = floor_s + end / self.rate_hz
                parts.append(self._fitted(rows.values[start:end], ends_s, slack))
            yield begins, np.concatenate(parts), rows.progress

    def _begin_at(self, time_s: float) -> None:
        if self._origin_s is None:
            self._origin_s = time_s
        skipped = max(round(min(time_s - self._origin_s, 1e12) * self.rate_hz) - self.length, 0)
        self.gaps += skipped > 0
        self.gap_s += skipped / self.rate_hz
        self.length += skipped
        self._follows_gap = False

    def _fitted(self, values: Floats, ends_s: float, slack: float) -> Floats:
        """`values`, stretched just enough to end within `slack` samples of `ends_s`."""
        behind = (ends_s - (self._origin_s or 0.0)) * self.rate_hz - self.length - len(values)
        more = int(
            np.clip(behind - np.clip(behind, -slack, slack), 1 - len(values), 9 * len(values))
        )
        if abs(more) > max(_UNEVEN * len(values), slack):
            self.uneven_s += len(values) / self.rate_hz
        if more:
            values = np.stack([stretched(lead, len(values) + more) for lead in values.T], axis=1)
        self.length += len(values)
        return values
