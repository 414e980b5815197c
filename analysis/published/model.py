"""What a paper's module must say for its model to be trained, scored and run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn

from analysis.common.arrays import Flags, Floats, Ints
from analysis.published.lead import AnnotatedLead

Classes = Mapping[str, str]  # each class's name and its WFDB beat codes
Predictor = Callable[[Floats], Floats]  # (examples, samples) to (examples, classes) probabilities

AAMI: Classes = {
    "N": "NLRej",
    "S": "AaJS",
    "V": "VE",
    "F": "F",
    "Q": "Q/f",
}  # as most papers have it


def class_numbers(classes: Classes, symbol: NDArray[np.str_]) -> Ints:
    """The class of each beat code, or -1 if it has none."""
    number = {code: index for index, codes in enumerate(classes.values()) for code in codes}
    return np.array([number.get(each, -1) for each in symbol.tolist()], np.int64)


@dataclass(frozen=True, eq=False)
class Examples:
    segments: Floats  # float32 (examples, samples)
    label: Ints

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(
            np.concatenate([part.segments for part in parts], dtype=np.float32),
            np.concatenate([part.label for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.label)

    def __getitem__(self, chosen: Flags | Ints) -> "Examples":
        return Examples(self.segments[chosen], self.label[chosen])

    def at_most(self, count: int, chance: Generator) -> "Examples":
        return self[chance.permutation(len(self))[:count]]

    def by_class(self) -> list["Examples"]:
        return [self[self.label == label] for label in np.unique(self.label)]


def _shuffled(label: Ints, chance: Generator) -> Ints:
    return chance.permutation(len(label))


@dataclass(frozen=True)
class Recipe:
    """One network, and how it learns. The optimiser is Adam, and the loss cross-entropy."""

    network: Callable[[], nn.Module]  # gives logits
    batch: int
    rate: float
    present: Callable[[Tensor], Tensor] = Tensor.contiguous  # segments to the network's input
    epoch: Callable[[Ints, Generator], Ints] = _shuffled  # labels to the examples of one pass
    weight_decay: float = 0.0
    is_heavy: bool = False  # runs in bfloat16 where the processor has it


@dataclass(frozen=True)
class LearnedDetector:
    recipe: Recipe
    examples: Callable[[AnnotatedLead], Examples]
    detect: Callable[[Floats, Predictor], Ints]


@dataclass(frozen=True)
class RecordSplit:
    train: Sequence[str]
    test: Sequence[str]


@dataclass(frozen=True)
class BeatSplit:
    """The records' beats are pooled and dealt at random, so the test patients were trained on."""

    records: Sequence[str]
    train_share: float
    test_share: float


@dataclass(frozen=True)
class EndToEnd:
    """DS1 to DS2 with the method's own detector; a missed or false beat counts as an error."""

    tolerance: int  # samples


@dataclass(frozen=True)
class DetectorTrial:
    """How a paper scored its detector."""

    claim: str
    records: Sequence[str]
    first_s: float  # only this much of each record
    tolerance: int  # samples


@dataclass(frozen=True)
class View:
    """The classes in which a claim was made: the network's own, or groups of them."""

    classes: Classes
    claim_percent: float


@dataclass(frozen=True)
class Model:
    name: str
    paper: str  # the models of one paper share one budget
    title: str
    detector: Callable[[Floats], Ints] | LearnedDetector
    cut: Callable[[Floats, Ints], Floats]  # a lead and all its beats, to a segment for each
    recipe: Recipe
    views: Sequence[View]  # the first has the network's classes
    protocol: RecordSplit | BeatSplit | EndToEnd
    select: Callable[[Examples, Generator], Examples] | None = None  # balances, before any split
    detector_trial: DetectorTrial | None = None
    is_quantised: bool = False
    full_size: Callable[[], nn.Module] | None = None  # as published, if ours is narrower

    @property
    def classes(self) -> Classes:
        return self.views[0].classes
