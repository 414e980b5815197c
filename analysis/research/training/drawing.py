"""Draws the examples that the encoder and the labeller learn from: recorded, and simulated."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from analysis.common.arrays import Floats
from analysis.reading.beats import BeatClass, Beats
from analysis.research.datasets.example import VF, Example
from analysis.research.simulator import label_sets as sets
from analysis.research.simulator.intervals import Random, log_uniform
from analysis.research.simulator.scenarios import Scenario, exercise, replay, tremor
from analysis.research.training.corpus import Corpus
from analysis.research.training.recorder import at_speed, in_other_leads
from analysis.research.training.simulated import any_of, simulated
from analysis.research.training.wearing import Worn, worn
from analysis.signal.conditioning import CELL_S

_LEADS = (1,) * 9 + (2,) * 10 + (4,)
_REPLAYED_SHARE = 0.14  # of the simulated examples have a real sequence of beats
_NOISE_AT_REST, _NOISE_IN_EXERCISE = 0.42, 0.75
_LONGEST_REPLAYED_RR_S = 3.0  # a longer one is as often unreadable signal as a pause


class Drawing:
    def __init__(
        self, corpus: Corpus, shares: Mapping[str, float], scenarios: Mapping[Scenario, float]
    ) -> None:
        """`shares` gives each database's per cent of the examples."""
        self._corpus = corpus
        self._examples: list[Example] = []
        weights: list[float] = []
        for folder, share in shares.items():
            labelled = [each for each in corpus.records[folder] if not each.statement]
            total = sum(each.weight for each in labelled)
            self._examples += [each.example for each in labelled]
            weights += [share * each.weight / total for each in labelled]
        self._reached = np.cumsum(weights)
        self._total = self._reached[-1] + 100 - sum(shares.values())
        self._notable_s = [_notable_s(each) for each in self._examples]
        self._days = [(e.example, _notable_s(e.example)) for e in corpus.records["ltafdb"]]
        self._scenarios = list(scenarios), np.cumsum(list(scenarios.values()))

    def draw(self, cells: int, rng: Random) -> Worn:
        """Of so many cells, or of fewer if a short record is drawn."""
        leads, number = any_of(_LEADS, rng), self._reached.searchsorted(rng.random() * self._total)
        if number < len(self._examples):
            example = _excerpt(self._examples[number], self._notable_s[number], cells, rng)
            return worn(in_other_leads(example, leads, rng), self._corpus, _NOISE_AT_REST, rng)
        scenario = self._scenario(cells * CELL_S, rng)
        example = simulated(scenario, self._corpus.hearts, cells, leads, rng)
        noise_chance = _NOISE_IN_EXERCISE if scenario is exercise else _NOISE_AT_REST
        return worn(example, self._corpus, noise_chance, rng, is_shaken=scenario is tremor)

    def _scenario(self, duration_s: float, rng: Random) -> Scenario:
        if rng.random() < _REPLAYED_SHARE:
            day, notable_s = any_of(self._days, rng)
            stretch = _stretch(day, notable_s, int((1.15 * duration_s + 8) / CELL_S), rng)
            in_af, rr_s = stretch.patterns == sets.AF, np.diff(stretch.beat_s)
            is_plain = in_af.all() or (stretch.patterns == sets.SINUS).all()
            if is_plain and len(rr_s) > 5 and rr_s.max() < _LONGEST_REPLAYED_RR_S:
                is_ectopic = [stretch.classes == sets.S, stretch.classes == sets.V]
                label = np.select(is_ectopic, [BeatClass.S, BeatClass.V], BeatClass.N)
                beats = Beats.at(stretch.beat_s, label)
                return partial(replay, beats=beats, in_af=bool(in_af.all()))
        scenarios, reached = self._scenarios
        return scenarios[int(reached.searchsorted(rng.random() * reached[-1]))]


def _notable_s(example: Example) -> Floats:
    """Where there is ectopy, VF, or what only looks like VT."""
    is_ectopic = example.classes & (sets.N | sets.PACED) == 0
    is_refuted = example.classes == sets.NOT_VENTRICULAR | sets.NO_BEAT
    vf_s = example.cell_s[(example.states == VF).any(axis=0)]
    return np.concatenate([example.beat_s[is_ectopic | is_refuted], vf_s[::4]])


def _stretch(example: Example, notable_s: Floats, cells: int, rng: Random) -> Example:
    last = max(example.cells - cells, 0)
    if len(notable_s) and rng.random() < min(0.6, len(notable_s) / 30):
        first = int(notable_s[rng.integers(len(notable_s))] / CELL_S - rng.random() * cells)
        return example.cut(min(max(first, 0), last), cells)
    return example.cut(int(rng.integers(last + 1)), cells)


def _excerpt(example: Example, notable_s: Floats, cells: int, rng: Random) -> Example:
    speed = log_uniform(rng, 0.8, 1.3) if rng.random() < 0.5 else 1
    stretch = _stretch(example, notable_s, int(np.ceil(cells * speed)), rng)
    return stretch if speed == 1 else at_speed(stretch, speed).cut(0, cells)
