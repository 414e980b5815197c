"""The part of a stream that is held in memory."""

from typing import Protocol

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats.recording import Header
from analysis.rhythm.changed_signal import samples_between


class Received(Protocol):
    """All that a stream has received, wherever that is kept."""

    def read(self, first: int, after: int) -> Floats:
        """float32 (leads, after - first); NaN where nothing has arrived."""

    def next_present(self, first: int) -> int:
        """The number of the first sample, from `first` on, that has arrived."""


class SignalWindow:
    """Reads like a SignalStore that ends where the window does."""

    def __init__(self, header: Header, received: Received) -> None:
        self.header, self._received = header, received
        self._first, self._samples = 0, np.empty((len(header.leads), 0), np.float32)

    @property
    def length(self) -> int:
        return self._first + int(self._samples.shape[1])

    @property
    def start_s(self) -> float:
        return self._first / self.header.rate_hz

    def move(self, first: int, after: int) -> None:
        """Hold these samples, and fetch only those that are not held already."""
        low, high = max(first, self._first), min(after, self.length)
        if low >= high:
            low = high = first
        parts = [self.read_samples(low, high)]
        if first < low:
            parts.insert(0, self._received.read(first, low))
        if high < after:
            parts.append(self._received.read(high, after))
        self._first, self._samples = first, np.concatenate(parts, axis=1)

    def forget_from(self, first: int) -> None:
        self._samples = self._samples[:, : max(first - self._first, 0)]

    def read(self, start_s: float, end_s: float) -> Floats:
        rate_hz = self.header.rate_hz
        return self.read_samples(round(start_s * rate_hz), round(end_s * rate_hz))

    def read_samples(self, first: int, after: int, leads: slice = slice(None)) -> Floats:
        return samples_between(self._samples[leads], first - self._first, after - self._first)
