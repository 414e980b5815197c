"""Heart rate variability: the measures of the 1996 Task Force, on N-to-N intervals."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.measures.spectrum import WINDOW_S, band_powers_ms2
from analysis.reading.beats import BeatClass
from analysis.rhythm.coverage import intervals_in
from analysis.rhythm.tachogram import Tachogram

SHORTEST_RR_S, LONGEST_RR_S = 0.3, 2.0
_FURTHEST_FROM_MEDIAN = 1.67  # a missed beat doubles an interval, and a false one halves it
_NEIGHBOURS = 11
_LEAST_S = 120
_LEAST_FOR_HISTOGRAM_S = 1200
_LEAST_WINDOW_FILL = 0.7
_FEWEST_WINDOWS = 3
_HISTOGRAM_BIN_MS = 1000 / 128


@dataclass(frozen=True)
class Variability:
    withheld: str = ""  # why, if it is
    nn_count: int | None = None
    mean_nn_ms: float | None = None
    sdnn_ms: float | None = None
    sdann_ms: float | None = None
    sdnn_index_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    triangular_index: float | None = None
    vlf_ms2: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf_ratio: float | None = None


def normal_intervals(tachogram: Tachogram, not_sinus: Spans) -> Flags:
    """For each interval: is it a plausible one between two N beats in sinus rhythm?"""
    rr_s = tachogram.rr_s
    is_n = tachogram.label == BeatClass.N
    normal = (
        tachogram.valid & is_n[:-1] & is_n[1:] & (rr_s >= SHORTEST_RR_S) & (rr_s < LONGEST_RR_S)
    )
    normal &= intervals_in(not_sinus.complement(), tachogram.time_s)
    if normal.any():
        normal[normal] = _near_median(rr_s[normal])
    return np.asarray(normal)


def _near_median(nn_s: Floats) -> Flags:
    middle = _NEIGHBOURS // 2
    around = sliding_window_view(np.pad(nn_s.astype("f4"), middle, "reflect"), _NEIGHBOURS)
    # Sorting is slow, and needless where even the extremes are well within reach of each other.
    shortest, longest = reduce(np.minimum, around.T), reduce(np.maximum, around.T)
    near: Flags = longest < 0.99 * _FURTHEST_FROM_MEDIAN * shortest
    rest = np.flatnonzero(~near)
    ratio = nn_s[rest] / np.sort(around[rest], axis=1)[:, middle]
    near[rest] = np.maximum(ratio, 1 / ratio) <= _FURTHEST_FROM_MEDIAN
    return near


def measure_variability(tachogram: Tachogram, normal: Flags) -> Variability:
    nn_ms = 1000 * tachogram.rr_s[normal]
    if nn_ms.sum() < 1000 * _LEAST_S:
        return Variability("there are under 2 minutes of N-to-N intervals in sinus rhythm")
    bins = np.bincount((nn_ms / _HISTOGRAM_BIN_MS + 1e-6).astype(np.int64))
    window, time_s, centred_ms = _filled_windows(tachogram.time_s[1:][normal], nn_ms)
    count = np.bincount(window)
    mean_ms = np.bincount(window, centred_ms) / count
    centred_ms -= mean_ms[window]
    sd_ms = np.sqrt(np.bincount(window, centred_ms**2) / (count - 1))
    vlf = lf = hf = None
    if len(count):
        vlf, lf, hf = band_powers_ms2(window, time_s, centred_ms, mean_ms).mean(axis=0).tolist()
    del window, time_s, centred_ms
    steps_ms = 1000 * np.diff(tachogram.rr_s)[normal[:-1] & normal[1:]]
    long, windowed = nn_ms.sum() >= 1000 * _LEAST_FOR_HISTOGRAM_S, len(count) >= _FEWEST_WINDOWS
    return Variability(
        nn_count=len(nn_ms),
        mean_nn_ms=float(nn_ms.mean()),
        sdnn_ms=float(nn_ms.std(ddof=1)),
        sdann_ms=float(mean_ms.std(ddof=1)) if windowed else None,
        sdnn_index_ms=float(sd_ms.mean()) if windowed else None,
        rmssd_ms=float(np.sqrt(np.mean(steps_ms**2))) if len(steps_ms) else None,
        pnn50_percent=100 * float(np.mean(np.abs(steps_ms) > 50.001)) if len(steps_ms) else None,
        triangular_index=len(nn_ms) / int(bins.max()) if long else None,
        vlf_ms2=vlf,
        lf_ms2=lf,
        hf_ms2=hf,
        lf_hf_ratio=lf / hf if lf and hf and hf > 0.01 else None,
    )


def _filled_windows(time_s: Floats, nn_ms: Floats) -> tuple[Ints, Floats, Floats]:
    """The intervals of the 5-minute windows that are well filled, and each one's window."""
    window = (time_s / WINDOW_S).astype(np.int64)
    filled = np.bincount(window, nn_ms) >= 1000 * WINDOW_S * _LEAST_WINDOW_FILL
    kept = filled[window]
    return (np.cumsum(filled) - 1)[window[kept]], (time_s - window * WINDOW_S)[kept], nn_ms[kept]
