"""Places the candidate beats and the P waves at the peaks of the encoder's marks."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d
from scipy.special import expit

from analysis.common.arrays import Flags, Floats, Ints
from analysis.model.encoding import MARK_SAMPLES, Encoding
from analysis.reading.atrial_activity import CLOSEST_P_WAVES_S
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ

_LEAST_QRS = 0.06  # the labeller has the last word on each candidate
_LIKELY_QRS = 0.5
_QRS_KERNEL = np.array([0.6, 0.9, 1, 0.9, 0.6]) / 2.4  # gives 1 for the target of a sure beat
_CLOSEST_QRS_MARKS = 4  # 125 ms, so that 320 bpm fits however the beats fall on the marks
_LEAST_P_WAVE = 0.3  # a mark's target is 1 only at the very peak, so plain waves reach about 0.9
_CLEAN = -2.5  # log noise, under which leads count alike


@dataclass(frozen=True, eq=False)
class Candidates:
    time_s: Floats  # from the first sample
    probability: Floats

    @classmethod
    def certain(cls, time_s: Floats) -> "Candidates":
        """From an annotation file, or from a detector that does not rate its beats."""
        return cls(time_s, np.ones(len(time_s), np.float32))

    @property
    def is_likely(self) -> Flags:
        """These are taken for beats until the labeller has spoken."""
        return self.probability > _LIKELY_QRS

    def intervals_s(self) -> tuple[Floats, Floats]:
        """From the likely beat before each, and to the likely one after; infinite if none."""
        bounded_s = np.r_[-np.inf, self.time_s[self.is_likely], np.inf]
        before = bounded_s.searchsorted(self.time_s, "left") - 1
        after = bounded_s.searchsorted(self.time_s, "right")
        return self.time_s - bounded_s[before], bounded_s[after] - self.time_s

    def chosen(self, kept: Flags) -> "Candidates":
        return Candidates(self.time_s[kept], self.probability[kept])


def detect(scaled: Floats, good: Flags, encoding: Encoding) -> Candidates:
    """In normalised (leads, samples), wherever a lead is `good`."""
    # The middle of a broad QRS is vague, which spreads its chance over more marks.
    chance = correlate1d(expit(encoding.qrs_logits), _QRS_KERNEL, mode="nearest")
    marks = _peaks(chance, _LEAST_QRS, _CLOSEST_QRS_MARKS)
    marks = marks[good[:, marks * MARK_SAMPLES // CELL_SAMPLES].any(axis=0)]
    at = marks * MARK_SAMPLES + MARK_SAMPLES // 2
    trust = lead_trust(encoding.log_noise[:, at // CELL_SAMPLES]) ** 2
    return Candidates(qrs_centres(scaled, at, trust) / RATE_HZ, chance[marks].clip(max=1))


def find_p_waves(good: Flags, encoding: Encoding) -> tuple[Floats, Floats]:
    """The time from the first sample, and the chance, of each. A parabola places the peak."""
    every = expit(encoding.p_wave_logits)
    marks = _peaks(every, _LEAST_P_WAVE, int(CLOSEST_P_WAVES_S * RATE_HZ / MARK_SAMPLES))
    marks = marks[(marks > 0) & (marks < len(every) - 1)]  # a peak has two sides
    marks = marks[good[:, marks * MARK_SAMPLES // CELL_SAMPLES].any(axis=0)]
    chance = every[marks + np.arange(-1, 2)[:, None]]
    before, at, after = np.log(chance + 1e-9)
    shift = (after - before) / (2 * (2 * at - before - after) + 1e-9)
    return (marks + 0.5 + shift) * MARK_SAMPLES / RATE_HZ, chance[1]


def lead_trust(log_noise: Floats) -> Floats:
    """One for a clean lead, and less in proportion to its noise."""
    return np.asarray(np.exp(_CLEAN - np.maximum(log_noise, _CLEAN)))


def qrs_centres(scaled: Floats, at: Ints, trust: Floats) -> Floats:
    """The centre of each QRS's energy, in fractions of a sample. `trust` is (leads, beats).

    Unlike the tallest peak, it does not jump between R and S waves of nearly equal height.
    """
    offsets = np.arange(-10, 11, dtype=np.float32)
    near = scaled.take(at[:, None] + offsets.astype(np.int64), axis=1, mode="clip")
    near -= (near[..., :1] + near[..., -1:]) / 2
    energy = np.square(np.einsum("lb,lbs->bs", trust, np.square(near)))
    shift = np.zeros(len(at), np.float32)
    for _ in range(2):
        weight = energy * np.exp(-np.square((offsets - shift[:, None]) / 7))
        shift = (weight * offsets).sum(axis=1) / (weight.sum(axis=1) + 1e-20)
    return np.clip(at + np.clip(shift, -8, 8).astype(np.float64), 0, scaled.shape[1] - 1)


def _peaks(chance: Floats, least: float, reach: int) -> Ints:
    """Marks that are likely enough, and the likeliest within `reach`."""
    is_highest = chance == maximum_filter1d(chance, 2 * reach + 1)
    marks = np.flatnonzero(is_highest & (chance > least))
    return marks[np.diff(marks, prepend=-reach - 1) > reach]
