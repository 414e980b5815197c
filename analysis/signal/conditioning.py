"""From the source's samples to the band-passed 128 Hz signal that the analysis reads."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from analysis.common.arrays import Flags, Floats, Ints

RATE_HZ = 128
CELL_SAMPLES = 32  # signal quality is judged in cells of a quarter second
CELL_S = CELL_SAMPLES / RATE_HZ
LOW_HZ, HIGH_HZ = 0.5, 40.0
_SETTLING_S, _PIECE_S = 4, 115  # with its margins, a piece has an FFT of 128 s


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
        padded = np.pad(self.samples, ((0, 0), (before, after)))
        return sliding_window_view(padded, before + after, axis=1)[:, self.index(time_s)]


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
    length = leads.shape[-1]
    if length > 4 * _PIECE_S * rate_hz and rate_hz % 1 == to_hz % 1 == 0 and low_hz >= LOW_HZ:
        joined = [
            band_pass(_pieces(lead, int(rate_hz)), rate_hz, to_hz, low_hz, high_hz)
            for lead in np.atleast_2d(leads)
        ]
        kept = slice(int(_SETTLING_S * to_hz), int((_SETTLING_S + _PIECE_S) * to_hz))
        whole = np.stack([each[:, kept] for each in joined]).reshape(*leads.shape[:-1], -1)
        return whole[..., : round(length * to_hz / rate_hz)]
    length_in, length_out = _fft_lengths(length, rate_hz, to_hz)
    looped = np.empty((*leads.shape[:-1], length_in), np.float32)
    edge, back = max(round(rate_hz / 4), 1), np.linspace(1, 0, length_in - length)
    filled = looped[..., :length]
    for row, lead in zip(np.atleast_2d(filled), np.atleast_2d(leads), strict=True):
        row[:] = fill_missing(lead)
    ends = filled[..., :edge], filled[..., -edge:]
    first, last = np.median(ends, axis=-1, keepdims=True)
    # The FFT joins the two ends, so lead the last level smoothly back to the first.
    looped[..., length:] = back * (last - first)
    filled -= first
    spectrum = fft.rfft(looped, norm="forward")[..., : length_out // 2 + 1]
    spectrum *= band_response(spectrum.shape[-1], rate_hz / length_in, low_hz, high_hz)
    filtered = fft.irfft(spectrum, length_out, norm="forward")
    return np.asarray(filtered[..., : round(length * to_hz / rate_hz)])


def _pieces(lead: Floats, rate_hz: int) -> Floats:
    """Rows that overlap. Many short FFTs take a quarter of the time of a long one."""
    lead = fill_missing(np.asarray(lead, np.float32))
    step, margin, edge = _PIECE_S * rate_hz, _SETTLING_S * rate_hz, max(round(rate_hz / 4), 1)
    padded = np.pad(lead, (margin, margin + -len(lead) % step), "median", stat_length=edge)
    return sliding_window_view(padded, step + 2 * margin)[::step]


def _fft_lengths(samples: int, rate_hz: float, to_hz: float) -> tuple[int, int]:
    """Padded lengths whose ratio is that of the two rates, so that time does not drift."""
    seconds = fft.next_fast_len(int(samples / rate_hz) + 1 + _SETTLING_S, real=True)
    candidates = round(seconds * to_hz) + np.arange(64)
    exact = candidates * rate_hz / to_hz
    best = int(np.argmin(np.abs(exact - np.rint(exact))))
    return round(float(exact[best])), int(candidates[best])


@lru_cache(maxsize=4)
def band_response(
    bins: int, step_hz: float, low_hz: float = LOW_HZ, high_hz: float = HIGH_HZ
) -> Floats:
    hz = np.arange(bins) * step_hz
    return np.asarray(hz**4 / (hz**4 + low_hz**4) / (1 + (hz / high_hz) ** 12), np.float32)
