"""The beats of a recording, as parallel arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.columns import Growing

ATRIAL_FEATURES = 1
SHAPE_FEATURES = 32
NO_TEMPLATE = -1


class BeatClass(IntEnum):
    N = 0
    S = 1
    V = 2
    F = 3
    PACED = 4
    Q = 5

    @property
    def symbol(self) -> str:
        """The WFDB annotation code."""
        return "NSVF/Q"[self]

    @property
    def public_name(self) -> str:
        """As the JSON, the tables and the APIs give it."""
        return "paced" if self is BeatClass.PACED else self.name


ARTEFACT = len(BeatClass)  # the labeller's output after the classes: not a beat at all

# WFDB beat codes by AAMI class. Escape beats count as S, as in the standard's bxb program.
CLASS_OF_SYMBOL = {
    symbol: label
    for label, symbols in zip(BeatClass, ["NLRB", "AaJSejn", "VEr", "F", "/f", "Q?"], strict=True)
    for symbol in symbols
}


@dataclass(frozen=True, eq=False)
class Beats:
    time_s: Floats  # float64, ascending
    label: Ints  # uint8 BeatClass
    confidence: Floats  # float32: the probability that the beat is real and its label right
    template: Ints  # int32 group of like shapes, or NO_TEMPLATE
    atrial: Floats  # float16 (beats, ATRIAL_FEATURES); NaN where there is no signal to judge
    shape: Floats  # float16 (beats, SHAPE_FEATURES); NaN where there is no signal to judge

    @classmethod
    def at(cls, time_s: ArrayLike, label: ArrayLike = BeatClass.N) -> Beats:
        """Beats known only by time and class, as an annotation file or a reviewer gives them."""
        time = np.asarray(time_s, np.float64)
        return cls(
            time_s=time,
            label=np.broadcast_to(np.asarray(label, np.uint8), time.shape).copy(),
            confidence=np.ones(len(time), np.float32),
            template=np.full(len(time), NO_TEMPLATE, np.int32),
            atrial=np.full((len(time), ATRIAL_FEATURES), np.nan, np.float16),
            shape=np.full((len(time), SHAPE_FEATURES), np.nan, np.float16),
        )

    @classmethod
    def joined(cls, parts: Sequence[Beats]) -> Beats:
        """The parts one after another, in the order given."""
        every = [cls.at([]), *parts]
        return cls(*(np.concatenate([getattr(p, f.name) for p in every]) for f in fields(cls)))

    @classmethod
    def gathered(cls, parts: Iterable[Beats]) -> Beats:
        """As `joined`, but takes each part as it comes, so that no beat is held twice."""
        beats = Growing(cls.at([]))
        for part in parts:
            beats.add(part)
        return beats.whole()

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: Flags | Ints | slice) -> Beats:
        return Beats(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def without_shapes(self) -> Beats:
        return replace(self, shape=np.empty((len(self), 0), np.float16))

    def between(self, start_s: float, end_s: float) -> Beats:
        """Those from `start_s` up to, but not at, `end_s`."""
        first, after = np.searchsorted(self.time_s, [start_s, end_s])
        return self[first:after]
