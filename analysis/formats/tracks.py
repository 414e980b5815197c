"""Joins runs of samples that a file stores apart, each with its own start and rate, into leads."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from analysis.common.arrays import Floats
from analysis.formats import limits
from analysis.formats.recording import Block


@dataclass(frozen=True)
class Track:
    leads: tuple[int, ...]  # the recording's lead for each of its columns
    start_s: float
    rate_hz: float
    frames: int
    read: Callable[[int, int], Floats]  # the frames from one number up to another

    @property
    def end_s(self) -> float:
        return self.start_s + self.frames / self.rate_hz


def read_frames(
    path: Path, kind: DTypeLike, offset: int, width: int, first: int, after: int
) -> NDArray[Any]:
    """(frames, width) of a file that has one sample of each channel in turn, from `offset` on."""
    at = offset + first * width * np.dtype(kind).itemsize
    return np.fromfile(path, kind, (after - first) * width, offset=at).reshape(-1, width)


def joined_blocks(tracks: Sequence[Track], leads: int, rate_hz: float) -> Iterator[Block]:
    """A slower track is interpolated to `rate_hz`. Time that no track covers is a gap."""
    origin_s = min(track.start_s for track in tracks)
    firsts = np.array([round((track.start_s - origin_s) * rate_hz) for track in tracks])
    afters = firsts + [round(track.frames * rate_hz / track.rate_hz) for track in tracks]
    step, first, length = limits.BLOCK_SAMPLES // leads, 0, int(afters.max())
    while first < length:
        first = max(first, int(firsts[afters > first].min()))
        after = min(first + step, int(afters[firsts <= first].max()))
        samples = np.full((after - first, leads), np.nan)
        for at in np.flatnonzero((firsts < after) & (afters > first)).tolist():
            low, high = max(first, firsts[at]), min(after, afters[at])
            own = _resampled(tracks[at], int(low - firsts[at]), int(high - firsts[at]), rate_hz)
            samples[low - first : high - first, tracks[at].leads] = own
        yield Block(first, samples, after / length)
        first = after


def _resampled(track: Track, first: int, after: int, rate_hz: float) -> Floats:
    if track.rate_hz == rate_hz:
        return track.read(first, after)
    places = np.arange(first, after) * (track.rate_hz / rate_hz)
    low = min(math.floor(places[0]), track.frames - 1)
    frames = track.read(low, min(math.ceil(places[-1]) + 1, track.frames))
    return np.stack([np.interp(places - low, np.arange(len(frames)), c) for c in frames.T], axis=1)
