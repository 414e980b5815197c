"""The runs of a comparison: each is one model under one protocol, with its folder and its data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np

from analysis.published.lead import AnnotatedLead, read_lead
from analysis.published.model import (
    BeatSplit,
    EndToEnd,
    Examples,
    LearnedDetector,
    Model,
    Recipe,
    RecordSplit,
    class_numbers,
)
from analysis.published.papers import MODELS
from analysis.published.trained import CLASSIFIER, DETECTOR
from analysis.research.datasets.patients import DS1


class Protocol(StrEnum):
    PAPER = "paper"
    UNSEEN = "ds1-ds2"


@dataclass(frozen=True)
class Setting:
    data_dir: Path
    out: Path
    budget_s: float  # of CPU, for each paper
    seed: int

    def record(self, name: str) -> Path:
        return self.data_dir / "mitdb" / name


@dataclass(frozen=True)
class Run:
    setting: Setting
    model_name: str
    protocol: Protocol

    @property
    def model(self) -> Model:
        return MODELS[self.model_name]

    @property
    def folder(self) -> Path:
        return self.setting.out / self.model_name / self.protocol

    @property
    def recipes(self) -> dict[str, Recipe]:
        """The networks to train, by part."""
        detector = self.model.detector
        learned = {DETECTOR: detector.recipe} if isinstance(detector, LearnedDetector) else {}
        return {CLASSIFIER: self.model.recipe, **learned}

    @property
    def network_budget_s(self) -> float:
        """A paper's budget is shared equally among all the networks trained for it."""
        siblings = runs_of(self.setting, [self.model.paper])
        return self.setting.budget_s / sum(len(run.recipes) for run in siblings)

    def work_file(self, name: str) -> Path:
        return self.setting.out / "checkpoints" / f"{self.model_name}-{self.protocol}-{name}"

    def training_set(self, part: str) -> Examples:
        model, split = self.model, self.model.protocol
        if part == DETECTOR and isinstance(model.detector, LearnedDetector):
            return self._selected(self._gather(DS1, model.detector.examples))
        if self.protocol is Protocol.UNSEEN or isinstance(split, EndToEnd):
            return self._selected(self._gather(DS1, self._beats))
        if isinstance(split, RecordSplit):
            return self._selected(self._gather(split.train, self._beats))
        return self._dealt(split)[0]

    def papers_test_set(self) -> Examples:
        split = self.model.protocol
        assert not isinstance(split, EndToEnd)
        if isinstance(split, RecordSplit):
            return self._gather(split.test, self._beats)
        return self._dealt(split)[1]

    def _dealt(self, split: BeatSplit) -> tuple[Examples, Examples]:
        chance = np.random.default_rng([self.setting.seed, 1])
        train, test = [], []
        for each in self._selected(self._gather(split.records, self._beats)).by_class():
            order = chance.permutation(len(each))
            tested = round(split.test_share * len(each))
            test.append(each[order[:tested]])
            train.append(each[order[tested:][: round(split.train_share * len(each))]])
        return Examples.joined(train), Examples.joined(test)

    def _selected(self, examples: Examples) -> Examples:
        select = self.model.select
        return select(examples, np.random.default_rng(self.setting.seed)) if select else examples

    def _gather(self, names: Sequence[str], cut: Callable[[AnnotatedLead], Examples]) -> Examples:
        return Examples.joined([cut(read_lead(self.setting.record(name))) for name in names])

    def _beats(self, record: AnnotatedLead) -> Examples:
        label = class_numbers(self.model.classes, record.symbol)
        return Examples(self.model.cut(record.lead, record.at), label)[label >= 0]


def runs_of(setting: Setting, papers: Sequence[str]) -> list[Run]:
    """A paper whose own protocol is DS1 to DS2 is trained once."""
    return [
        Run(setting, model.name, protocol)
        for model in MODELS.values()
        for protocol in Protocol
        if model.paper in papers
        and not (protocol is Protocol.PAPER and isinstance(model.protocol, EndToEnd))
    ]
