"""Takes a strip apart into its median P wave, its median QRST and what is left over."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from analysis.common.arrays import Flags, Floats
from analysis.research.simulator.rendering import P_REACH_S, QRST_FROM_S, QRST_TO_S, placed
from analysis.signal.conditioning import RATE_HZ

_BEFORE, _AFTER = 60, 100  # samples of the median beat
_LIKE = 0.88  # correlation of a usual beat's QRS with the median's
_P_WIDTH = 3.2  # samples: the standard deviation of the wave that is looked for
_P_KERNEL = np.arange(-11, 12) / _P_WIDTH
_P_KERNEL = (1 - _P_KERNEL**2) * np.exp(-(_P_KERNEL**2) / 2)


@dataclass(frozen=True, eq=False)
class Parts:
    qrst: Floats  # (leads, samples at FINE_HZ), zero at both ends
    p_wave: Floats | None  # likewise; None if no P wave stands out
    pr_s: float  # from the P wave's peak to the beat's mark
    rr_s: float
    leftover: Floats  # from the first beat to the last: noise, and in AF the fibrillation waves
    is_usual: Flags  # for each beat: of the median's shape, and not early
    is_one_shape: bool


def take_apart(samples: Floats, beat_s: Floats, has_p_waves: bool) -> Parts | None:
    """None if too few beats are alike, or if a lead is flat."""
    if len(beat_s) < 5:
        return None
    at = np.rint(beat_s * RATE_HZ).astype(int)
    windows = samples.take(at[:, None] + np.arange(-_BEFORE, _AFTER), axis=1, mode="clip")
    windows = windows - windows[..., _BEFORE - 30 : _BEFORE - 8].mean(axis=2, keepdims=True)
    rr_s = np.diff(beat_s, prepend=np.nan)
    usual_rr_s = float(np.median(rr_s[1:]))
    is_like = _likeness(windows[..., _BEFORE - 10 : _BEFORE + 12]) > _LIKE
    is_usual = is_like & ~(rr_s < 0.86 * usual_rr_s)
    if is_usual.sum() < 4:
        return None
    median = np.median(windows[:, is_usual], axis=1)
    if not np.ptp(median, axis=1).all():
        return None
    onset = _qrs_onset(median)
    cycle = round(usual_rr_s * RATE_HZ)
    peak = _p_peak(windows[:, is_usual], median, onset, cycle) if has_p_waves else None

    next_wave = cycle + (peak - 9 if peak else onset - 6)
    qrst = _as_qrst(median, onset - 1, int(np.clip(next_wave, _BEFORE + 20, _BEFORE + 94)))
    leftover: Floats = samples - _repeated(qrst, QRST_FROM_S, beat_s, samples.shape[1])
    p_wave, pr_s = None, 0.0
    if peak:
        reach = round(P_REACH_S * RATE_HZ)
        p_wave = _fine(
            _cut(median, peak - 10, min(peak + 10, onset))[:, peak - reach : peak + reach]
        )
        pr_s = (_BEFORE - peak) / RATE_HZ
        leftover -= _repeated(p_wave, -P_REACH_S, beat_s - pr_s, samples.shape[1])
    leftover = without_qrs(leftover, beat_s)[:, at[0] : at[-1]]
    return Parts(qrst, p_wave, pr_s, usual_rr_s, leftover, is_usual, bool(is_like.all()))


def single_complex(samples: Floats, at: int, next_at: int) -> Floats:
    """One beat's QRST as `Parts` holds it, up to the next beat's P wave."""
    window = samples.take(np.arange(at - _BEFORE, at + _AFTER), axis=1, mode="clip")
    return _as_qrst(window, _BEFORE - 15, _BEFORE + min(next_at - at - 26, 68))


def _as_qrst(window: Floats, first: int, last: int) -> Floats:
    kept = slice(_BEFORE + round(QRST_FROM_S * RATE_HZ), _BEFORE + round(QRST_TO_S * RATE_HZ))
    return _fine(_cut(window, first, last)[:, kept])


def _repeated(wave: Floats, from_s: float, time_s: Floats, samples: int) -> Floats:
    return placed(wave[:, None], from_s, np.zeros(len(time_s), int), time_s, samples, RATE_HZ)


def _likeness(qrs: Floats) -> Floats:
    each = np.concatenate(list(qrs - qrs.mean(axis=2, keepdims=True)), axis=1)
    median = np.median(each, axis=0)
    return np.asarray(
        each @ median / (np.linalg.norm(each, axis=1) * np.linalg.norm(median) + 1e-9)
    )


def _qrs_onset(median: Floats) -> int:
    """The last sample before the QRS at which all leads have been nearly level for 16 ms."""
    slope = np.linalg.norm(np.diff(median), axis=0)
    quiet = np.maximum(slope[1:], slope[:-1])[_BEFORE - 16 : _BEFORE - 4]
    level = max(0.07 * slope[_BEFORE - 8 : _BEFORE + 8].max(), 1.3 * quiet.min())
    return _BEFORE - 15 + int(np.flatnonzero(quiet <= level)[-1])


def _p_peak(windows: Floats, median: Floats, onset: int, cycle: int) -> int | None:
    """The one wave before the QRS that stands out, clear of the T wave and above the noise."""
    first = max(_BEFORE - int(0.42 * cycle), 13)
    if onset - first < 8:
        return None
    held = np.minimum(np.arange(onset + 12), onset)
    kernel = _P_KERNEL - _P_KERNEL.mean()
    around = np.lib.stride_tricks.sliding_window_view(np.pad(held, (11, 0)), len(kernel))
    strength = np.linalg.norm(median[:, around] @ kernel, axis=0)
    peak = first + int(strength[first : onset - 2].argmax())
    each = windows[:, :, around[peak]] @ kernel
    scatter = np.linalg.norm(np.median(np.abs(each - np.median(each, 1)[:, None]), axis=1))
    rivals = strength[first : max(peak - 10, first)].max(initial=0)
    is_plain = strength[peak] > max(2.5 * scatter, 1.5 * rivals, 0.04 * np.abs(median).max())
    return peak if is_plain and first < peak < onset - 3 else None


def _cut(median: Floats, first: int, last: int) -> Floats:
    """From `first` to `last`, less the straight line between the two, and zero elsewhere."""
    wave = np.zeros_like(median)
    line = np.linspace(median[:, first], median[:, last], last + 1 - first, axis=1)
    wave[:, first : last + 1] = median[:, first : last + 1] - line
    return wave


def _fine(wave: Floats) -> Floats:
    fine = signal.resample(wave, 4 * wave.shape[1], axis=1).astype(np.float32)
    fine[:, [0, -1]] = 0
    return np.asarray(fine)


def without_qrs(leftover: Floats, beat_s: Floats) -> Floats:
    """A QRS never cancels wholly, and its remains would pass for P waves."""
    index = np.arange(leftover.shape[1])
    kept = np.ones(len(index), bool)
    kept[
        (np.rint(beat_s * RATE_HZ).astype(int)[:, None] + np.arange(-8, 10)).clip(0, index[-1])
    ] = 0
    return np.array([np.interp(index, index[kept], lead[kept]) for lead in leftover], np.float32)
