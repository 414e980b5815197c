"""Paced rhythm, and pacing spikes that the heart does not answer."""

from dataclasses import replace

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans, in_runs
from analysis.formats.recording import Header
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import SLACK, Tachogram

_LONGEST_BREAK_S = 3  # a few of the patient's own beats do not end a paced rhythm
_SHORTEST_PACING_S = 5
_LONGEST_ANSWER_S = 0.4  # from an atrial spike to the QRS
_REFRACTORY_S = 0.35  # no spike this soon after a beat could have captured
_SHORTEST_LOSS_RR_S = 1.2  # a beat that was lost leaves an interval at least this long
_PACING_CYCLE_S = 0.4, 2.0
_SAME_CYCLE_S = 0.02  # a pacemaker keeps time far better than any artefact
_FEWEST_CAPTURED = 5
_QRS_LIKE_SPIKE_HZ = 200  # up to this sampling rate, a narrow QRS is as brief as a spike


def with_stated_pacing(reading: Reading, header: Header) -> Reading:
    """Less what was taken for pacing, where the patient or the recorder rules it out."""
    beats, atria = reading.beats, reading.atria
    is_paced = beats.label == BeatClass.PACED
    if header.pacemaker is False:
        beats = replace(beats, label=np.where(is_paced, np.uint8(BeatClass.Q), beats.label))
        if atria:
            atria = replace(atria, chances=atria.chances * (np.array(Pattern) != Pattern.PACED))
        return replace(reading, beats=beats, atria=atria, spike_s=np.empty(0))
    if header.rate_hz <= _QRS_LIKE_SPIKE_HZ and not (header.pacemaker or shows_pacing(reading)):
        return replace(reading, spike_s=np.empty(0))
    return reading


def shows_pacing(reading: Reading) -> bool:
    """By the beats' shapes. A few stray labels are not enough."""
    return bool(in_runs(reading.beats.label == BeatClass.PACED, _FEWEST_CAPTURED).any())


def paced_spans(tachogram: Tachogram, spike_s: Floats) -> Spans:
    """Runs of beats that are labelled paced, or that follow a pacing spike."""
    time_s, paced = tachogram.time_s, tachogram.label == BeatClass.PACED
    paced |= beats_in(Spans.merged(spike_s + SLACK, spike_s + _LONGEST_ANSWER_S), time_s)
    both = paced[:-1] & paced[1:]
    spans = Spans.merged(time_s[:-1][both], time_s[1:][both], _LONGEST_BREAK_S)
    return spans.lasting(_SHORTEST_PACING_S)


def find_loss_of_capture(spike_s: Floats, beat_s: Floats, measurable: Spans) -> list[Episode]:
    """Spikes with no QRS after them, where most others have one or they keep a pacemaker's time."""
    spike_s = spike_s[measurable.cover(spike_s, spike_s + _LONGEST_ANSWER_S)]
    if not len(spike_s):
        return []
    bounded_s = np.r_[-np.inf, beat_s, np.inf]
    following = np.searchsorted(beat_s, spike_s)
    since_s, until_s = spike_s - bounded_s[following], bounded_s[following + 1] - spike_s
    is_captured = until_s <= _LONGEST_ANSWER_S
    is_lost = ~is_captured & (since_s > _REFRACTORY_S) & (since_s + until_s >= _SHORTEST_LOSS_RR_S)
    if is_captured.sum() < max(_FEWEST_CAPTURED, 0.8 * np.sum(~is_lost)):
        is_lost &= _keeps_time(spike_s)
    lost_s = spike_s[is_lost]
    spans = Spans.merged(lost_s, lost_s + _LONGEST_ANSWER_S, _PACING_CYCLE_S[1])
    return [Episode(Kind.LOSS_OF_CAPTURE, *span) for span in spans]


def _keeps_time(spike_s: Floats) -> Flags:
    """For each spike: is it one of four at equal intervals? Two chambers' spikes alternate."""
    in_train = np.zeros(len(spike_s), bool)
    for lag in (1, 2):
        trains = np.arange(len(spike_s) - 3 * lag)[:, None] + lag * np.arange(4)
        cycles_s = np.diff(spike_s[trains], axis=1)
        is_even = np.ptp(cycles_s, axis=1) <= _SAME_CYCLE_S
        is_even &= (cycles_s[:, 0] >= _PACING_CYCLE_S[0]) & (cycles_s[:, 0] <= _PACING_CYCLE_S[1])
        in_train[trains[is_even]] = True
    return in_train
