"""What shows only in a lead's raw samples: gaps, straight lines, rails, hum and pacing spikes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.signal.amplitude import beat_size, cell_peaks, cell_slopes, largest_from
from analysis.signal.conditioning import CELL_S
from analysis.signal.faults import Fault
from analysis.signal.spikes import distinct_spikes, find_spikes, sharpness

_FLAT_CELLS = 6  # 1.5 s: longer than the quiet between beats at any rate that is no pause
_FLAT_MV = 0.012  # two steps of a usual converter, and less than any living baseline moves
_FLAT_SHARE = 0.01  # of the beat size, where millivolts are unknown
# A sloping line is held to less than the tolerance of a flat one, since a living baseline drifts
# smoothly too: (cells, share of the tolerance). One is noiseless, the other rounded to a step.
_STRAIGHT = ((6, 0.125), (12, 0.5))
_EDGE_ROUNDING = 0.04  # of a cell: one sample at 100 Hz
_RAIL_SHARE = 0.8  # of a cell's samples; a clipped R wave or clipped VF stays below it
_CLIPPED_SHARE = 0.1  # enough to hide a QRS
_RAIL_DISTANCE = 0.35  # beat sizes from the usual level; nearer, it may be a drawn ECG's baseline
_SWING = 30  # times the beat size: no heart does that, not even a ventricular beat
_SILENT, _SILENT_CELLS = 0.25, 8  # of the QRS's slope, for two seconds
_EARLIER_CELLS = 48  # back to where a long silence has not yet shrunk the local size
_RINGING_CELLS = 2  # how long the band-pass rings after a step
_LONGEST_BRIDGED_S = 0.04  # a few dropped samples are bridged; more could hide a QRS


@dataclass(frozen=True, eq=False)
class Contact:
    faults: Ints  # (leads, cells): Fault
    clipped: Flags  # (leads, cells): some of the cell is at a rail
    roughness: Floats  # (leads, cells): the highest sharpness, which hum keeps up in every cell
    spike_s: Floats  # pacing spikes in any lead

    @classmethod
    def of_leads(cls, leads: Sequence[Contact], start_s: float) -> Contact:
        """Single leads as one, with times from the recording's start."""
        return cls(
            np.concatenate([lead.faults for lead in leads]),
            np.concatenate([lead.clipped for lead in leads]),
            np.concatenate([lead.roughness for lead in leads]),
            start_s + distinct_spikes(np.concatenate([lead.spike_s for lead in leads])),
        )


def judge_contact(raw: Floats, rate_hz: float, filtered: Floats, calibrated: bool) -> Contact:
    """Of one lead, from its raw samples and the same band-passed."""
    peaks = cell_peaks(filtered)
    edges = np.minimum(np.rint(np.arange(len(peaks)) * CELL_S * rate_hz), len(raw) - 1).astype(int)
    low, high = np.minimum.reduceat(raw, edges), np.maximum.reduceat(raw, edges)
    missing = np.isnan(low)
    if has_gaps := missing.any():  # only then the slower functions that pass over NaN
        low, high = np.fmin.reduceat(raw, edges), np.fmax.reduceat(raw, edges)
        absent = np.add.reduceat(np.isnan(raw), edges, dtype=int)
        missing = np.isnan(low) | (absent > _LONGEST_BRIDGED_S * rate_hz)
    faults = np.where(missing, Fault.MISSING, Fault.NONE).astype(np.uint8)
    if missing.all():
        return Contact(faults[None], ~missing[None], np.zeros_like(peaks[None]), np.empty(0))

    size = beat_size(peaks, ~missing & (high > low))
    # In a long flat line the local size is the line's own, so the rest of the chunk has a say.
    least = _FLAT_SHARE * np.maximum(size, 0.7 * np.quantile(size, 0.75))
    tolerance = np.minimum(_FLAT_MV, 4 * least) if calibrated else least
    flat = _is_straight(low, high, tolerance, _FLAT_CELLS, may_slope=False)
    for cells, share in _STRAIGHT:
        flat |= _is_straight(low, high, share * tolerance, cells, may_slope=True)
    rail_share = _share_on_rails(raw, edges, low, high, size)
    saturated = rail_share >= _RAIL_SHARE
    stepped = saturated | (peaks > _SWING * size)
    faults[maximum_filter1d(stepped, 2 * _RINGING_CELLS + 1)] = Fault.LOOSE_CONTACT
    faults[maximum_filter1d(flat, 2 * _RINGING_CELLS + 1) & (peaks > 2 * size)] = (
        Fault.LOOSE_CONTACT
    )
    faults[_has_come_off(np.where(missing, 0, low + high) / 2, filtered, size)] = (
        Fault.LOOSE_CONTACT
    )
    faults[flat] = Fault.FLAT
    faults[saturated] = Fault.SATURATED
    faults[missing] = Fault.MISSING

    sharp = sharpness(raw, rate_hz)
    roughness = largest_from(np.nan_to_num(sharp) if has_gaps else sharp, edges)
    spike_s = find_spikes(raw, sharp, edges, roughness, size, rate_hz)
    return Contact(faults[None], rail_share[None] >= _CLIPPED_SHARE, roughness[None], spike_s)


