"""The size of a lead's beats from moment to moment, found without detecting them."""

import numpy as np
from scipy.ndimage import median_filter

from analysis.common.arrays import Flags, Floats, Ints
from analysis.signal.conditioning import CELL_SAMPLES

_BLOCK_CELLS = 8  # two seconds, which hold a beat at any rate above 30
_NEARBY_BLOCKS = 25
SLOPE_LAG = 3
_FLOOR = 0.3  # of the lead's lower quartile, so that a long pause is not magnified into beats


def cell_peaks(samples: Floats) -> Floats:
    """The largest absolute value of each cell, along the last axis."""
    return largest_from(np.abs(samples), np.arange(0, samples.shape[-1], CELL_SAMPLES))


def largest_from(sizes: Floats, starts: Ints) -> Floats:
    """Along the last axis, from each start up to the next. No size may be negative or NaN."""
    # The bits of positive floats sort as integers do, and those compare twice as fast.
    largest = np.maximum.reduceat(sizes.view(f"i{sizes.itemsize}"), starts, axis=-1)
    return np.asarray(largest.view(sizes.dtype))


def cell_slopes(samples: Floats) -> Floats:
    """The steepest change over 23 ms in each cell: large for a QRS, small for P, T and wander."""
    slopes: Floats = np.empty(samples.shape, samples.dtype)
    np.subtract(samples[..., :-SLOPE_LAG], samples[..., SLOPE_LAG:], out=slopes[..., SLOPE_LAG:])
    slopes[..., :SLOPE_LAG] = samples[..., -SLOPE_LAG:] - samples[..., :SLOPE_LAG]
    return largest_from(np.abs(slopes, out=slopes), np.arange(0, slopes.shape[-1], CELL_SAMPLES))


def qrs_slopes(windows: Floats) -> Floats:
    """As `cell_slopes`, but one for each whole window along the last axis."""
    return np.asarray(np.abs(windows[..., SLOPE_LAG:] - windows[..., :-SLOPE_LAG]).max(axis=-1))


def beat_size(peaks: Floats, good: Flags) -> Floats:
    """For each cell of one lead, the median peak of the two-second blocks around it. Never zero."""
    starts = np.arange(0, len(peaks), _BLOCK_CELLS)
    blocks = largest_from(np.where(good, peaks, 0), starts)
    kept = np.logical_and.reduceat(good, starts) & (blocks > 0)
    if not kept.any():
        kept = blocks > 0
    if not kept.any():
        return np.ones(len(peaks), np.float32)
    blocks = blocks[kept]
    size = np.maximum(median_filter(blocks, _NEARBY_BLOCKS), _FLOOR * np.quantile(blocks, 0.25))
    return np.asarray(np.interp(np.arange(len(peaks)), starts[kept] + _BLOCK_CELLS / 2, size), "f4")


def with_gain(samples: Floats, gain: Floats | Flags) -> Floats:
    """(leads, samples) times the gain of each (lead, cell)."""
    cells = samples.reshape(len(samples), -1, CELL_SAMPLES) * gain[..., None]
    return np.asarray(cells.reshape(samples.shape), np.float32)


def normalised(samples: Floats, good: Flags) -> Floats:
    """(leads, samples) in units of the local beat size, mostly upright, and zero where not good.

    This is what makes the analysis blind to gain and polarity.
    """
    gain = np.stack(
        [on / beat_size(peaks, on) for peaks, on in zip(cell_peaks(samples), good, strict=True)]
    )
    scaled = with_gain(samples, gain)
    bounded = np.clip(scaled, -1, 1)
    scaled[np.einsum("ij,ij->i", bounded * bounded, bounded) < 0] *= -1
    return np.asarray(scaled)
