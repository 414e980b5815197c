"""A classifier's answers beside the truth, and the measures that the papers take of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.array_files import Arrays
from analysis.common.arrays import Flags, Floats, Ints
from analysis.published.lead import RATE_HZ
from analysis.published.model import Classes, class_numbers
from analysis.research.evaluate.matching import LEARNING_S, Share


@dataclass(frozen=True, eq=False)
class Roc:
    false_positive_rate: Floats
    sensitivity: Floats

    @classmethod
    def of(cls, is_true: Flags, score: Floats) -> "Roc | None":
        """None if the class is all of the beats, or none of them."""
        if is_true.all() or not is_true.any():
            return None
        _, rank = np.unique(-score, return_inverse=True)  # equal scores make one step
        false, true = (np.r_[0, np.bincount(rank, each).cumsum()] for each in (~is_true, is_true))
        return cls(false / false[-1], true / true[-1])

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.sensitivity, self.false_positive_rate))


@dataclass(frozen=True, eq=False)
class Outcome:
    names: Sequence[str]
    counts: Ints  # by (true, given) class; a further row and column hold false and missed beats
    curves: Sequence[Roc | None]

    @classmethod
    def of(cls, own: Classes, view: Classes, label: Ints, probability: Floats) -> "Outcome":
        """`label` counts in `view`, and `probability` in the network's `own` classes."""
        group = class_numbers(view, np.array([codes[0] for codes in own.values()]))
        counts = np.zeros((len(view) + 1, len(view) + 1), np.int64)
        np.add.at(counts, (label, group[probability.argmax(axis=1)]), 1)
        curves = [
            Roc.of(label == each, probability[:, group == each].sum(axis=1))
            for each in range(len(view))
        ]
        return cls(list(view), counts, curves)

    @classmethod
    def of_found_beats(cls, own: Classes, view: Classes, scores: Arrays) -> "Outcome":
        """The beats that were detected, from minute 5 on, and whose class the model knows."""
        label = class_numbers(view, scores["symbol"])
        is_late = scores["true_at"] >= LEARNING_S * RATE_HZ
        kept = (label >= 0) & is_late & ~np.isnan(scores["found_at"])
        return cls.of(own, view, label[kept], scores["probability"][kept])

    @classmethod
    def end_to_end(cls, own: Classes, view: Classes, scores: Arrays, tolerance: int) -> "Outcome":
        """A beat placed beyond `tolerance` samples is both a missed beat and a false one."""
        label, probability = class_numbers(view, scores["symbol"]), scores["probability"]
        is_close = np.abs(scores["true_at"] - scores["found_at"]) <= tolerance
        is_false = ~is_close & ~np.isnan(scores["found_at"])
        kept = is_close & (label >= 0)
        outcome = cls.of(own, view, label[kept], probability[kept])
        false = cls.of(own, view, np.full(is_false.sum(), len(view)), probability[is_false])
        outcome.counts[-1] = false.counts[-1]
        np.add.at(outcome.counts[:, -1], label[~is_close & (label >= 0)], 1)
        return outcome

    @property
    def has_detection_errors(self) -> bool:
        return bool(self.counts[-1].any() or self.counts[:, -1].any())

    @property
    def accuracy(self) -> float | None:
        return Share(int(self.counts.trace()), int(self.counts.sum())).percent

    @property
    def mean_sensitivity(self) -> float | None:
        """The accuracy if every class were equally common. A class with no beats is left out."""
        each = (self.measures(number)["Se"].percent for number in range(len(self.names)))
        present = [percent for percent in each if percent is not None]
        return float(np.mean(present)) if present else None

    def measures(self, number: int) -> dict[str, Share]:
        """Of one class against the rest."""
        hit, total = int(self.counts[number, number]), int(self.counts.sum())
        true, given = int(self.counts[number].sum()), int(self.counts[:, number].sum())
        rejected = total - true - given + hit
        return {
            "Se": Share(hit, true),
            "Sp": Share(rejected, total - true),
            "+P": Share(hit, given),
            "-P": Share(rejected, total - given),
            "FDR": Share(given - hit, given),
            "FPR": Share(given - hit, total - true),
            "F1": Share(2 * hit, true + given),
        }
