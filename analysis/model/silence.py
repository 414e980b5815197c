"""Decides whether a stretch with no beats is a pause of the heart or a fault of the signal.

It is a pause if a lead that showed the beats around it stays on the body, and still, all through.
Anything else there could have hidden a beat, so nothing is measured across it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.model.lead_state import LeadState, LeadStates
from analysis.reading.beats import BeatClass, Beats
from analysis.signal.amplitude import cell_peaks, cell_slopes, qrs_slopes
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, Conditioned
from analysis.signal.contact import Contact
from analysis.signal.faults import Fault

_SHORTEST_S = 1.8
_T_WAVE_S, _QRS_S = 0.55, 0.2  # belong to the beats on either side
_QRS_SAMPLES = 20  # on each side of a beat
_QUIET = 0.5  # of the QRS's slope
_VISIBLE = 0.4  # of the QRS's usual slope in that lead
_SURE = 0.8  # of a lead's state
_NEIGHBOURS = 8
_SWING = 1.5  # of the QRS's height: under it, slow artefact hides no beat
_HUM_RISE = 5.0  # times the roughness between the beats nearby
_LEAST_HUM, _OPEN_CIRCUIT_HUM = 0.1, 0.6  # of the QRS's height
_TELLING_S = 3.0  # quiet for this long may be asystole
_LONGEST_OPEN_S = 60.0  # with no beat after it, a longer quiet may as well be a fallen electrode
_LONGEST_JOLT_S = 0.75
_LONGEST_DOUBTFUL_FLAT_S = 30.0
_VF_SAMPLED_S = np.arange(1.0, 4.0, 0.3)  # before its end: VF's waves stand in for beats
_AFTER_VF_S = 5.0  # the last waves of VF, and a shock, may pass for beats


@dataclass(frozen=True, eq=False)
class Silences:
    pauses: Spans  # truly without beats, whatever the noise estimate says
    unreadable: Spans
    doubtful: Spans  # unreadable, but quiet enough to be asystole
    humming: Flags  # (leads, cells)


@dataclass(frozen=True, eq=False)
class _Usual:
    """The heart's signal beside a silence, each as (leads, 1)."""

    slope: Floats
    height: Floats
    roughness: Floats  # between the beats


@dataclass(frozen=True, eq=False)
class _Cells:
    """What each (lead, cell) of a silence shows."""

    still: Flags  # on the body, with no QRS
    still_but_for_swings: Flags  # as the amplifier recovers from a shock
    may_be_still: Flags
    humming: Flags


def judge_silences(
    signal: Conditioned, contact: Contact, states: LeadStates, beats: Beats, vf: Spans
) -> Silences:
    """`signal` is without pacing spikes, and `beats` are those in readable signal."""
    time_s, humming = beats.time_s, np.zeros_like(signal.good)
    beatless = Spans.of((signal.start_s, signal.end_s)) - vf
    beatless -= Spans.merged(time_s - _QRS_S, time_s + _T_WAVE_S)
    beatless = beatless.lasting(_SHORTEST_S - _T_WAVE_S - _QRS_S)
    is_known = beats.label != BeatClass.Q
    examples_s = time_s[is_known] if is_known.any() else time_s
    if not len(beatless) or not (len(time_s) or len(vf)):
        return Silences(Spans.of(), beatless, Spans.of(), humming)

    slope, peaks = cell_slopes(signal.samples), cell_peaks(signal.samples)
    floor = minimum_filter1d(contact.roughness, 3, axis=1)
    pauses, doubtful = [], []
    for start_s, end_s in beatless:
        cells = slice(*(round((each - signal.start_s) / CELL_S) for each in (start_s, end_s)))
        following, example = (int(each.searchsorted(start_s)) for each in (time_s, examples_s))
        opened = following > 0 and start_s - time_s[following - 1] < 2 * _T_WAVE_S
        closed = following < len(time_s) and time_s[following] - end_s < 2 * _QRS_S
        vf_end_s = vf.end_s[(vf.end_s <= start_s) & (vf.end_s > start_s - _AFTER_VF_S)]
        nearby_s = examples_s[max(example - _NEIGHBOURS, 0) : example + _NEIGHBOURS]
        if len(vf_end_s) or not len(nearby_s):
            nearby_s = np.r_[vf_end_s, vf.end_s][0] - _VF_SAMPLED_S
        usual = _usual(signal, floor, nearby_s)
        shown = _judge_cells(peaks, contact, states, cells, slope[:, cells], floor[:, cells], usual)
        humming[:, cells] = shown.humming

        if len(vf_end_s):
            pauses.append(_standstill_after_vf(shown.still_but_for_swings, start_s, end_s))
        else:
            bounding = _beat_slopes(signal, time_s[max(following - 1, 0) : following + 1])
            witnesses = (bounding > _VISIBLE * usual.slope).all(axis=1)
            pauses.append(_pause(shown.still[witnesses], start_s, end_s, opened, closed))
        is_flat = contact.faults[:, cells] == Fault.FLAT
        doubtful.append(_may_be_asystole(shown.may_be_still, is_flat, start_s, opened and closed))
    unreadable = beatless - (paused := Spans.union(pauses))
    return Silences(paused, unreadable, Spans.union(doubtful) & unreadable, humming)


