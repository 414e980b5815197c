"""Cuts the 3-beat window of each beat, and finds the patient's usual beat to judge it against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Flags, Floats
from analysis.quantiles import median
from analysis.signal.conditioning import RATE_HZ, Conditioned
from analysis.signal.smoothing import ones_between
from analysis.sliding import around_each

BEFORE = AFTER = 128  # samples of a window on each side of its beat
OWN = slice(BEFORE - 48, BEFORE + 48)  # the beat's own P, QRS and T
QRS = slice(48 - 14, 48 + 18)  # within OWN
P_WAVE = slice(48 - 36, 48 - 8)  # within OWN
_GROUP_BEATS = 32  # share one usual beat
_BLOCK_BEATS = 64  # so that their copies stay in the processor's cache
_EXAMPLES = 21  # are drawn for each median
_REACH = 45  # of the beats that came on time, on each side


@dataclass(frozen=True, eq=False)
class Windows:
    """In units of the usual beat's height, with its QRS upright; zero where a lead is not good."""

    three_beats: Floats  # (leads, beats, BEFORE + AFTER)
    usual: Floats  # (leads, beats, OWN): the median of the on-time beats around each
    good: Flags  # (leads, beats)
    on_time: Flags  # (beats,)
    height: Floats  # (leads, beats): of each QRS, from peak to trough

    @property
    def own(self) -> Floats:
        return self.three_beats[..., OWN]

    @cached_property
    def qrs_shape(self) -> Floats:
        """(leads, beats, QRS), as `unit` gives it."""
        return unit(self.own[..., QRS])


def cut_windows(signal: Conditioned, time_s: Floats) -> Windows:
    three_beats = _aligned(signal, time_s)
    good, on_time = signal.good_at(time_s), _came_on_time(time_s)
    usual = np.zeros_like(three_beats[..., OWN])
    for lead, is_good in enumerate(good):
        if is_good.any():
            chosen = on_time & is_good if (on_time & is_good).any() else is_good
            usual[lead] = _usual_beats(three_beats[lead, :, OWN], chosen, time_s)

    qrs = usual[:, ::_GROUP_BEATS, QRS]
    top, bottom = (
        np.repeat(each, _GROUP_BEATS, axis=1)[:, : len(time_s)]
        for each in (qrs.max(axis=2), qrs.min(axis=2))
    )
    own_height = np.ptp(np.moveaxis(three_beats[..., OWN][..., QRS], 2, 0).copy(), axis=0)
    height = np.maximum(top - bottom, 0.1 * own_height) + np.float32(1e-30)
    gain = np.where(top >= -bottom, 1 / height, -1 / height) * good

    # The window reaches from just before the previous QRS to just after the next.
    offset_s = np.arange(-BEFORE, AFTER, dtype=np.float32) / RATE_HZ
    rr_s = np.diff(time_s, prepend=-np.inf, append=np.inf).astype(np.float32)
    first = offset_s.searchsorted(-rr_s[:-1] - 0.2, "right")
    after = offset_s.searchsorted(rr_s[1:] + 0.2)
    by_beat, gain_by_beat = three_beats.swapaxes(0, 1), gain.T[..., None].copy()  # as in memory
    by_beat *= ones_between(first, after, len(offset_s))[:, None]
    by_beat *= gain_by_beat
    usual *= gain[..., None]
    return Windows(three_beats, usual, good, on_time, own_height * np.abs(gain))


def _aligned(signal: Conditioned, time_s: Floats) -> Floats:
    """Windows centred to a fraction of a sample, or like beats would differ along the QRS."""
    below = np.floor((time_s - signal.start_s) * RATE_HZ) / RATE_HZ + signal.start_s
    part = ((time_s - below) * RATE_HZ).astype(np.float32)
    # Four-point Lagrange interpolation.
    taps = np.stack(
        [
            -part * (part - 1) * (part - 2) / 6,
            (part + 1) * (part - 1) * (part - 2) / 2,
            -(part + 1) * part * (part - 2) / 2,
            (part + 1) * part * (part - 1) / 6,
        ],
        axis=1,
    )[:, None, None]
    every, at = around_each(signal.samples, BEFORE + 1, AFTER + 2), signal.index(below)
    shifted = sliding_window_view(every, BEFORE + AFTER, axis=2).swapaxes(0, 1)
    by_beat = np.empty((len(at), len(every), 1, BEFORE + AFTER), np.float32)  # as the labeller
    for first in range(0, len(at), _BLOCK_BEATS):
        block = slice(first, first + _BLOCK_BEATS)
        np.matmul(taps[block], np.ascontiguousarray(shifted[at[block]]), out=by_beat[block])
    return by_beat[:, :, 0].swapaxes(0, 1)


