"""Intervals and ST levels of successive median beats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from analysis.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class IntervalSeries:
    """One row for each median beat. NaN is a value that could not be measured."""

    time_s: Floats  # the middle of the stretch that the median beat stands for
    rr_ms: Floats
    pr_ms: Floats
    qrs_ms: Floats
    qt_ms: Floats
    st_mv: Floats  # (rows, leads); NaN for an uncalibrated lead

    @classmethod
    def empty(cls, leads: int) -> IntervalSeries:
        none = np.empty(0)
        return cls(none, none, none, none, none, np.empty((0, leads)))

    @classmethod
    def joined(cls, parts: Sequence[IntervalSeries]) -> IntervalSeries:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.time_s)