def _is_straight(
    low: Floats, high: Floats, tolerance: Floats, cells: int, may_slope: bool
) -> Flags:
    """Cells in a row of `cells` whose samples keep to a band of `tolerance` around a line."""
    count = len(low) - cells + 1
    if count < 1:
        return np.zeros(len(low), bool)
    level = (low + high) / 2
    rise = (level[cells - 1 :] - level[:count]) / (cells - 1) * may_slope  # in one cell
    line = np.arange(cells, dtype=rise.dtype)[:, None] * rise
    top = (sliding_window_view(high, count) - line).max(axis=0)
    bottom = (sliding_window_view(low, count) - line).min(axis=0)
    # The store's int16 pages round each level a little differently, and a cell's edges are
    # rounded to whole samples.
    rounding = 1e-6 * np.abs(top) + _EDGE_ROUNDING * np.abs(rise)
    begins = top - bottom - np.abs(rise) <= np.maximum(tolerance[:count], rounding)
    return np.convolve(begins, np.ones(cells)) > 0 if begins.any() else np.zeros(len(low), bool)


def _has_come_off(level: Floats, filtered: Floats, size: Floats) -> Flags:
    """Silence that begins with a jump of the baseline, which a heart that stops does not make."""
    slope = cell_slopes(filtered)
    earlier = np.maximum(np.arange(len(slope)) - _EARLIER_CELLS, 0)
    usual_slope = beat_size(slope, np.ones(len(slope), bool))
    silence = _SILENT * np.maximum(usual_slope, usual_slope[earlier])
    off = np.zeros(len(level), bool)
    for start, _ in Spans.from_flags(slope < silence, 1).lasting(_SILENT_CELLS):
        first = int(start)
        before = level[max(first - 12, 0) : max(first - 3, 0)]
        jump = abs(np.median(level[first:][:3]) - np.median(before)) if len(before) else 0
        if jump > max(size[first - 4], size[earlier[first]]) and not off[first]:
            is_back = np.r_[slope[first + _SILENT_CELLS :] >= silence[first], True]
            off[max(first - 4, 0) : first + _SILENT_CELLS + is_back.argmax()] = True
    return off


def _share_on_rails(raw: Floats, edges: Ints, low: Floats, high: Floats, size: Floats) -> Floats:
    """Of each cell: spent at the lead's very top or bottom, if that is far from its usual level."""
    usual, far = np.median((low + high)[~np.isnan(low)]) / 2, _RAIL_DISTANCE * np.median(size)
    bottom, top = np.nanmin(low), np.nanmax(high)
    tolerance = 2e-4 * (top - bottom)
    on_rails = np.zeros(len(raw), bool)
    if usual - bottom > far:
        on_rails |= raw <= bottom + tolerance
    if top - usual > far:
        on_rails |= raw >= top - tolerance
    counts = np.bincount(
        np.searchsorted(edges, np.flatnonzero(on_rails), side="right") - 1, minlength=len(edges)
    )
    return np.asarray(counts / np.maximum(np.diff(edges, append=len(raw)), 1))
