"""A stretch of signal as it might have been recorded on another day, or by another device."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats.recording import Header
from analysis.signal.leads import SignalSource

_HISS_MV = 0.01
_CUT_AT_START = 25  # a recording's own start is cut so much less, or an episode there would go


@dataclass(frozen=True)
class Change:
    """None of these alters a diagnosis."""

    cut_s: float  # from the start, which moves every frame of the networks
    speed: float
    is_inverted: bool = False  # and the leads are in reverse order
    has_hiss: bool = False


CHANGES = (
    Change(0.37, 1.04, is_inverted=True),
    Change(1.11, 0.96, has_hiss=True),
    Change(2.23, 1.0, is_inverted=True, has_hiss=True),
    Change(3.05, 1.02),
    Change(4.19, 0.98, is_inverted=True),
    Change(4.81, 1.0, has_hiss=True),
)


@dataclass(frozen=True, eq=False)
class ChangedSignal:
    """A SignalSource in memory, whose time starts at zero."""

    header: Header
    samples: Floats  # (leads, samples)
    start_s: float  # in the original
    speed: float

    @classmethod
    def of(
        cls, source: SignalSource, start_s: float, end_s: float, change: Change
    ) -> ChangedSignal:
        rate_hz, leads = source.header.rate_hz, source.header.leads
        first = round(max(start_s + change.cut_s, change.cut_s / _CUT_AT_START) * rate_hz)
        samples = source.read_samples(first, round(end_s * rate_hz))
        if change.has_hiss:
            # A flat or clipped lead stays so, since that is how it is known.
            is_live = np.diff(samples, prepend=samples[:, :1]) != 0
            is_live &= np.array([[lead.calibrated] for lead in leads])
            hiss = np.random.default_rng(0).standard_normal(samples.shape, np.float32)
            samples = samples + _HISS_MV * hiss * is_live
        if change.is_inverted:
            samples, leads = -samples[::-1], leads[::-1]
        played_hz = round(rate_hz * change.speed)
        header = replace(source.header, rate_hz=played_hz, leads=leads)
        return cls(header, samples, first / rate_hz, played_hz / rate_hz)

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration_s(self) -> float:
        return self.length / self.header.rate_hz

    def own_time_s(self, original_s: Floats) -> Floats:
        return (original_s - self.start_s) / self.speed

    def read(self, start_s: float, end_s: float) -> Floats:
        rate_hz = self.header.rate_hz
        return self.read_samples(round(start_s * rate_hz), round(end_s * rate_hz))

    def read_samples(self, first: int, after: int, leads: slice = slice(None)) -> Floats:
        return samples_between(self.samples[leads], first, after)


def samples_between(held: Floats, first: int, after: int) -> Floats:
    """A copy of `held[:, first:after]`, with NaN past either end."""
    values = np.full((len(held), max(after - first, 0)), np.nan, np.float32)
    low, high = max(first, 0), min(after, held.shape[1])
    if low < high:
        values[:, low - first : high - first] = held[:, low:high]
    return values
