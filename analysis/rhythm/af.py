"""Atrial fibrillation, from the irregularity of the beats.

`Beats.atrial` is set only in readings of format 1, where it holds the log odds of AF from the
signal before each beat. It is still weighed here, so that those readings keep their AF.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.common.array_files import Arrays
from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans, runs
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.af_likeness import likeness_log_odds
from analysis.rhythm.af_network import rhythm_log_odds
from analysis.rhythm.coverage import intervals_in

LONGEST_RR_S = 10.0  # a longer hole in the beats says nothing of the atria
LONGEST_LULL_S = 5.0
LONGEST_NOISE_S = 60.0
_SHORT_BY_S = 0.5  # a device's "30 s" recording may lack a few samples
_CONVINCING_LOG_ODDS = 3.0  # on average over an episode
_REFUTING_LOG_ODDS, _LONGEST_DOUBT_S = -2.0, 300.0
_SUREST_LOG_ODDS = 5.0  # of beat times alone, which a chaotic sinus rhythm can mimic
_PLAIN_LOG_ODDS = 4.0  # beats beyond this, either way, show what the patient's rhythms look like
_SURROUNDING_BEATS, _SURROUNDING_WEIGHT = 1200, 1.0
# P waves can refute AF. Their absence cannot prove it: junctional rhythm has none either.
_SURE_S = 0.6
_ATRIAL_BEATS, _ATRIAL_WEIGHT, _ATRIAL_LIMITS = 32, 1.5, (-6.0, 2.0)


def find_af(beats: Beats, usable: Spans, shortest_s: float, pieces: Arrays | None = None) -> Spans:
    """AF that lasts `shortest_s` or more, inside `usable`.

    AF on both sides of up to LONGEST_NOISE_S of unusable signal is one episode. It comes back as
    its usable pieces, which together last `shortest_s` though each may be shorter.
    """
    if len(beats) < 2:
        return Spans.of()
    return _episodes(beats.time_s, af_log_odds(beats, usable, pieces), usable, shortest_s)


def af_log_odds(beats: Beats, usable: Spans, pieces: Arrays | None) -> Floats:
    """For each of at least two beats; zero where the interval before it says nothing."""
    rr_s = np.diff(beats.time_s, prepend=beats.time_s[0]).astype(np.float32)
    known = (rr_s > 0) & (rr_s < LONGEST_RR_S) & np.r_[False, intervals_in(usable, beats.time_s)]
    return np.where(known, _log_odds(beats, rr_s, known, pieces), 0)


def lasting_through_noise(found: Spans, usable: Spans, shortest_s: float) -> Spans:
    """The usable pieces of the episodes that last `shortest_s`, joined across short noise."""
    found |= _noise_between(found, usable)
    lasts = usable.seconds_within(found.start_s, found.end_s) >= shortest_s - _SHORT_BY_S
    return _chosen(found, lasts) & usable


def _log_odds(beats: Beats, rr_s: Floats, known: Flags, pieces: Arrays | None) -> Floats:
    """The log odds that the interval before each beat is in AF."""
    label = np.where(beats.confidence < _SURE_S, without_s(beats.label), beats.label)
    rhythm = rhythm_log_odds(beats.time_s, rr_s, label, known, pieces)
    atrial = np.zeros(1, np.float32)
    if not np.isnan(beats.atrial).all():
        atrial = uniform_filter1d(
            np.nan_to_num(beats.atrial[:, 0].astype(np.float32)), _ATRIAL_BEATS
        )
        atrial = np.clip(_ATRIAL_WEIGHT * atrial, *_ATRIAL_LIMITS)
    first = rhythm.clip(max=_SUREST_LOG_ODDS) + atrial
    # A steady rhythm with no P waves may be AF that has become orderly, so it sets no example.
    plain_other = (first < -_PLAIN_LOG_ODDS) & (atrial <= 0)
    likeness = likeness_log_odds(rr_s, known & (first > _PLAIN_LOG_ODDS), known & plain_other)
    log_odds = (rhythm + likeness).clip(max=_SUREST_LOG_ODDS) + atrial
    # AF is likelier among AF, which carries an episode through its more regular minutes.
    around = uniform_filter1d(np.tanh(log_odds / 2), _SURROUNDING_BEATS)
    return np.asarray(log_odds + _SURROUNDING_WEIGHT * around)


def without_s(label: Ints) -> Ints:
    """A beat labeller calls early beats S in AF too, so an unsure S is no evidence."""
    return np.where(label == BeatClass.S, np.uint8(BeatClass.N), label).astype(np.uint8)


def _episodes(time_s: Floats, log_odds: Floats, usable: Spans, shortest_s: float) -> Spans:
    """Episodes from the odds at each beat.

    AF must be convincing to begin, and then goes on until another rhythm is convincing.
    """

    def mean_in(values: Floats, spans: Spans) -> Floats:
        total = np.r_[0.0, np.cumsum(values, dtype=float)]
        low, high = np.searchsorted(time_s, [spans.start_s, spans.end_s], side="right")
        return np.asarray((total[high] - total[low]) / np.maximum(high - low, 1))

    first, after = runs(log_odds > 0)
    found = Spans.merged(time_s[first - 1], time_s[after - 1], LONGEST_LULL_S)
    found = _reaching_edges(found, time_s, usable)
    found |= _noise_between(found, usable)
    found = _chosen(found, mean_in(np.maximum(log_odds, 0), found) >= _CONVINCING_LOG_ODDS)
    holes = Spans(found.end_s[:-1], found.start_s[1:])
    undecided = mean_in(log_odds, holes) > _REFUTING_LOG_ODDS
    undecided &= holes.end_s - holes.start_s <= _LONGEST_DOUBT_S
    undecided &= usable.cover(holes.start_s, holes.end_s)
    found |= _chosen(holes, undecided)
    return _chosen(found, usable.seconds_within(found.start_s, found.end_s) >= shortest_s) & usable


def _chosen(spans: Spans, kept: Flags) -> Spans:
    return Spans(spans.start_s[kept], spans.end_s[kept])


def _reaching_edges(found: Spans, time_s: Floats, usable: Spans) -> Spans:
    """AF at the first or last beat of a usable stretch goes on to the stretch's edge."""
    first = np.searchsorted(time_s, usable.start_s).clip(max=len(time_s) - 1)
    last = (np.searchsorted(time_s, usable.end_s, side="right") - 1).clip(min=0)
    start_s, end_s = np.r_[usable.start_s, time_s[last]], np.r_[time_s[first], usable.end_s]
    reached = found.widened(1e-6).contain(np.r_[time_s[first], time_s[last]])
    reached &= end_s - start_s <= LONGEST_LULL_S
    return (found | Spans.merged(start_s[reached], end_s[reached])).bridged(1e-6)


def _noise_between(found: Spans, usable: Spans) -> Spans:
    """The holes between episodes that are short, and hold next to no usable signal."""
    start_s, end_s = found.end_s[:-1], found.start_s[1:]
    hidden = usable.seconds_within(start_s, end_s) <= LONGEST_LULL_S
    hidden &= end_s - start_s <= LONGEST_NOISE_S
    return Spans.merged(start_s[hidden], end_s[hidden])
