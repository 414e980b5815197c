"""A second look at each silence, for beats that have only become small.

The silence is enlarged to the size of the beats around it, and searched again. P waves and noise
grow too, so what is found must have the shape of those beats.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.beats.detection import Candidates
from analysis.beats.judged_leads import Leads
from analysis.beats.lead_state import LeadState
from analysis.beats.method import Method, Stretch
from analysis.beats.windows import unit
from analysis.quantiles import median, quantile
from analysis.signal.amplitude import cell_slopes, qrs_slopes, with_gain
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, Conditioned
from analysis.signal.spikes import without_spikes
from analysis.spans import Spans

_SHORTEST_S = 1.8
_T_WAVE_S, _QRS_S = 0.5, 0.25  # belong to the beats on either side
_LEAST_GAIN, _MOST_GAIN = 2.5, 80.0
_OVER_FLOOR = 3.0  # the steepest cells of a silence over its lower quartile
_BLOCK_CELLS = 6  # hold a beat at any rate above 40
_CONTEXT_CELLS = 16
_NEIGHBOURS = 8
_SURE = 0.8
_BEFORE, _AFTER = 48, 48  # samples around a beat: its P, QRS and T
_QRS = slice(_BEFORE - 10, _BEFORE + 11)
_P_SHIFTS = range(12, 38)  # samples from a P wave to its QRS
_STANDSTILL = 0.9  # its chance in every lead
_FAINT = 0.5  # of the beat size
_SAME_QRS, _SAME_BEAT = 0.8, 0.6  # correlations: of the QRS's slopes, and of the whole beat


def without_atrial_waves(candidates: Candidates, leads: Leads) -> Candidates:
    """Less the faint ones in plain standstill. The second look brings back any that are beats."""
    scaled = replace(leads.scaled, start_s=0.0)
    still = (leads.states.of(LeadState.STANDSTILL) > _STANDSTILL) | ~scaled.good
    suspect = np.asarray(still[:, scaled.index(candidates.time_s) // CELL_SAMPLES].all(axis=0))
    sizes = _sizes(scaled, candidates.time_s[suspect])
    return candidates.chosen(
        ~np.isin(candidates.time_s, candidates.time_s[suspect][sizes < _FAINT])
    )


def with_tiny_beats(
    stretch: Stretch, candidates: Candidates, method: Method, spike_s: Floats
) -> tuple[Floats, Candidates]:
    """The gain of each (lead, cell) that enlarges tiny beats, and the candidates with those."""
    scaled, gain = stretch.scaled, np.ones(stretch.scaled.good.shape, np.float32)
    from_start = replace(without_spikes(scaled, spike_s), start_s=0.0)
    is_full_size = _sizes(replace(scaled, start_s=0.0), candidates.time_s) > 1 / _LEAST_GAIN
    sure_s = candidates.time_s[(candidates.probability > _SURE) & is_full_size]
    bounds_s = np.r_[-_T_WAVE_S, sure_s, scaled.end_s - scaled.start_s + _QRS_S]
    silent = np.flatnonzero(np.diff(bounds_s) > _SHORTEST_S)
    if not len(silent) or not len(sure_s):
        return gain, candidates

    paced = Spans.merged(spike_s - scaled.start_s - _QRS_S, spike_s - scaled.start_s + _QRS_S)
    for at in silent:
        first = int(np.ceil((bounds_s[at] + _T_WAVE_S) / CELL_S))
        after = int((bounds_s[at + 1] - _QRS_S) / CELL_S)
        nearby_s = sure_s[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
        if paced.contain(nearby_s).mean() > 0.5:  # a paced QRS is too like a P wave to tell
            continue
        usual = _complexes(from_start, nearby_s)
        before = min(first, 1)  # a cell's first slopes begin in the one before
        quiet = from_start.samples[:, (first - before) * CELL_SAMPLES : after * CELL_SAMPLES]
        gains = _gains(cell_slopes(quiet)[:, before:], median(qrs_slopes(usual[..., _QRS]), axis=1))
        if (gains == 1).all():
            continue
        low, high = max(first - _CONTEXT_CELLS, 0), after + _CONTEXT_CELLS
        tried = np.ones_like(gain[:, low:high])
        tried[:, first - low : after - low] = gains[:, None]
        samples = with_gain(from_start.samples[:, low * CELL_SAMPLES : high * CELL_SAMPLES], tried)
        found = method.detect(
            replace(stretch, scaled=Conditioned(samples, 0.0, scaled.good[:, low:high]))
        )
        found = replace(found, time_s=found.time_s + low * CELL_S)
        inside = Spans.of((first * CELL_S, after * CELL_S))
        found = found.chosen(inside.contain(found.time_s) & (found.probability > _SURE))
        if len(found.time_s) and _are_beats(_complexes(from_start, found.time_s), usual, gains > 1):
            gain[:, first:after] = gains[:, None]
            candidates = _joined(candidates.chosen(~inside.contain(candidates.time_s)), found)
            candidates.log_noise[:, first:after] = found.log_noise[:, first - low : after - low]
    return gain, candidates


def _complexes(scaled: Conditioned, time_s: Floats) -> Floats:
    """(leads, beats, samples)"""
    at = scaled.index(time_s)[:, None] + np.arange(-_BEFORE, _AFTER)
    return scaled.samples.take(at, axis=1, mode="clip")


def _sizes(scaled: Conditioned, time_s: Floats) -> Floats:
    """Of each QRS, in its largest lead."""
    at = scaled.index(time_s) + np.arange(_QRS.start - _BEFORE, _QRS.stop - _BEFORE)[:, None]
    return np.asarray(np.abs(scaled.samples.take(at, axis=1, mode="clip")).max(axis=(0, 1)))


def _gains(slope: Floats, usual_slope: Floats) -> Floats:
    """For each lead: what makes its peaks as steep as the usual QRS, or 1 if it has none."""
    starts = np.arange(0, max(slope.shape[1] - _BLOCK_CELLS, 0) + 1, _BLOCK_CELLS)
    peaks = median(np.maximum.reduceat(slope, starts, axis=1), axis=1) + 1e-9
    gains = usual_slope / peaks
    stands_out = peaks > _OVER_FLOOR * quantile(slope, 0.25, axis=1)
    return np.where(stands_out & (gains > _LEAST_GAIN) & (gains < _MOST_GAIN), gains, 1)


def _are_beats(found: Floats, usual: Floats, enlarged: Flags) -> bool:
    new, old = (median(each[enlarged], axis=1) for each in (found, usual))

    def likeness(these: Floats, those: Floats) -> Floats:
        return np.asarray(np.sum(unit(these) * unit(those), axis=-1))

    def distance(shift: int) -> Floats:
        return np.asarray(np.std(new[:, _QRS] - np.roll(old, shift, axis=1)[:, _QRS], axis=1))

    to_qrs = likeness(np.diff(new[:, _QRS]), np.diff(old[:, _QRS]))
    # A P wave is the same size with or without its QRS, so it is compared as it is.
    from_p_wave = np.min([distance(shift) for shift in _P_SHIFTS], axis=0)
    from_small_qrs = new[:, _QRS].std(axis=1) * np.sqrt(
        np.abs(1 - likeness(new[:, _QRS], old[:, _QRS]) ** 2)
    )
    is_alike = (to_qrs > _SAME_QRS) & (likeness(new, old) > _SAME_BEAT)
    return bool((is_alike & (from_small_qrs < from_p_wave)).any())


def _joined(candidates: Candidates, found: Candidates) -> Candidates:
    time_s = np.r_[candidates.time_s, found.time_s]
    order = np.argsort(time_s)
    probability = np.r_[candidates.probability, found.probability]
    return Candidates(time_s[order], probability[order], candidates.log_noise)
