"""The network that tells AF from beat times and classes: its batches and its loss."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from scipy import ndimage
from torch import nn

from analysis.common.arrays import Floats
from analysis.reading.beats import BeatClass
from analysis.research.simulator import scenarios
from analysis.research.simulator.intervals import af_cycles, sinus_cycles
from analysis.research.training import af_stretches
from analysis.research.training.af_stretches import AF, NOT_AF, UNSURE, Stretch
from analysis.research.training.corpus import Corpus
from analysis.research.training.fitting import Batch
from analysis.rhythm.af import LONGEST_RR_S, without_s
from analysis.rhythm.af_network import DILATIONS, FEATURES, STEP_BEATS, rr_features

_DATABASE_SHARES = {"ltafdb": 0.82, "mitdb": 0.06, "svdb": 0.12}
_LOOKALIKES = (scenarios.second_degree_block, scenarios.second_degree_block, scenarios.atrial_runs)
_MISLABELLED = 0.02  # bounds the loss, so that a wrong rhythm label cannot pull hard
_LONG_RECORD_BEATS, _USUAL_INTEREST = 20_000, 1000
_BATCH, _BEATS, _WIDTH = 32, 384, 40


class RhythmNetwork(nn.Module):
    """The PyTorch twin of `af_network.run_network`."""

    def __init__(self) -> None:
        super().__init__()
        self.beats = nn.Conv1d(FEATURES, 48, 6, stride=2, padding=2)
        self.phrases = nn.Conv1d(48, _WIDTH, 4, stride=2, padding=1)
        self.context = nn.ModuleList(
            nn.Conv1d(_WIDTH, _WIDTH, 3, dilation=each, padding=each) for each in DILATIONS
        )
        self.verdict = nn.Conv1d(_WIDTH, 1, 1)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        hidden = self.phrases(self.beats(features).relu()).relu()
        for layer in self.context:
            hidden = hidden + layer(hidden).relu()
        log_odds: torch.Tensor = self.verdict(hidden)[:, 0]
        return log_odds


class AfExamples:
    """Draws stretches of beats, favouring the irregular ones that are not AF."""

    def __init__(self, corpus: Corpus) -> None:
        self.records: list[Stretch] = []
        weights = []
        for database, share in _DATABASE_SHARES.items():
            found = [af_stretches.recorded_stretch(e.example) for e in corpus.records[database]]
            interest = [_interest(each) for each in found]
            total = sum(each.sum() for each in interest)
            weights += [each * share / total for each in interest]
            self.records += found
        self.places = [(n, at * 64) for n, each in enumerate(weights) for at in range(len(each))]
        self.cumulative = np.cumsum(np.concatenate(weights))

    def batches(self, rng: np.random.Generator, count: int) -> Iterator[Batch]:
        return (self._batch(rng) for _ in range(count))

    def _batch(self, rng: np.random.Generator) -> Batch:
        """Features, and the truth at each of the network's steps."""
        rr_s, label = np.zeros((_BATCH, _BEATS)), np.zeros((_BATCH, _BEATS), np.uint8)
        truth = np.full((_BATCH, _BEATS), UNSURE)
        for row in range(_BATCH):
            drawn = self._example(rng)
            at = slice((_BEATS - len(drawn)) // 2, (_BEATS + len(drawn)) // 2)
            rr_s[row, at], label[row, at], truth[row, at] = drawn.rr_s, drawn.label, drawn.truth
        breaks = rng.random(rr_s.shape) < rng.choice([0, 0, 0, 0.01, 0.08], (_BATCH, 1))
        features = rr_features(rr_s, label, (rr_s > 0) & (rr_s < LONGEST_RR_S) & ~breaks)
        steps = truth[:, 2::STEP_BEATS]
        return {"features": torch.from_numpy(features), "truth": torch.from_numpy(steps)}

    def _example(self, rng: np.random.Generator) -> Stretch:
        drawn = self._rhythm(rng)
        if rng.random() < 0.2:
            onset, length = rng.integers(_BEATS - 40), rng.integers(40, _BEATS)
            drawn = drawn[:onset] + self._rhythm(rng)[:length] + drawn[onset:]
        if rng.random() < 0.25:
            drawn = af_stretches.as_detected(rng, drawn)
        if (chance := rng.random()) < 0.5:
            drawn = replace(drawn, label=np.zeros_like(drawn.label))
        elif chance < 0.78:
            drawn = af_stretches.as_labelled(rng, drawn)
            drawn = replace(drawn, label=without_s(drawn.label))
        elif chance < 0.84:
            drawn = af_stretches.as_labelled(rng, drawn)
        return drawn[: rng.integers(20, 120) if rng.random() < 0.1 else _BEATS]

    def _rhythm(self, rng: np.random.Generator) -> Stretch:
        drawn = self._real_or_invented(rng)
        has_ectopy = np.mean(drawn.label != BeatClass.N) > 0.05
        is_plain_af = np.mean(drawn.truth == AF) > 0.9 and not has_ectopy
        return af_stretches.varied_fibrillation(rng, drawn) if is_plain_af else drawn

    def _real_or_invented(self, rng: np.random.Generator) -> Stretch:
        length = _BEATS + 64
        if (chance := rng.random()) < 0.1:
            fibrillation = Stretch.of(af_cycles(rng, length), AF)
            return af_stretches.with_ectopy(rng, fibrillation) if chance < 0.015 else fibrillation
        if chance < 0.13:
            return af_stretches.simulated_stretch(_LOOKALIKES[rng.integers(3)], length, rng)
        if chance < 0.27:
            sinus = Stretch.of(sinus_cycles(rng, np.full(length, rng.uniform(0.33, 1.35))), NOT_AF)
            return af_stretches.with_ectopy(rng, sinus) if chance < 0.2 else sinus
        place = np.searchsorted(self.cumulative, rng.random() * self.cumulative[-1])
        number, middle = self.places[place]
        first = max(middle - length // 2 + rng.integers(64), 0)
        real: Stretch = self.records[number][first : first + length]
        if chance < 0.45 and np.mean(real.label != BeatClass.N) < 0.1:
            real = af_stretches.with_ectopy(rng, real)
        pace, spread = np.exp(rng.normal(0, 0.15)), np.exp(rng.normal(-0.05, 0.15))
        mean_s = np.median(real.rr_s)
        jitter_s = np.diff(rng.normal(0, rng.uniform(0, 0.004), len(real) + 1))
        return replace(real, rr_s=pace * mean_s * (real.rr_s / mean_s) ** spread + jitter_s)


def _interest(record: Stretch) -> Floats:
    """How much there is to learn from each 64 beats."""
    jumps = np.abs(np.diff(np.log(np.maximum(record.rr_s, 0.1)), prepend=0)) > 0.08
    irregular = ndimage.uniform_filter1d((jumps & (record.truth == NOT_AF)).astype(float), 128)
    in_af = ndimage.uniform_filter1d((record.truth == AF).astype(float), 256)
    sure = ndimage.uniform_filter1d((record.truth != UNSURE).astype(float), 128)
    interest = ((0.2 + 3 * irregular + in_af + 2 * in_af * (1 - in_af)) * (sure + 0.01))[::64]
    if len(record) > _LONG_RECORD_BEATS:
        # A day of one patient's AF teaches little more than another patient's hour of it.
        for truth in (AF, NOT_AF):
            if (own := record.truth[::64] == truth).any():
                interest[own] *= min(np.sqrt(_USUAL_INTEREST / interest[own].sum()), 4)
    return np.asarray(interest)


def af_losses(network: RhythmNetwork, batch: Batch) -> dict[str, torch.Tensor]:
    truth = batch["truth"]
    right = (network(batch["features"]) * (2 * truth - 1))[truth != UNSURE].sigmoid()
    return {"AF": -((right + _MISLABELLED) / (1 + _MISLABELLED)).log().mean()}
