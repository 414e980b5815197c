"""From the source's samples to the band-passed 128 Hz signal that the analysis reads."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from analysis.arrays import Flags, Floats, Ints
from analysis.quantiles import median
from analysis.sliding import around_each, sliding

RATE_HZ = 128
CELL_SAMPLES = 32  # signal quality is judged in cells of a quarter second
CELL_S = CELL_SAMPLES / RATE_HZ
LOW_HZ, HIGH_HZ = 0.5, 40.0
_SETTLING_S = 4
_BLOCK_S = 64
_ROWS_AT_ONCE = 4  # NumPy transforms four rows in the time that one more would take


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A stretch of every lead at RATE_HZ, band-passed, in the source's units, with no NaN."""

    samples: Floats  # float32 (leads, cells × CELL_SAMPLES)
    start_s: float
    good: Flags  # (leads, cells): False where the lead cannot be read

    @property
    def end_s(self) -> float:
        return self.start_s + float(self.samples.shape[1]) / RATE_HZ

    @property
    def cell_s(self) -> Floats:
        """The time of each cell's middle."""
        return self.start_s + (np.arange(self.good.shape[1]) + 0.5) * CELL_S

    def index(self, time_s: Floats) -> Ints:
        """The sample nearest each time."""
        nearest = np.rint((time_s - self.start_s) * RATE_HZ).astype(np.int64)
        return np.asarray(np.minimum(np.maximum(nearest, 0), self.samples.shape[1] - 1))

    def good_at(self, time_s: Floats) -> Flags:
        """(leads, times): is the lead readable then?"""
        return self.good.take(self.index(time_s) // CELL_SAMPLES, axis=1)

    def windows(self, time_s: Floats, before: int, after: int) -> Floats:
        """(leads, times, before + after) samples around each time; zero past the ends."""
        return around_each(self.samples, before, after)[:, self.index(time_s)]


def fill_missing(lead: Floats) -> Floats:
    """Replace NaN by a straight line between the samples on either side."""
    missing = np.isnan(lead)
    if not missing.any():
        return lead
    if missing.all():
        return np.zeros_like(lead)
    beside = np.flatnonzero(~missing & (np.r_[missing[1:], False] | np.r_[False, missing[:-1]]))
    filled = lead.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), beside, lead[beside])
    return filled


def band_pass(
    leads: Floats,
    rate_hz: float,
    to_hz: float = RATE_HZ,
    low_hz: float = LOW_HZ,
    high_hz: float = HIGH_HZ,
) -> Floats:
    """Filter one lead, or (leads, samples), with no phase shift, and resample it to `to_hz`.

    The response is that of Butterworth filters run forwards and backwards: second order below,
    sixth order above. Missing samples are bridged first. Returns float32.
    """

    def filtered(looped: Floats, length_out: int) -> Floats:
        length_in = looped.shape[-1]
        # With a scale of one, NumPy would work in float64 and take four times as long.
        spectrum = np.fft.rfft(looped, norm="forward")[..., : length_out // 2 + 1]
        response = band_response(spectrum.shape[-1], rate_hz / length_in, low_hz, high_hz)
        spectrum *= response * np.float32(length_out)
        return np.fft.irfft(spectrum, length_out)

    def in_blocks(lead: Floats, first: Floats, last: Floats) -> Floats:
        """Overlapping blocks fit the processor's cache, and go four times as fast."""
        lap, step = _SETTLING_S * int(rate_hz), (_BLOCK_S - 2 * _SETTLING_S) * int(rate_hz)
        padded = np.empty(2 * lap + length + -length % (_ROWS_AT_ONCE * step), np.float32)
        padded[:lap], padded[lap + length :] = 0, last - first
        np.subtract(lead, first, out=padded[lap : lap + length])
        blocks, lap_out = sliding(padded, step + 2 * lap)[::step], _SETTLING_S * int(to_hz)
        return filtered(blocks, _BLOCK_S * int(to_hz))[:, lap_out:-lap_out].ravel()[:wanted]

    filled = [fill_missing(lead) for lead in np.atleast_2d(np.asarray(leads, np.float32))]
    length = leads.shape[-1]
    edge, wanted = min(max(1, round(rate_hz / 4)), length), round(length * to_hz / rate_hz)
    ends = median(np.array([(lead[:edge], lead[-edge:]) for lead in filled]))
    is_whole = float(rate_hz).is_integer() and float(to_hz).is_integer()
    if is_whole and low_hz >= LOW_HZ and length > 4 * _BLOCK_S * rate_hz:
        rows = [in_blocks(lead, *pair) for lead, pair in zip(filled, ends, strict=True)]
        return rows[0] if leads.ndim == 1 else np.stack(rows)

    length_in, length_out = _fft_lengths(length, rate_hz, to_hz, is_whole)
    spare = -len(filled) % _ROWS_AT_ONCE if len(filled) > 1 else 0
    looped = np.zeros((len(filled) + spare, length_in), np.float32)
    # The FFT joins the two ends, so lead the last level smoothly back to the first.
    back = np.linspace(1, 0, length_in - length, dtype=np.float32)
    for row, lead, (first, last) in zip(looped, filled, ends, strict=False):
        row[:length], row[length:] = lead - first, back * (last - first)
    return filtered(looped, length_out)[0 if leads.ndim == 1 else slice(len(filled)), :wanted]


@lru_cache(maxsize=16)
def _fft_lengths(samples: int, rate_hz: float, to_hz: float, is_whole: bool) -> tuple[int, int]:
    """Padded lengths whose ratio is that of the two rates, so that time does not drift."""
    least_s = int(samples / rate_hz) + 1 + _SETTLING_S
    seconds = next(each for each in count(least_s) if 30**30 % each == 0)  # the FFT's quick lengths
    if is_whole:
        return seconds * int(rate_hz), seconds * int(to_hz)
    candidates = round(seconds * to_hz) + np.arange(64)
    exact = candidates * rate_hz / to_hz
    best = int(np.argmin(np.abs(exact - np.rint(exact))))
    return round(float(exact[best])), int(candidates[best])


@lru_cache(maxsize=4)
def band_response(bins: int, step_hz: float, low_hz: float = LOW_HZ, high_hz: float = HIGH_HZ) -> Floats:
    hz = np.arange(bins) * step_hz
    return np.asarray(hz**4 / (hz**4 + low_hz**4) / (1 + (hz / high_hz) ** 12), np.float32)
