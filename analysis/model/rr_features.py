"""What the labeller is told of each beat's timing, from its own intervals to the minutes around."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from analysis.common.arrays import Floats
from analysis.model.detection import Candidates

RR_FEATURES = 33
_LAGS_S = np.array([-60, -25, -8, 8, 25, 60])[:, None]
_IN_SIGHT_S = 60.0


def rr_features(candidates: Candidates) -> list[Floats]:
    """The first three say how early the beat is, how late the next, and the two together.

    Intervals are to the likely beats, so that a doubtful candidate spoils no other's.
    """
    time_s, likely_s = candidates.time_s, candidates.time_s[candidates.is_likely]
    if len(likely_s) < 2:
        likely_s = time_s[0] + np.arange(2)
    series = _log(np.diff(likely_s))

    def at_beats(values: Floats, lag_s: Floats | float = 0.0) -> Floats:
        return np.asarray(np.interp(time_s + lag_s, likely_s[1:], values))

    def around(values: Floats, reach: int) -> Floats:
        return at_beats(median_filter(values, 2 * min(reach, len(values) // 2) + 1))

    local = around(series, 15)
    before, after = (
        np.where(np.isinf(each), local, _log(each)) for each in candidates.intervals_s()
    )
    earlier = series.take(likely_s.searchsorted(time_s) - 2, mode="clip")
    following = np.r_[series[1:], series[-1]]
    is_on_time = (series > following - 0.13) & (series > median_filter(series, 9) - 0.2)
    is_on_time |= not is_on_time.any()
    near = np.interp(time_s, likely_s[1:][is_on_time], median_filter(series[is_on_time], 7))
    change = np.abs(following - series)
    unrest = around(change, 15)
    ratios = [before - near, after - near, before - after, before - earlier]
    ratios += [before - local, after - local, before - around(series, 80)]
    spanned = _log(np.exp(before) + np.exp(after))
    # Flutter and SVT hold their rate for minutes. Sinus tachycardia drifts.
    level = uniform_filter1d(median_filter(series, 5), 9)
    trend = at_beats(level, _LAGS_S) - at_beats(level)
    in_sight_s = np.minimum([time_s - time_s[0], time_s[-1] - time_s], _IN_SIGHT_S)
    return [
        *(np.tanh(1.5 * each) * 2.5 for each in ratios),
        np.tanh((before - local) / (4 * unrest + 0.02)) * 2,
        np.tanh((before - earlier) / (4 * unrest + 0.02)) * 2,
        np.tanh(8 * (before - near)),
        np.tanh(3 * (spanned - near)) * 2,  # zero if it only splits an interval in two
        2 * before + 0.5,
        2 * after + 0.5,
        np.log(unrest + 0.004) + 3.5,
        np.log(around(change, 60) + 0.004) + 3.5,
        np.log(around(np.abs(following - np.r_[series[0], series[:-1]]), 15) + 0.004) + 3.5,
        np.log(np.abs(before - after) + 0.006) / 1.5 + 2,
        *(2 * np.tanh(2.5 * trend)),
        *(np.log(np.abs(trend) + 0.004) / 1.5 + 2.4),
        *(np.log(in_sight_s + 0.5) / 1.5 - 1.5),
        2 * (in_sight_s == 0).any(axis=0),
        2 * candidates.is_likely - 2,
    ]


def _log(rr_s: Floats) -> Floats:
    return np.asarray(np.log(rr_s.clip(0.1, 4)), np.float32)
