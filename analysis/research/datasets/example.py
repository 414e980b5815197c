"""A stretch of ECG as every network is trained on it. Any label may be missing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.model.lead_state import LeadState
from analysis.research.simulator.label_sets import UNKNOWN, one_of
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ

BEATS, VF, STANDSTILL, HIDDEN, OTHER_SIGNAL = (one_of(each) for each in LeadState)
_STILL_AFTER_S, _STILL_BEFORE_S = 0.8, 0.4  # the beats on either side
_SHORTEST_STANDSTILL_S, _LONGEST_RR_S = 2.8, 1.6


@dataclass(frozen=True, eq=False)
class Example:
    """`classes`, `patterns` and `states` are label sets."""

    samples: Floats  # (leads, cells × CELL_SAMPLES), band-passed at RATE_HZ; perhaps no leads
    beat_s: Floats
    classes: Ints  # (beats,)
    has_beats: Flags  # (cells,): every beat in the cell is listed
    p_wave_s: Floats
    has_p_waves: Flags  # (cells,): likewise
    patterns: Ints  # (cells,)
    states: Ints  # (leads, cells)

    @classmethod
    def unlabelled(cls, samples: Floats) -> Example:
        cells = samples.shape[1] // CELL_SAMPLES
        return cls(
            samples[:, : cells * CELL_SAMPLES],
            np.empty(0),
            np.empty(0, np.uint8),
            np.zeros(cells, bool),
            np.empty(0),
            np.zeros(cells, bool),
            np.full(cells, UNKNOWN, np.uint8),
            np.full((len(samples), cells), UNKNOWN, np.uint8),
        )

    @property
    def cells(self) -> int:
        return len(self.has_beats)

    @property
    def duration_s(self) -> float:
        return self.cells * CELL_S

    @property
    def cell_s(self) -> Floats:
        return (np.arange(self.cells) + 0.5) * CELL_S

    @property
    def beat_samples(self) -> Ints:
        nearest = np.rint(self.beat_s * RATE_HZ).astype(np.int64)
        return np.asarray(np.minimum(nearest, self.cells * CELL_SAMPLES - 1))

    def cut(self, first_cell: int, cells: int) -> Example:
        kept = slice(first_cell, min(first_cell + cells, self.cells))
        bounds_s = np.array([kept.start, kept.stop]) * CELL_S
        beats, waves = (slice(*s.searchsorted(bounds_s)) for s in (self.beat_s, self.p_wave_s))
        return Example(
            self.samples[:, kept.start * CELL_SAMPLES : kept.stop * CELL_SAMPLES],
            self.beat_s[beats] - bounds_s[0],
            self.classes[beats],
            self.has_beats[kept],
            self.p_wave_s[waves] - bounds_s[0],
            self.has_p_waves[kept],
            self.patterns[kept],
            self.states[:, kept],
        )

    def with_beat_states(self, also: int = 0) -> Example:
        """Where the beats are listed, each lead shows them or a standstill, or else `also`."""
        bounded_s, cell_s = np.r_[-0.5, self.beat_s, self.duration_s + 0.5], self.cell_s
        following = bounded_s.searchsorted(cell_s)
        since_s, until_s = cell_s - bounded_s[following - 1], bounded_s[following] - cell_s
        is_still = (since_s > _STILL_AFTER_S) & (until_s > _STILL_BEFORE_S)
        is_still &= since_s + until_s > _SHORTEST_STANDSTILL_S
        states = np.where(since_s + until_s > _LONGEST_RR_S, BEATS | STANDSTILL, BEATS)
        states = np.where(is_still, STANDSTILL, states) | also
        return replace(self, states=np.where(self.has_beats, states, self.states).astype(np.uint8))
