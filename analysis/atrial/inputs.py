"""What the P wave network is given: each lead, what repeats in it, and the beats' timing."""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.signal.conditioning import RATE_HZ
from analysis.signal.smoothing import ones_between
from analysis.sliding import around_each
from analysis.spans import flags_of_runs

FRAME_SAMPLES = 8  # the leads are pooled, and the timing is given, once for this many samples
MARK_SAMPLES = 4  # the network gives one logit of a P wave for this many
TIMING_FEATURES = 7
_BEFORE, _AFTER = 52, 84  # samples around a beat's mark: a long PR, and a long QT with its U wave
_SPAN = _BEFORE + _AFTER
_QRS = slice(_BEFORE - 10, _BEFORE + 10)
_OWN_SHARE = 0.58  # of an RR interval belongs to the beat before it, and the rest to the next
_GROUP_BEATS = 14
_LIKENESS_POWER = 4  # so that beats of another shape add next to nothing to a beat's average


def lead_views(scaled: Floats, beat_s: Floats) -> Floats:
    """(leads, 3, samples): the lead, its slope, and the slope that like beats nearby have there.

    The average shows a small conducted P wave through noise. What differs from it shows P waves,
    flutter and fibrillation that lie on T waves. Times count from the first sample.
    """
    views = np.zeros((len(scaled), 3, scaled.shape[1]), np.float32)
    views[:, 0] = scaled
    np.subtract(scaled[:, 3:], scaled[:, :-3], out=views[:, 1, 2:-1])
    if len(beat_s) > 1:
        at = np.rint(beat_s * RATE_HZ).astype(np.intp).clip(0, scaled.shape[1] - 1)
        _write_averages(views[:, 1], at, views[:, 2])
    return views


def _write_averages(slopes: Floats, at: Ints, out: Floats) -> None:
    borders = np.r_[0, at[:-1] + (_OWN_SHARE * np.diff(at)).astype(np.intp), slopes.shape[1]]
    size = min(_GROUP_BEATS, len(at))
    members = np.minimum(np.arange(0, len(at), size), len(at) - size)[:, None] + np.arange(size)
    first, after = np.maximum(borders[:-1], at - _BEFORE), np.minimum(borders[1:], at + _AFTER)
    share = ones_between((first - at + _BEFORE)[members], (after - at + _BEFORE)[members], _SPAN)
    windows = around_each(slopes, _BEFORE, _AFTER)[:, at[members]]
    windows *= share  # (leads, groups, beats, samples)

    qrs = np.concatenate(list(windows[..., _QRS]), axis=-1)
    qrs /= np.sqrt(np.square(qrs).sum(axis=-1, keepdims=True)) + 1e-9
    likeness = np.maximum(qrs @ qrs.swapaxes(1, 2), 0) * (1 - np.eye(size, dtype=np.float32))
    weights = likeness**_LIKENESS_POWER
    averages = weights @ windows
    averages /= weights @ share + 0.05

    is_own = share > 0
    is_own[:-1][members[:-1] >= members[-1, 0]] = False  # the last group has these beats too
    is_owned = flags_of_runs(first, after, slopes.shape[1])
    for lead, average in zip(out, averages, strict=True):
        lead[is_owned] = average.ravel()[is_own.ravel()]


def timing_features(beat_s: Floats, samples: int) -> Floats:
    """(TIMING_FEATURES, frames): the beats on either side of each frame, and their intervals."""
    frame_s = (np.arange(samples // FRAME_SAMPLES) + 0.5) * FRAME_SAMPLES / RATE_HZ
    following = np.bincount(frame_s.searchsorted(beat_s, "right"), minlength=len(frame_s) + 1)
    following = following.cumsum()[:-1]  # the number of beats before each frame
    bounded_s = np.r_[-9.0, beat_s, samples / RATE_HZ + 9]
    since_s, until_s = frame_s - bounded_s[following], bounded_s[following + 1] - frame_s

    by_interval = np.zeros((3, len(beat_s) + 1), np.float32)
    level = np.log(np.diff(beat_s).clip(0.15, 4))
    by_interval[0, 1:-1] = 1.5 * level + 0.4
    by_interval[1, 2:-1] = np.tanh(4 * np.diff(level))
    by_interval[2, 2:-1] = np.sqrt(np.abs(by_interval[1, 2:-1])) * 2 - 0.7
    near = np.stack([since_s, until_s], dtype=np.float32)
    return np.concatenate(
        [2 * np.exp(-12 * near), np.exp(-2.5 * near), by_interval.take(following, 1)]
    )