def _came_on_time(time_s: Floats) -> Flags:
    """Beats that are neither early for the rhythm around them nor followed by a pause."""
    if len(time_s) < 4:
        return np.ones(len(time_s), bool)
    rr_s = np.pad(np.diff(time_s), 1, mode="edge")
    before_s, after_s = rr_s[:-1], rr_s[1:]
    # Sampled by the clock and not by the beat, so that a fast run weighs only as long as it lasts.
    ticks_s = time_s[::8, None] + np.linspace(-40, 40, 31)
    sampled_s = before_s[np.minimum(np.searchsorted(time_s, ticks_s), len(time_s) - 1)]
    around_s = np.repeat(np.sort(sampled_s)[:, 15], 8)[: len(time_s)]
    on_time = (before_s > 0.88 * after_s) & (before_s > 0.8 * np.minimum(around_s, 1.6))
    return on_time if on_time.sum() >= 2 else np.ones(len(time_s), bool)


def _usual_beats(beats: Floats, chosen: Flags, time_s: Floats) -> Floats:
    """For each of one lead's beats, the median of the chosen beats nearby."""
    examples = np.flatnonzero(chosen)
    middles = np.searchsorted(examples, np.arange(0, len(beats), _GROUP_BEATS) + _GROUP_BEATS // 2)
    width = min(2 * _REACH, len(examples) - 1)
    firsts = np.clip(middles - _REACH, 0, len(examples) - 1 - width)
    drawn = examples[firsts[:, None] + np.rint(np.linspace(0, width, _EXAMPLES)).astype(int)]
    local = _median(beats[drawn])

    # In a long ventricular tachycardia every nearby beat is abnormal. Where they are fast, and
    # broader than and unlike the slower beats of this half hour, those are the usual ones.
    rr_s = np.diff(time_s, prepend=time_s[0] - 1)
    slower = examples[np.argsort(rr_s[examples], kind="stable")[len(examples) * 3 // 4 :]]
    slower = slower[np.linspace(0, len(slower) - 1, _EXAMPLES).astype(int)]
    overall = _median(beats[slower][None])
    group_rr_s = median(rr_s[drawn], axis=1)
    is_fast = (group_rr_s < 0.6) & (group_rr_s < 0.85 * median(rr_s[slower]))
    is_unlike = (unit(local[:, QRS]) * unit(overall[:, QRS])).sum(axis=1) < 0.85
    local[is_fast & is_unlike & (breadth(local) > 1.15 * breadth(overall))] = overall
    return np.repeat(local, _GROUP_BEATS, axis=0)[: len(beats)]


def _median(groups: Floats) -> Floats:
    """Of (groups, _EXAMPLES, samples). They are sorted faster along the last axis."""
    return median(np.ascontiguousarray(groups.transpose(0, 2, 1)))


def unit(waves: Floats) -> Floats:
    """With zero mean and length one along the last axis, so that products are correlations."""
    centred = _centred(waves)
    centred /= np.sqrt(np.einsum("...s,...s->...", centred, centred))[..., None] + np.float32(1e-20)
    return centred


def breadth(own: Floats) -> Floats:
    """The QRS's size over its slope, in samples: larger for a broad complex."""
    qrs = np.ascontiguousarray(own[..., QRS])
    return np.asarray((spread(qrs) + 1e-20) / (spread(np.diff(qrs)) + 1e-20))


def spread(waves: Floats) -> Floats:
    """The standard deviation along the last axis, several times faster than numpy's own."""
    centred = _centred(waves)
    return np.asarray(np.sqrt(np.einsum("...s,...s->...", centred, centred) / waves.shape[-1]))


def _centred(waves: Floats) -> Floats:
    centred = waves.copy()  # they are short parts of long windows, so gather them only once
    centred -= np.einsum("...s->...", centred)[..., None] / waves.shape[-1]
    return centred