def _complexes(signal: Conditioned, time_s: Floats) -> Floats:
    """(leads, beats, samples)"""
    at = signal.index(time_s)[:, None] + np.arange(-_QRS_SAMPLES, _QRS_SAMPLES)
    return signal.samples.take(at, axis=1, mode="clip")


def _beat_slopes(signal: Conditioned, time_s: Floats) -> Floats:
    """(leads, beats)"""
    return qrs_slopes(_complexes(signal, time_s))


def _usual(signal: Conditioned, floor: Floats, time_s: Floats) -> _Usual:
    complexes = _complexes(signal, time_s)
    at_beats = floor[:, signal.index(time_s) // CELL_SAMPLES]
    by_beat = (qrs_slopes(complexes), np.abs(complexes).max(axis=2), at_beats)
    return _Usual(*np.median(by_beat, axis=2, keepdims=True))


def _judge_cells(
    peaks: Floats,
    contact: Contact,
    states: LeadStates,
    cells: slice,
    slope: Floats,
    floor: Floats,
    usual: _Usual,
) -> _Cells:
    chance = states.chance[..., cells]
    no_qrs = (slope < _QUIET * usual.slope) | (chance[:, LeadState.STANDSTILL] > _SURE)
    connected = (contact.faults[:, cells] == Fault.NONE) & ~contact.clipped[:, cells]
    humming = floor > np.maximum(_HUM_RISE * usual.roughness, _LEAST_HUM * usual.height)
    is_open = humming & (floor > _OPEN_CIRCUIT_HUM * usual.height)
    swings = peaks[:, cells] > _SWING * usual.height
    disturbed = humming | (swings & (chance[:, LeadState.ARTEFACT] > _SURE))
    has_swung = (contact.faults[:, cells] == Fault.LOOSE_CONTACT) & ~contact.clipped[:, cells]
    return _Cells(
        still=no_qrs & connected & ~disturbed,
        still_but_for_swings=no_qrs & (connected | has_swung) & ~humming,
        may_be_still=no_qrs & connected & ~is_open,
        humming=humming,
    )


def _pause(still: Flags, start_s: float, end_s: float, opened: bool, closed: bool) -> Spans:
    """From the silence's start, for as long as one lead stays still."""
    steady_cells = np.cumprod(still, axis=1).sum(axis=1)
    is_whole = (steady_cells == still.shape[1]).any()
    steady_s = end_s - start_s if is_whole else steady_cells.max(initial=0) * CELL_S
    if not (is_whole and closed):
        steady_s = min(steady_s, _LONGEST_OPEN_S)
    if is_whole:
        is_slow_rhythm_at_edge = steady_s < _TELLING_S
        return Spans.of((start_s, start_s + steady_s * (opened or is_slow_rhythm_at_edge)))
    if not opened or steady_s < _SHORTEST_S - _T_WAVE_S:
        return Spans.of()
    # The heart stopped first, so a jolt after that may hide one beat, but is no fallen electrode.
    stills = Spans.from_flags(still[steady_cells.argmax()], CELL_S, start_s)
    until_s = min(stills.bridged(_LONGEST_JOLT_S).end_s[0], start_s + _LONGEST_OPEN_S)
    return (stills & Spans.of((start_s, until_s))).lasting(_TELLING_S)


def _standstill_after_vf(still: Flags, start_s: float, end_s: float) -> Spans:
    """Standstill is to be expected there, so it counts even after the artefact of a shock."""
    found = Spans.union(
        Spans.from_flags(lead, CELL_S, start_s).lasting(_SHORTEST_S - _T_WAVE_S) for lead in still
    )
    edges = Spans.of((start_s, start_s + _T_WAVE_S), (end_s - CELL_S, end_s))
    whole = Spans.of((start_s, min(end_s, start_s + _LONGEST_OPEN_S)))
    return (found | edges).bridged(_LONGEST_JOLT_S).lasting(_SHORTEST_S - _T_WAVE_S) & whole


def _may_be_asystole(still: Flags, is_flat: Flags, start_s: float, between_beats: bool) -> Spans:
    in_any_lead = still.any(axis=0)
    if between_beats and still.shape[1] * CELL_S <= _LONGEST_DOUBTFUL_FLAT_S:
        # A recorder that is coarse, or filters hard, draws a short true pause as a flat line.
        in_any_lead |= (is_flat | still).all(axis=1).any()
    return Spans.from_flags(in_any_lead, CELL_S, start_s).lasting(_TELLING_S - _T_WAVE_S - _QRS_S)
