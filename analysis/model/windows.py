"""Cuts the 3-beat window of each beat, and finds the patient's usual beat to judge it against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from analysis.common.arrays import Flags, Floats, Ints
from analysis.model.detection import Candidates, lead_trust
from analysis.model.encoding import CELL_FRAMES, FRAME_SAMPLES, Encoding
from analysis.reading.beats import BeatClass
from analysis.signal.conditioning import RATE_HZ, Conditioned

BEFORE = AFTER = 128  # samples of a window on each side of its beat
OWN = slice(BEFORE - 48, BEFORE + 48)  # the beat's own P, QRS and T
QRS = slice(48 - 14, 48 + 18)  # within OWN
P_WAVE = slice(48 - 36, 48 - 8)  # within OWN
_BEYOND_QRS_S = 0.2  # a window reaches this far past the beat on either side
_GROUP_BEATS = 32  # share one usual beat
_NEAR_S = 15.0  # a beat this far away counts half in the usual one
_CONDUCTED_POWER = 6  # so that slow beats minutes away outweigh a VT that the encoder half knows
_LIKENESS_SHARPNESS = 8.0


@dataclass(frozen=True, eq=False)
class Windows:
    """In units of the usual beat's height, with its QRS upright; zero where a lead is not good."""

    three_beats: Floats  # (leads, beats, BEFORE + AFTER)
    usual: Floats  # (leads, beats, OWN): the mean of the conducted beats around each
    good: Flags  # (leads, beats)
    frame: Ints  # (beats,): the encoder's
    log_noise: Floats  # (leads, beats)
    classes: Floats  # (BeatClass, beats): the encoder's chances, from ten seconds alone

    @property
    def own(self) -> Floats:
        return self.three_beats[..., OWN]

    @cached_property
    def qrs_shape(self) -> Floats:
        """(leads, beats, QRS), as `unit` gives it."""
        return unit(self.own[..., QRS])


def cut_windows(scaled: Conditioned, candidates: Candidates, encoding: Encoding) -> Windows:
    """The candidates' times count from the first sample of `scaled`."""
    time_s, (before_s, after_s) = candidates.time_s, candidates.intervals_s()
    frame = scaled.index(time_s + scaled.start_s) // FRAME_SAMPLES
    cell = frame // CELL_FRAMES
    good, log_noise = scaled.good[:, cell], encoding.log_noise[:, cell]
    classes = softmax(encoding.class_logits[:, frame], axis=0)
    three_beats = _aligned(scaled.samples, time_s * RATE_HZ)

    # The usual beat is the conducted one: not ventricular, and not early.
    conducted = (1.01 - classes[BeatClass.V] - classes[BeatClass.F]) ** _CONDUCTED_POWER
    waited_s = np.minimum(np.where(np.isinf(before_s), after_s / 2, before_s), 1.5)
    say = conducted * candidates.probability**2 * waited_s**2 * lead_trust(log_noise) * good
    usual = np.stack(
        [_usual_beats(*each, time_s) for each in zip(three_beats[..., OWN], say, strict=True)]
    )
    top, bottom = usual[..., QRS].max(axis=2), usual[..., QRS].min(axis=2)
    own_height = np.ptp(three_beats[..., OWN][..., QRS], axis=2)
    height = np.maximum(top - bottom, 0.1 * own_height) + np.float32(1e-20)
    gain = (np.where(top >= -bottom, 1 / height, -1 / height) * good)[..., None]

    offsets = np.arange(-BEFORE, AFTER, dtype=np.float32)
    first, last = (np.float32((s[:, None] + _BEYOND_QRS_S) * RATE_HZ) for s in (before_s, after_s))
    three_beats *= (offsets > -first) & (offsets < last)
    three_beats *= gain
    return Windows(three_beats, usual * gain, good, frame, log_noise, classes)


def _aligned(samples: Floats, at: Floats) -> Floats:
    """Windows centred to a fraction of a sample, or like beats would differ along the QRS."""
    below = np.floor(at).astype(np.int64).clip(0, samples.shape[1] - 1)
    part = (at - below).astype(np.float32)[:, None, None]
    lagrange_taps = [
        -part * (part - 1) * (part - 2) / 6,
        (part + 1) * (part - 1) * (part - 2) / 2,
        -(part + 1) * part * (part - 2) / 2,
        (part + 1) * part * (part - 1) / 6,
    ]
    padded = np.pad(samples, ((0, 0), (BEFORE + 1, AFTER + 2)))
    wide = sliding_window_view(padded, BEFORE + AFTER + 3, axis=1)[:, below]
    shifted = sliding_window_view(wide, BEFORE + AFTER, axis=2)
    return np.asarray(np.concatenate(lagrange_taps, axis=2) @ shifted)[:, :, 0]


def _usual_beats(beats: Floats, say: Floats, time_s: Floats) -> Floats:
    """For each of one lead's beats, a mean of the beats by their `say` and their nearness.

    A second mean favours those that are like the first, so that two shapes are not blended.
    """
    middles = np.minimum(np.arange(0, len(beats), _GROUP_BEATS) + _GROUP_BEATS // 2, len(beats) - 1)
    apart = ((time_s[middles, None] - time_s) / _NEAR_S).astype(np.float32)
    weight = (say / (say.max() + 1e-30) + 1e-12).astype(np.float32) / (1 + apart * apart)
    qrs = unit(beats[:, QRS])
    weight *= np.exp(_LIKENESS_SHARPNESS * (unit(weight @ qrs * 1e9) @ qrs.T))
    usual = (weight / weight.sum(axis=1, keepdims=True)) @ beats
    return np.repeat(usual, _GROUP_BEATS, axis=0)[: len(beats)]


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
