"""Pacing spikes, found in the raw samples of recorders that keep them."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import minimum_filter1d

from analysis.common.arrays import Floats, Ints
from analysis.signal.conditioning import Conditioned

_HALF_WIDTH_S = 0.008  # a spike is over within this of its peak; an R wave takes twice as long
_AROUND_S = 0.04
_LEAST_SHARPNESS = 0.62  # of the whole deflection around it; a narrow QRS reaches about a half
_LEAST_HEIGHT = 0.2  # of the beat size
_OVER_NOISE = 8.0  # times the roughness of the quietest cell nearby
_SAME_SPIKE_S = 0.06
_PACED_CYCLE_S = (0.3, 2.1)
_CYCLE_ERROR_S = 0.02
_FEWEST_IN_STEP, _LEAST_SHARE_IN_STEP = 3, 0.3
_BLANKED_SAMPLES = 5  # on each side, at RATE_HZ: what the band-pass spreads a spike over


def sharpness(raw: Floats, rate_hz: float) -> Floats:
    """How far each sample lies from the mean of those 8 ms before and after it."""
    lag = max(round(_HALF_WIDTH_S * rate_hz), 1)
    sharp = np.empty_like(raw)
    sharp[:lag] = sharp[-lag:] = 0
    middle = sharp[lag:-lag]
    np.add(raw[: -2 * lag], raw[2 * lag :], out=middle)
    middle *= -0.5
    middle += raw[lag:-lag]
    return np.abs(sharp, out=sharp)


def find_spikes(
    raw: Floats, sharp: Floats, edges: Ints, roughness: Floats, size: Floats, rate_hz: float
) -> Floats:
    """Seconds from the first sample of one lead. `edges` are the first samples of its cells,
    `roughness` the highest `sharp` of each, and `size` the beat size there."""
    least = np.maximum(_LEAST_HEIGHT * size, _OVER_NOISE * minimum_filter1d(roughness, 5))
    cells = np.flatnonzero(roughness > least)
    if len(cells) < _FEWEST_IN_STEP:
        return np.empty(0)
    # Each half of a cell has its own peak, since both chambers may be paced within one cell.
    half = min(int(np.diff(edges).max() + 1) // 2, len(raw))
    first: Ints = np.minimum(np.add.outer(edges[cells], [0, half]).ravel(), len(raw) - half)
    halves = sliding_window_view(sharp, half)[first]
    halves[np.isnan(halves)] = 0
    at = first + halves.argmax(1)
    at = at[sharp[at] > np.repeat(least[cells], 2)]
    reach = round(_AROUND_S * rate_hz)
    around = at + np.arange(-reach, reach + 1)[:, None]
    is_spike = sharp[at] > _LEAST_SHARPNESS * np.ptp(raw.take(around, mode="clip"), axis=0)
    is_spike &= sharp[at] >= sharp.take(around, mode="clip").max(axis=0)
    time_s = distinct_spikes(at[is_spike] / rate_hz)
    return time_s if _keep_time(time_s) else np.empty(0)


def distinct_spikes(time_s: Floats) -> Floats:
    """In order, and once each, though several leads show them."""
    ordered = np.sort(time_s)
    return ordered[np.diff(ordered, prepend=-np.inf) > _SAME_SPIKE_S]


def _keep_time(time_s: Floats) -> bool:
    """A pacemaker repeats its interval exactly, which static and bad samples do not."""
    in_step = 0
    for chambers in (1, 2):
        cycle_s = time_s[chambers:] - time_s[:-chambers]
        is_repeated = np.abs(cycle_s[chambers:] - cycle_s[:-chambers]) < _CYCLE_ERROR_S
        is_paced = (cycle_s > _PACED_CYCLE_S[0]) & (cycle_s < _PACED_CYCLE_S[1])
        in_step = max(in_step, int(np.count_nonzero(is_repeated & is_paced[chambers:])))
    return in_step >= max(_FEWEST_IN_STEP, _LEAST_SHARE_IN_STEP * len(time_s))


def without_spikes(signal: Conditioned, spike_s: Floats) -> Conditioned:
    """With a straight line in place of each spike."""
    if not len(spike_s):
        return signal
    offsets = np.arange(-_BLANKED_SAMPLES, _BLANKED_SAMPLES + 1)
    at = np.clip(signal.index(spike_s)[:, None] + offsets, 0, signal.samples.shape[1] - 1)
    samples = signal.samples.copy()
    before, after = (samples[:, at[:, ends]].mean(axis=2) for ends in (np.s_[:2], np.s_[-2:]))
    samples[:, at] = np.linspace(before, after, len(offsets), axis=2)
    return replace(signal, samples=samples)
