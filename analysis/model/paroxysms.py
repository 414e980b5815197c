"""Labels the beats of a long supraventricular tachycardia, which the network cannot see whole.

After some seconds of it, the fast beats are all the context there is, and pass for sinus rhythm.
What tells them apart is that sinus tachycardia builds up and dies down, while a paroxysm starts
and stops within a beat or two. Without this, S sensitivity in svdb validation falls by 34 points.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass, Beats

_SLOWEST_RR_S = 0.55
_STEP = 1.3  # the interval outside a paroxysm over that inside
_DRIFT = 1.22  # how far a paroxysm may slow down while it lasts
_REACH = 4  # intervals on each side of a median
_FEWEST_BEATS = 12  # shorter runs are the network's
_MOST_UNREST = 0.035  # median change from one interval to the next, as a share; AF has more
_LONGEST_HIDDEN_S = 60.0  # of noise that a paroxysm is followed through


def with_paroxysms(beats: Beats, usable: Spans) -> Beats:
    """`beats`, with the N beats of every paroxysm labelled S."""
    inside = np.zeros(len(beats), bool)
    seen = np.flatnonzero(usable.cover(beats.time_s[:-1], beats.time_s[1:])).astype(np.int32) + 1
    hidden = np.flatnonzero(np.diff(beats.time_s[seen]) > _LONGEST_HIDDEN_S) + 1
    every_rr_s = np.diff(beats.time_s).astype(np.float32)
    for ends in np.split(seen, hidden):
        if len(ends) > _FEWEST_BEATS + 2 * _REACH:
            rr_s = every_rr_s[ends - 1]
            inside[ends] = _in_paroxysm(rr_s, beats.label[ends] == BeatClass.V)
    changed = inside & (beats.label == BeatClass.N)
    return replace(beats, label=np.where(changed, np.uint8(BeatClass.S), beats.label))


def _in_paroxysm(rr_s: Floats, is_v: Flags) -> Flags:
    """For each interval. One end must be sudden, and the other sudden too or out of sight."""
    level_s = median_filter(rr_s, 2 * _REACH + 1)
    inside = np.zeros(len(rr_s), bool)
    for order in (slice(None), slice(None, None, -1)):
        for run in _after_sudden_starts(rr_s[order], level_s[order]):
            unrest = np.median(np.abs(np.diff(np.log(rr_s[order][run]))))
            inside[order][run] |= unrest < _MOST_UNREST and is_v[order][run].mean() < 0.5
    return inside


def _after_sudden_starts(rr_s: Floats, level_s: Floats) -> Iterator[slice]:
    at = np.arange(_REACH + 1, len(rr_s) - _FEWEST_BEATS, dtype=np.int32)
    at = at[level_s[at + _REACH] < _SLOWEST_RR_S]
    at = at[level_s[at - _REACH - 1] > _STEP * level_s[at + _REACH]]
    fast_s = level_s[at + _REACH]
    is_start = np.median(rr_s[at[:, None] + np.arange(-3, 0)], axis=1) > _STEP * fast_s
    is_start &= np.max([rr_s[at], rr_s[at + 1], rr_s[at + 2]], axis=0) < 1.12 * fast_s
    after = 0
    for first, cycle_s in zip(at[is_start], fast_s[is_start], strict=True):
        if first < after:
            continue
        after = _first_slower(level_s, first + _REACH, _DRIFT * cycle_s)
        last_s, next_s = level_s[after - _REACH], level_s[after : after + 2]
        is_sudden = not len(next_s) or next_s.max() > _STEP * last_s
        if is_sudden and after - first >= _FEWEST_BEATS:
            yield slice(first, after)


def _first_slower(level_s: Floats, start: int, limit_s: float) -> int:
    """Searched in pieces, so that many short runs do not each cost the whole recording."""
    for first in range(start, len(level_s), 1024):
        if len(slower := np.flatnonzero(level_s[first : first + 1024] > limit_s)):
            return first + int(slower[0])
    return len(level_s)
