"""Puts timed rows in order: clocks that wrap or are reset, outliers, rows late or sent twice."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import flags_of_runs, runs
from analysis.errors import InputError

_LATEST_S = 10.0  # a row further behind than this has a clock that was set back
_MOST_HELD_ROWS = 100_000
_MOST_RESETS = 100
_RESET_GAP_S = 2.0
_OUTLIER_ROWS = 3
_LARGEST_JITTER_S = 1.0
_FINEST_GRID_S = 0.0015  # finer steps may be those of times rounded to a millisecond


@dataclass(frozen=True, eq=False)
class Rows:
    time_s: Floats
    values: Floats  # (rows, leads)
    progress: float = 0.0

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: slice | Flags | Ints) -> "Rows":
        return Rows(self.time_s[chosen], self.values[chosen], self.progress)

    def followed_by(self, later: "Rows") -> "Rows":
        time_s = np.concatenate([self.time_s, later.time_s])
        return Rows(time_s, np.concatenate([self.values, later.values]), later.progress)


@dataclass
class Orderer:
    wraps_s: Sequence[float]  # the periods after which this clock may start again
    wraps_daily: bool = False  # so a gap may hide a midnight
    resets: int = 0
    late_rows: int = 0
    _shift_s: float = field(default=0.0, init=False)

    def ordered(self, pieces: Iterable[Rows]) -> Iterator[Rows]:
        """Times never fall in what this gives."""
        held: Rows | None = None
        reached_s = -np.inf
        for piece in _without_outliers(pieces):
            last_s = held.time_s[-1] if held else piece.time_s[0]
            rows = Rows(self._unwrapped(piece.time_s, last_s), piece.values, piece.progress)
            rows = self._sorted(held.followed_by(rows) if held else rows, reached_s)
            cut = int(np.searchsorted(rows.time_s, rows.time_s[-1] - _LATEST_S))
            cut = max(cut, len(rows) - _MOST_HELD_ROWS)
            if cut:
                reached_s = rows.time_s[cut - 1]
                yield _on_grid(rows[:cut])
            held = rows[cut:]
        if held:
            yield _on_grid(held)

    def _unwrapped(self, time_s: Floats, last_s: float) -> Floats:
        steps = np.diff(time_s + self._shift_s, prepend=last_s)
        added = np.zeros(len(time_s))
        for at in np.flatnonzero(steps < -_LATEST_S):
            fall_s = -float(steps[at])
            wraps = [wrap for wrap in self.wraps_s if -1 < wrap - fall_s < _LATEST_S]
            if wraps or (self.wraps_daily and 6 * 3600 < fall_s < 86400):
                added[at] = wraps[0] if wraps else 86400
            else:
                added[at] = fall_s + _RESET_GAP_S
                self.resets += 1
            if self.resets > _MOST_RESETS:
                raise InputError("The rows are not in order of time. Sort them by time.")
        shifts = self._shift_s + np.cumsum(added)
        self._shift_s = float(shifts[-1])
        return np.asarray(time_s + shifts)

    def _sorted(self, rows: Rows, reached_s: float) -> Rows:
        steps = np.diff(rows.time_s)
        if not (steps < 0).any():
            return rows
        order = np.argsort(rows.time_s, kind="stable")
        if _is_jitter(steps, np.diff(rows.time_s[order])):
            time_s = np.maximum.accumulate(np.maximum(rows.time_s, reached_s))
            return Rows(time_s, rows.values, rows.progress)
        self.late_rows += int((steps < 0).sum())
        rows = rows[order]
        is_kept = rows.time_s >= reached_s
        if np.mean(steps == 0) < 0.01:  # each row has a time of its own, so a repeat is a copy
            is_kept[1:] &= np.diff(rows.time_s) > 0
        return rows[is_kept]


def _is_jitter(steps: Floats, sorted_steps: Floats) -> bool:
    """Whether the times are at fault, and not the order. Late rows would fall into holes."""
    moves = sorted_steps[sorted_steps > 0]
    crowded = int((moves < 0.4 * np.median(moves)).sum())
    return bool(steps.min() > -_LARGEST_JITTER_S and crowded > 0.1 * (steps < 0).sum())


def _on_grid(rows: Rows) -> Rows:
    """Where times lie on a grid, a sample or two that it lacks are interpolated.

    Rows between its points, such as heart rates, are dropped.
    """
    steps = np.diff(rows.time_s)
    tick_s = float(np.median(steps[:: len(steps) // 200 + 1])) if len(steps) else 0.0
    if tick_s < _FINEST_GRID_S:
        return rows
    first, after = runs((steps > 0) & (steps < 0.97 * tick_s))
    is_extra = abs((rows.time_s[after] - rows.time_s[first]) / tick_s - 1) < 0.02
    if is_extra.any() and np.mean(abs(steps / tick_s - 1) < 0.02) > 0.9:
        rows = rows[~flags_of_runs(first[is_extra] + 1, after[is_extra], len(rows))]
        steps = np.diff(rows.time_s)
    ticks = np.rint(steps / tick_s)
    is_short_loss = (ticks == 2) | (ticks == 3)
    if not is_short_loss.any() or np.mean((abs(steps / tick_s - ticks) < 0.1) & (ticks > 0)) < 0.99:
        return rows
    places = np.r_[0, np.cumsum(np.where(is_short_loss, ticks, 1))]
    every = np.arange(places[-1] + 1)
    columns = [np.interp(every, places, each) for each in (rows.time_s, *rows.values.T)]
    return Rows(columns[0], np.stack(columns[1:], axis=1), rows.progress)


def _without_outliers(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Drops up to three rows together whose time is far from that of the rows around them."""
    edge = 2 * _OUTLIER_ROWS + 1
    held: Rows | None = None
    for piece in filter(len, pieces):
        rows = held.followed_by(piece) if held else piece
        jumps = np.flatnonzero(np.abs(np.diff(rows.time_s)) > _LATEST_S) + 1
        if len(jumps):
            bounds = np.r_[0, jumps, len(rows)]
            is_kept = np.diff(bounds) > _OUTLIER_ROWS
            is_kept[-1] = True  # it may go on in the next piece
            rows = rows[np.repeat(is_kept, np.diff(bounds))]
        if len(rows) > edge:
            yield rows[: -_OUTLIER_ROWS - 1]
            rows = rows[-_OUTLIER_ROWS - 1 :]
        held = rows
    if held:
        jumps = np.flatnonzero(np.abs(np.diff(held.time_s)) > _LATEST_S) + 1
        yield held[: jumps[0]] if len(jumps) else held
