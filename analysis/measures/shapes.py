"""A few numbers for each beat's shape, comparable from one chunk to the next.

A shape has two views, each from one lead: the first readable lead in each half of the leads,
which in a 12-lead recording are a limb lead and a chest lead. A view is the smoothed beat at
fixed moments, scaled to unit length, and then the base-2 logarithm of that length. So it fits
a float16 in any unit of voltage.
"""

import numpy as np

from analysis.common.arrays import Floats
from analysis.reading.beats import SHAPE_FEATURES, Beats
from analysis.signal.conditioning import RATE_HZ, Conditioned

VIEWS = 2
# Two moments in the P wave, ten in the QRS complex and three in the T wave.
_MOMENTS_MS = np.array([-190, -140, -80, -55, -35, -18, 0, 18, 35, 55, 80, 115, 180, 250, 320])
_BLUR_MS = np.array([18, 18, 11, 9, 8, 8, 8, 8, 8, 9, 11, 15, 25, 28, 28])
_BEFORE, _AFTER = 40, 56
_OFFSETS_MS = np.arange(-_BEFORE, _AFTER) * 1000 / RATE_HZ
_SHIFTS_MS = np.arange(-48, 49, 2)
_BETWEEN_SHIFTS_MS = (_SHIFTS_MS[:-1] + _SHIFTS_MS[1:]) / 2
_QRS = slice(_BEFORE - 12, _BEFORE + 13)  # 100 ms on either side


def _kernels() -> Floats:
    """(shifts, samples, moments): the level at each moment, less the beat's mean level."""
    away_ms = _OFFSETS_MS[None, :, None] - _SHIFTS_MS[:, None, None] - _MOMENTS_MS
    bells = np.exp(-0.5 * (away_ms / _BLUR_MS) ** 2)
    bells /= bells.sum(axis=1, keepdims=True)
    return np.asarray(bells - bells.mean(axis=2, keepdims=True), np.float32)


_KERNELS = _kernels()


def describe_shapes(signal: Conditioned, beats: Beats) -> Floats:
    """float16 (beats, SHAPE_FEATURES). A view is NaN where none of its leads can be read."""
    views = _views(signal, beats.time_s)
    shift = _BETWEEN_SHIFTS_MS.searchsorted(_centre_ms(views))
    order = np.argsort(shift.astype(np.uint8), kind="stable")
    ordered = views[order].reshape(-1, _BEFORE + _AFTER)
    by_shift = np.split(ordered, VIEWS * np.bincount(shift).cumsum()[:-1])
    parts = [each @ kernel for each, kernel in zip(by_shift, _KERNELS, strict=False)]
    levels = np.empty((len(beats), VIEWS, len(_MOMENTS_MS)), np.float32)
    levels[order] = np.concatenate(parts).reshape(levels.shape)
    length = np.linalg.norm(levels, axis=2, keepdims=True)
    length[length == 0] = np.nan
    described = np.concatenate([levels / length, np.log2(length)], axis=2)
    return described.reshape(len(beats), SHAPE_FEATURES).astype(np.float16)


def usual_sizes(shape: Floats) -> Floats:
    """(VIEWS,): the median logarithm of each view's size, judged on a few thousand beats."""
    sizes = shape[:: len(shape) // 4096 + 1].reshape(-1, VIEWS, SHAPE_FEATURES // VIEWS)[:, :, -1]
    known = [view[~np.isnan(view)].astype(np.float32) for view in sizes.T]
    return np.array([np.median(view) if len(view) else 0 for view in known], np.float32)


def shape_points(shape: Floats, usual: Floats) -> Floats:
    """float32 points whose distances say how unlike two beats look; NaN in a missing view.

    Size counts by its square root, so that breathing and posture matter less than form.
    """
    views = shape.astype(np.float32).reshape(len(shape), VIEWS, SHAPE_FEATURES // VIEWS)
    size = np.exp2(np.clip(views[:, :, -1] - usual, -3, 2) / 2)
    return (views[:, :, :-1] * size[:, :, None]).reshape(len(shape), SHAPE_FEATURES - VIEWS)


def _views(signal: Conditioned, time_s: Floats) -> Floats:
    """(beats, VIEWS, samples), zero where a view has no readable lead."""
    windows, good = signal.windows(time_s, _BEFORE, _AFTER), signal.good_at(time_s)
    views = np.zeros((len(time_s), VIEWS, _BEFORE + _AFTER), np.float32)
    for view, leads in enumerate(np.array_split(np.arange(len(good)), VIEWS)):
        for lead in leads[::-1]:
            views[good[lead], view] = windows[lead, good[lead]]
    return views


def _centre_ms(views: Floats) -> Floats:
    """The middle of each QRS complex's slopes, which is steadier than a detector's mark."""
    slopes = np.diff(views[:, :, _QRS].astype(np.float64), axis=2)
    energy = np.einsum("bvs,bvs->bs", slopes, slopes)
    between_ms = _OFFSETS_MS[_QRS][1:] - 500 / RATE_HZ
    return np.asarray(energy @ between_ms / np.maximum(energy.sum(axis=1), 1e-300))
