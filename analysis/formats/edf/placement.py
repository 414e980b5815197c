"""Where each record of an EDF+ file belongs in time.

A record's lag is its stated onset less the time that the records before it last. Rounding and a
damaged onset move the lag for a moment, and a drifting clock tilts it. Only a lasting step is a
gap, or a clock that was set back. This holds whether or not the file calls itself continuous.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.edf.header import EdfHeader
from analysis.formats.wording import spelled

_LEAST_STEP_S = 0.02  # a record this near its place follows on without a gap
_MOST_DRIFT = 0.02  # a steady lag of more than this share of each record is gaps between them
_FEWEST_STEPS = 8  # to tell drift or jitter from a gap
_LASTING_RECORDS, _MOST_LASTING_RECORDS = 3, 20  # for which a step must hold; a second if more
_WARNED_DRIFT_S = 1.0
_SET_BACK_GAP_S = 2.0  # left in a discontinuous file, so that no interval spans the join


@dataclass(frozen=True)
class Run:
    """Records that follow each other without a gap."""

    first_record: int
    records: int
    start_s: float  # from the first run's start


@dataclass(frozen=True, eq=False)
class Placement:
    runs: list[Run]
    origin_s: float  # of the first run, from the header's start time
    warnings: list[str]
    stated_s: Floats  # rising onsets by the file's clock...
    placed_s: Floats  # ...and where those records were put

    def placed(self, stated_s: float) -> float:
        """So that a diary entry stays with its record, however the clock drifted."""
        at = max(int(np.searchsorted(self.stated_s, stated_s, side="right")) - 1, 0)
        return float(self.placed_s[at] + stated_s - self.stated_s[at])


def place_records(onset_s: Floats, header: EdfHeader) -> Placement:
    """`onset_s` is NaN where a record's time is unreadable."""
    record_s, known = header.record_s, np.flatnonzero(~np.isnan(onset_s))
    is_discontinuous = header.variant.endswith("+D")
    if not len(known):
        if is_discontinuous:
            raise InputError(
                "The file is marked as discontinuous, but its records carry no times, so its gaps "
                "cannot be placed. Export the recording again."
            )
        return Placement([Run(0, len(onset_s), 0.0)], 0.0, [], np.zeros(1), np.zeros(1))
    lag_s = onset_s[known] - known * record_s
    breaks, steps_s = _lasting_steps(lag_s, known, record_s)
    origin_s = float(lag_s[0])
    runs, shift_s, free_s, drift_s = [], -origin_s, 0.0, 0.0
    placed_s = np.empty(len(known))
    edges = [0, *breaks.tolist(), len(known)]
    for first, after, step_s in zip(edges[:-1], edges[1:], [0.0, *steps_s], strict=True):
        first_record = int(known[first]) if first else 0
        last_record = int(known[after - 1]) if after < len(known) else len(onset_s) - 1
        start_s = float(onset_s[known[first]]) + shift_s if first else 0.0
        if step_s < 0:
            shift_s += free_s + _SET_BACK_GAP_S * is_discontinuous - start_s
            start_s = free_s + _SET_BACK_GAP_S * is_discontinuous
        elif start_s <= free_s:  # a fast clock has used up the gap
            start_s = free_s + step_s
        runs.append(Run(first_record, last_record + 1 - first_record, start_s))
        placed_s[first:after] = start_s + (known[first:after] - first_record) * record_s
        free_s = start_s + runs[-1].records * record_s
        ends = np.median(lag_s[first:after][:5]), np.median(lag_s[first:after][-5:])
        drift_s = max(drift_s, abs(float(ends[1] - ends[0])))
        limits.check_duration(start_s)

    warnings = []
    if (steps_s > 0).any() and not is_discontinuous:
        warnings.append("The file is marked as continuous, but its record times show gaps.")
    if (steps_s < 0).any():
        warnings.append(
            f"The file's clock jumps back by {spelled(-float(steps_s.min()))}. All the signal was "
            "kept in its order, so later times of day may be wrong."
        )
    if drift_s > _WARNED_DRIFT_S:
        warnings.append(
            f"The file's record times drift {spelled(drift_s)} from its sampling rate. All the "
            "signal was read at that rate, so times of day may be out by as much."
        )
    if unplaced := len(onset_s) - sum(run.records for run in runs):
        warnings.append(
            f"{spelled(unplaced * record_s)} of signal beside gaps were left out, because their "
            "record times are unreadable."
        )
    is_rising = _rising(onset_s[known])
    return Placement(runs, origin_s, warnings, onset_s[known][is_rising], placed_s[is_rising])


def _lasting_steps(lag_s: Floats, numbers: Ints, record_s: float) -> tuple[Ints, Floats]:
    """The places in `lag_s` that follow a step, and its size."""
    least_s, steps_s = _LEAST_STEP_S, np.diff(lag_s)
    if len(steps_s) >= _FEWEST_STEPS:
        drift_s = float(np.median(steps_s / np.diff(numbers)))
        lag_s = lag_s - numbers * drift_s * (abs(drift_s) < _MOST_DRIFT * record_s)
        steps_s = np.diff(lag_s)
        least_s = max(least_s, -4 * float(np.percentile(steps_s, 15)))  # no gap makes the lag fall
    at = np.flatnonzero(np.abs(steps_s) > least_s) + 1
    reach = int(np.clip(np.ceil(1 / record_s), _LASTING_RECORDS, _MOST_LASTING_RECORDS))
    windows = sliding_window_view(np.pad(lag_s, reach, "edge"), reach)
    before, after = windows[at], windows[at + reach]
    rises = after.min(axis=1) - before.max(axis=1) > least_s
    falls = before.min(axis=1) - after.max(axis=1) > least_s
    at = at[rises | falls]
    return at, steps_s[at - 1]


def _rising(onset_s: Floats) -> Ints:
    """Those that are later than all before them, once lone damaged times are smoothed away."""
    smooth_s = np.median(sliding_window_view(np.pad(onset_s, 1, "edge"), 3), axis=1)
    return np.flatnonzero((onset_s == smooth_s) & (smooth_s == np.maximum.accumulate(smooth_s)))
