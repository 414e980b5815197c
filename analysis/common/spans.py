"""Sets of time spans, and the set algebra on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.common.arrays import Flags, Floats, Ints


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """The first index of each run of True, and the index after its last."""
    bounded = np.zeros(len(flags) + 2, bool)
    bounded[1:-1] = flags
    (edges,) = (bounded[1:] != bounded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def flags_of_runs(first: Ints, after: Ints, length: int) -> Flags:
    """The reverse of `runs`. They must ascend and not overlap, but may be empty or touch."""
    lengths = np.diff(np.column_stack([first, after]).ravel(), prepend=0, append=length)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def in_runs(flags: Flags, shortest: int) -> Flags:
    """True where at least `shortest` are True in a row."""
    return Spans.from_flags(flags, 1).lasting(shortest).contain(np.arange(len(flags)) + 0.5)


def _after(first: float, values: Floats) -> Floats:
    """`np.r_` takes ten times as long, which on a few spans is most of the work."""
    return np.concatenate([[first], values])


@dataclass(frozen=True, eq=False)
class Spans:
    """Sorted spans that neither overlap nor touch, in seconds from the recording's start."""

    start_s: Floats
    end_s: Floats

    @classmethod
    def merged(cls, start_s: ArrayLike, end_s: ArrayLike, bridge_s: float = 0.0) -> Spans:
        """The union of spans in any order. Holes of at most `bridge_s` are closed."""
        start, end = np.asarray(start_s, float), np.asarray(end_s, float)
        is_span = end > start
        start, end = start[is_span], end[is_span]
        if len(start) < 2:
            return cls(start, end)
        order = np.argsort(start, kind="stable")
        start, reach = start[order], np.maximum.accumulate(end[order])
        parted = np.ones(len(start) + 1, bool)  # before each span, and after the last
        parted[1:-1] = start[1:] > reach[:-1] + bridge_s
        return cls(start[parted[:-1]], reach[parted[1:]])

    @classmethod
    def of(cls, *pairs: tuple[float, float]) -> Spans:
        return cls.merged([pair[0] for pair in pairs], [pair[1] for pair in pairs])

    @classmethod
    def union(cls, sets: Iterable[Spans]) -> Spans:
        parts = [part for part in sets if len(part)]
        if not parts:
            return cls(np.empty(0), np.empty(0))
        return cls.merged(
            np.concatenate([part.start_s for part in parts]),
            np.concatenate([part.end_s for part in parts]),
        )

    @classmethod
    def from_flags(cls, flags: ArrayLike, step_s: float, start_s: float = 0.0) -> Spans:
        """Where `flags`, one for each `step_s` from `start_s` on, are True."""
        first, after = runs(np.asarray(flags))
        return cls(start_s + first * float(step_s), start_s + after * float(step_s))

    def __len__(self) -> int:
        return len(self.start_s)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.start_s.tolist(), self.end_s.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spans) and list(self) == list(other)

    def __or__(self, other: Spans) -> Spans:
        return Spans.union([self, other])

    def __and__(self, other: Spans) -> Spans:
        if not len(self) or not len(other):
            return Spans.union([])
        return _outside(self._holes(), other._holes())

    def __sub__(self, other: Spans) -> Spans:
        if not len(self) or not len(other):
            return Spans.union([self])
        return _outside(self._holes(), (other.start_s, other.end_s))

    def complement(self) -> Spans:
        return Spans.merged(*self._holes())

    def _holes(self) -> tuple[Floats, Floats]:
        return _after(-np.inf, self.end_s), np.concatenate([self.start_s, [np.inf]])

    @property
    def total_s(self) -> float:
        return float(np.sum(self.end_s - self.start_s))

    def bridged(self, hole_s: float) -> Spans:
        """With every hole of at most `hole_s` closed."""
        return Spans.merged(self.start_s, self.end_s, hole_s)

    def widened(self, by_s: float) -> Spans:
        return Spans.merged(self.start_s - by_s, self.end_s + by_s)

    def lasting(self, shortest_s: float) -> Spans:
        kept = self.end_s - self.start_s >= shortest_s
        return Spans(self.start_s[kept], self.end_s[kept])

    def cover(self, start_s: ArrayLike, end_s: ArrayLike) -> Flags:
        """For each given span: does it lie wholly inside one of these?"""
        reach = _after(-np.inf, self.end_s)
        latest = np.searchsorted(self.start_s, np.asarray(start_s, float), side="right")
        return np.asarray(np.asarray(end_s, float) <= reach[latest])

    def contain(self, time_s: ArrayLike) -> Flags:
        return self.cover(time_s, time_s)

    def seconds_within(self, start_s: ArrayLike, end_s: ArrayLike) -> Floats:
        """For each given span: how many of its seconds lie inside these."""
        return np.asarray(self._seconds_before(end_s) - self._seconds_before(start_s))

    def _seconds_before(self, time_s: ArrayLike) -> Floats:
        time = np.asarray(time_s, float)
        begun = np.searchsorted(self.start_s, time, side="right")
        whole = _after(0.0, np.cumsum(self.end_s - self.start_s))[begun]
        return np.asarray(whole - np.maximum(_after(-np.inf, self.end_s)[begun] - time, 0))


def _outside(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> Spans:
    """The time in neither. Each is the starts and the ends of some spans."""
    either = Spans.merged(np.concatenate([one[0], other[0]]), np.concatenate([one[1], other[1]]))
    start_s, end_s = either._holes()
    is_span = end_s > start_s
    return Spans(start_s[is_span], end_s[is_span])
