"""The median of like beats, with the baseline taken out but the ST segment left as it was."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Floats, Ints
from analysis.signal.conditioning import band_pass

MEDIAN_RATE_HZ = 250
SAMPLE_MS = 1000 / MEDIAN_RATE_HZ
BEFORE, AFTER = 112, 192  # samples around the beat's mark: 448 and 768 ms
FEWEST_BEATS = 3
QRS = slice(BEFORE - 20, BEFORE + 20)
_DRIFT_HZ = 0.01
_PQ = np.arange(-28, -18)
_SLACK = 10  # samples by which a beat's mark may be off
_LEAST_LIKENESS = 0.8
_ERROR_PER_SPREAD = 1.86  # in normal noise: 1.48 to the standard deviation, and 1.25 for a median


@dataclass(frozen=True, eq=False)
class MedianBeat:
    samples: Floats  # (leads, BEFORE + AFTER) in the source's units
    error: Floats  # (leads,): the standard error of a sample
    beats: int

    @property
    def size(self) -> Floats:
        """Each lead's QRS from peak to trough."""
        return np.asarray(np.ptp(self.samples[:, QRS], axis=1))


def resampled(raw: Floats, rate_hz: float) -> Floats:
    """(leads, samples) at MEDIAN_RATE_HZ, low-passed at 40 Hz and in effect not high-passed."""
    return band_pass(raw, rate_hz, MEDIAN_RATE_HZ, _DRIFT_HZ)


def median_beat(samples: Floats, marks: Ints, chosen: Ints) -> MedianBeat | None:
    """The median of the `chosen` among the beats at `marks`; None if too few of them are alike.

    The baseline runs straight from each beat's PQ segment to the next.
    """
    inside = (marks >= BEFORE + _SLACK) & (marks < samples.shape[1] - AFTER - _SLACK)
    wanted = (np.bincount(chosen, minlength=len(marks)) > 0) & inside
    if wanted.sum() < FEWEST_BEATS:
        return None
    marks, likeness = _aligned(samples, marks, wanted)
    alike = likeness >= _LEAST_LIKENESS
    if (wanted & alike).sum() < max(FEWEST_BEATS, wanted.sum() / 3):
        return None
    knots = marks[alike]
    levels = samples.take(knots[:, None] + _PQ, axis=1, mode="clip").mean(axis=2)
    at = np.arange(samples.shape[1], dtype=float)
    baseline = np.array([np.interp(at, knots + _PQ.mean(), lead) for lead in levels], np.float32)
    firsts = marks[wanted & alike] - BEFORE
    beats = sliding_window_view(samples - baseline, BEFORE + AFTER, axis=1)[:, firsts]
    middle = np.median(beats, axis=1)
    spread = np.median(np.abs(beats[..., ::4] - middle[:, None, ::4]), axis=1).mean(axis=1)
    return MedianBeat(middle, _ERROR_PER_SPREAD * spread / np.sqrt(len(firsts)), len(firsts))


def _aligned(samples: Floats, marks: Ints, wanted: Ints) -> tuple[Ints, Floats]:
    """Marks moved to where each QRS best matches the usual one, and the correlation there."""
    width = QRS.stop - QRS.start
    reach = np.arange(-width // 2 - _SLACK, width // 2 + _SLACK + 1)
    slopes = np.diff(samples.take(marks[:, None] + reach, axis=1, mode="clip"))
    unmoved = slopes[:, wanted, _SLACK:-_SLACK]
    usual = np.median(unmoved, axis=1)
    # A lead counts by how well its beats agree, whatever its gain.
    unlike = np.mean((unmoved - usual[:, None]) ** 2, axis=(1, 2))
    weight = 1 / (unlike + 0.01 * np.mean(usual**2, axis=1) + 1e-30)
    shifted = sliding_window_view(slopes, width, axis=2)
    match = np.einsum("lbsw,lw->bs", shifted, usual * weight[:, None])
    best = match.argmax(axis=1)
    found = shifted[:, np.arange(len(marks)), best]
    energy = np.einsum("lbw,lbw,l->b", found, found, weight) * (weight @ np.sum(usual**2, axis=1))
    return marks + best - _SLACK, match.max(axis=1) / np.sqrt(energy + 1e-30)
