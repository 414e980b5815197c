"""The median of like beats, with the baseline taken out but the ST segment left as it was."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.quantiles import median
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
    return np.stack([band_pass(lead, rate_hz, MEDIAN_RATE_HZ, _DRIFT_HZ) for lead in raw])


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
    at = marks[wanted & alike, None] + np.arange(-BEFORE, AFTER)
    baseline = np.stack([np.interp(at, knots + _PQ.mean(), lead) for lead in levels])
    beats = samples[:, at] - baseline.astype(np.float32)
    middle = median(beats, axis=1)
    spread = median(np.abs(beats - middle[:, None])[:, :, ::4], axis=1).mean(axis=1)
    return MedianBeat(middle, 1.86 * spread / np.sqrt(len(at)), len(at))  # 1.48 × 1.25, if normal


def _aligned(samples: Floats, marks: Ints, wanted: Ints) -> tuple[Ints, Floats]:
    """Marks moved to where each QRS best matches the usual one, and the correlation there."""
    width = QRS.stop - QRS.start
    reach = np.arange(-width // 2 - _SLACK, width // 2 + _SLACK + 1)
    slopes = np.diff(samples.take(marks[:, None] + reach, axis=1, mode="clip"))
    usual = median(slopes[:, wanted, _SLACK:-_SLACK], axis=1)
    # A lead counts by how well its beats agree, whatever its gain.
    unlike = np.mean((slopes[:, wanted, _SLACK:-_SLACK] - usual[:, None]) ** 2, axis=(1, 2))
    weight = 1 / (unlike + 0.01 * np.mean(usual**2, axis=1) + 1e-30)
    shifted = np.lib.stride_tricks.sliding_window_view(slopes, width, axis=2)
    match = np.einsum("lbsw,lw->bs", shifted, usual * weight[:, None])
    best = match.argmax(axis=1)
    found = shifted[:, np.arange(len(marks)), best]
    energy = np.einsum("lbw,lbw,l->b", found, found, weight) * (weight @ np.sum(usual**2, axis=1))
    return marks + best - _SLACK, match.max(axis=1) / np.sqrt(energy + 1e-30)
