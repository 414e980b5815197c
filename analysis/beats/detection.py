"""Finds beats in all leads at once, with the detector network."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats, Ints
from analysis.beats.tracking import likeliest_beats
from analysis.networks.runtime import Network
from analysis.quantiles import quantile
from analysis.signal.amplitude import cell_slopes
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ
from analysis.signal.smoothing import rolling_median
from analysis.spans import Spans, runs

FRAME_SAMPLES = 4  # the network gives one logit for this many samples
_LEAST_PROBABILITY = 0.12  # the labeller has the last word on each candidate
_LEAST_IF_DUE = 0.03
_LIKELY = 0.45
_REFRACTORY_FRAMES = 6  # 190 ms
_VERY_FAST_REFRACTORY_FRAMES = 4  # 125 ms, so that 320 bpm fits however the beats fall on frames
_VERY_FAST_CYCLE_FRAMES = 8  # 240 bpm
_LEAST_IF_VERY_FAST = 0.5
_NOISY = -2.3  # log noise
_STEEP = 0.35  # of the steepest tenth of the cells, which hold the QRS
_LEAST_IF_TRACKED = 0.02
_IF_TRACKED = 0.5  # the least probability of a peak that fits the rhythm and the usual QRS
_PIECE_CELLS = 2048  # longer pieces are no faster, and take more memory
_CONTEXT_CELLS = 16


@dataclass(frozen=True, eq=False)
class Candidates:
    time_s: Floats  # from the first sample
    probability: Floats
    log_noise: Floats  # (leads, cells): the noise's slope over the QRS's

    @classmethod
    def certain(cls, time_s: Floats, good: Flags) -> "Candidates":
        """From a detector that rates neither its beats nor the noise."""
        return cls(time_s, np.ones(len(time_s), np.float32), np.full(good.shape, -9, np.float32))

    @property
    def log_noise_at_beats(self) -> Floats:
        """(leads, beats)"""
        return self.log_noise[:, (self.time_s / CELL_S).astype(np.int64)]

    @property
    def likely_s(self) -> Floats:
        """Those that are taken for beats until the labeller has spoken."""
        return self.time_s[self.probability > _LIKELY]

    def chosen(self, kept: Flags) -> "Candidates":
        return Candidates(self.time_s[kept], self.probability[kept], self.log_noise)


def detect(scaled: Floats, good: Flags, detector: Network) -> Candidates:
    """Candidate beats in normalised (leads, samples), of which `good` (leads, cells) are read."""
    logits, log_noise = _run_in_pieces(scaled, good, detector)
    frames = _union(_peaks(logits, _LEAST_PROBABILITY), _very_fast_peaks(logits))
    frames = _with_search_back(frames, _peaks(logits, _LEAST_IF_DUE))
    frames, is_tracked = _tracked_in_noise(frames, logits, log_noise, scaled, good)
    at = _samples_of(frames)
    readable = good[:, at // CELL_SAMPLES].any(axis=0)
    probability = np.maximum(1 / (1 + np.exp(-logits[frames])), _IF_TRACKED * is_tracked)
    at = at[readable]
    time_s = _centres(scaled, at, _trust(log_noise[:, at // CELL_SAMPLES])) / RATE_HZ
    return Candidates(time_s, probability[readable].astype(np.float32), log_noise)


def _union(frames: Ints, more: Ints) -> Ints:
    """As `np.union1d`, which hashes them and takes five times as long."""
    both = np.sort(np.concatenate([frames, more]))
    return both[np.diff(both, prepend=-1) > 0]


def _samples_of(frames: Ints) -> Ints:
    return (frames * FRAME_SAMPLES + FRAME_SAMPLES // 2).astype(np.int64)


def _trust(log_noise: Floats) -> Floats:
    return np.asarray(np.exp(-2 * np.maximum(log_noise, -2.5)))


def _tracked_in_noise(
    frames: Ints, logits: Floats, log_noise: Floats, scaled: Floats, good: Flags
) -> tuple[Ints, Flags]:
    """`frames`, chosen anew where every lead is noisy, and which of them were chosen so."""
    least = np.where(good, log_noise, np.inf).min(axis=0)
    is_noisy = (least > _NOISY) & good.any(axis=0)
    if not is_noisy.any():
        return frames, np.zeros(len(frames), bool)
    peaks = _union(frames, _peaks(logits, _LEAST_IF_TRACKED, _VERY_FAST_REFRACTORY_FRAMES))
    # With no QRS to compare, a pause is rated as noisy too, and must not be filled by the rhythm.
    slopes = cell_slopes(scaled)
    is_steep = slopes > _STEEP * quantile(slopes, 0.9)[:, None]
    peaks = peaks[is_steep[:, _samples_of(peaks) // CELL_SAMPLES].any(axis=0)]
    at = _samples_of(peaks)
    cell = at // CELL_SAMPLES
    trust = _trust(log_noise[:, cell]) * good[:, cell] + 1e-9
    judged, chosen = likeliest_beats(scaled, at, logits[peaks], trust, is_noisy[cell])
    kept = _union(frames[~np.isin(frames, peaks[judged], kind="table")], peaks[chosen])
    return kept, np.isin(kept, peaks[chosen])


def _run_in_pieces(scaled: Floats, good: Flags, detector: Network) -> tuple[Floats, Floats]:
    logits, log_noise = [], []
    for first in range(0, good.shape[1], _PIECE_CELLS):
        low, high = max(first - _CONTEXT_CELLS, 0), first + _PIECE_CELLS + _CONTEXT_CELLS
        piece_logits, piece_noise = detector(
            signal=np.ascontiguousarray(scaled[None, :, low * CELL_SAMPLES : high * CELL_SAMPLES]),
            good=good[None, :, low:high].astype(np.float32),
        )
        kept = slice(first - low, first - low + _PIECE_CELLS)
        logits.append(piece_logits.reshape(-1, CELL_SAMPLES // FRAME_SAMPLES)[kept].ravel())
        log_noise.append(piece_noise[0, :, kept])
    return np.concatenate(logits), np.concatenate(log_noise, axis=1)


def _peaks(logits: Floats, least: float, refractory: int = _REFRACTORY_FRAMES) -> Ints:
    """Frames that are likely enough, and the likeliest within the refractory period."""
    beyond = np.full(refractory, -np.inf, logits.dtype)
    padded = np.concatenate([beyond, logits, beyond])
    is_peak = logits > np.float32(np.log(least / (1 - least)))
    for shift in range(refractory):
        is_peak &= logits > padded[shift:][: len(logits)]
        is_peak &= logits >= padded[refractory + 1 + shift :][: len(logits)]
    return np.flatnonzero(is_peak)


def _very_fast_peaks(logits: Floats) -> Ints:
    """Peaks that may be closer than the refractory period, since four in a row are so close."""
    frames = _peaks(logits, _LEAST_IF_VERY_FAST, _VERY_FAST_REFRACTORY_FRAMES)
    first, last = runs(np.diff(frames) <= _VERY_FAST_CYCLE_FRAMES)
    is_long = last - first >= 3
    in_run = Spans.merged(first[is_long], last[is_long]).contain(np.arange(len(frames)))
    return frames[in_run]


def _with_search_back(frames: Ints, faint: Ints) -> Ints:
    """Add the `faint` peaks that lie where the rhythm says that a beat is missing."""
    if len(frames) < 5:
        return frames
    faint = faint[(faint > frames[0]) & (faint < frames[-1])]
    gap, lengths = np.searchsorted(frames, faint) - 1, np.diff(frames)
    usual = rolling_median(lengths.astype(np.float32), 15)[gap]
    room = np.minimum(faint - frames[gap], frames[gap + 1] - faint)
    return _union(frames, faint[(lengths[gap] > 1.6 * usual) & (room > 0.7 * usual)])


def _centres(scaled: Floats, at: Ints, trust: Floats) -> Floats:
    """The centre of each QRS's energy, in fractions of a sample.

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
