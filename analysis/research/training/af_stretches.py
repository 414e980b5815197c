"""Stretches of beats to learn AF from, and the same as a detector and a labeller get them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import runs
from analysis.reading.beats import BeatClass
from analysis.research.datasets.example import Example
from analysis.research.simulator import label_sets as sets
from analysis.research.simulator.intervals import drift
from analysis.research.simulator.scenarios import Scenario, Script
from analysis.signal.conditioning import CELL_S

NOT_AF, AF, UNSURE = 0, 1, -1
_LONGEST_BRIDGED_BEATS = 600
_STEADY = 0.035  # the usual change from one interval to the next


@dataclass(frozen=True, eq=False)
class Stretch:
    rr_s: Floats  # the interval before each beat
    label: Ints
    truth: Ints  # NOT_AF, AF or UNSURE

    @classmethod
    def of(cls, rr_s: Floats, truth: int) -> Stretch:
        return cls(rr_s, np.zeros(len(rr_s), np.uint8), np.full(len(rr_s), truth, np.int8))

    def __len__(self) -> int:
        return len(self.rr_s)

    def __getitem__(self, chosen: slice | Ints) -> Stretch:
        return Stretch(self.rr_s[chosen], self.label[chosen], self.truth[chosen])

    def __add__(self, later: Stretch) -> Stretch:
        return Stretch(
            np.concatenate([self.rr_s, later.rr_s]),
            np.concatenate([self.label, later.label]),
            np.concatenate([self.truth, later.truth]),
        )


def recorded_stretch(example: Example) -> Stretch:
    rr_s, classes = np.diff(example.beat_s), example.classes[1:]
    patterns = example.patterns[(example.beat_s[1:] / CELL_S).astype(int)]
    truth = np.select([patterns == sets.AF, patterns & sets.AF == 0], [AF, NOT_AF], UNSURE)
    # Bigeminy, or a stretch with no label, is not AF if it lies amid rhythms that are not.
    bounded = np.r_[NOT_AF, truth, NOT_AF]
    for first, after in zip(*runs((truth == UNSURE) & (patterns & sets.SINUS > 0)), strict=True):
        if (
            bounded[first] == bounded[after + 1] == NOT_AF
            and after - first < _LONGEST_BRIDGED_BEATS
        ):
            truth[first:after] = NOT_AF
    # Some stretches marked as AF are as steady as flutter or pacing, and would teach that.
    change = np.abs(np.diff(np.log(np.maximum(rr_s, 0.1)), prepend=0))
    truth[(truth == AF) & (ndimage.median_filter(change, 31) < _STEADY)] = UNSURE
    return Stretch(rr_s, sets.only_answer(classes, BeatClass.N), truth.astype(np.int8))


def simulated_stretch(scenario: Scenario, beats: int, rng: np.random.Generator) -> Stretch:
    """Of a scenario with no AF, and of at most so many beats."""
    script = Script(rng, 0.9 * beats, pr_s=0.16)
    scenario(script)
    time_s, _, classes, _ = np.array(script.finished().beats).T
    return replace(
        Stretch.of(np.diff(time_s), NOT_AF), label=sets.only_answer(classes[1:], BeatClass.N)
    )[:beats]


def varied_fibrillation(rng: np.random.Generator, af: Stretch) -> Stretch:
    """AF is still AF at another rate, or with its neighbouring intervals shuffled."""
    if rng.random() < 0.4:
        af = af[np.argsort(np.arange(len(af)) + rng.normal(0, rng.uniform(1, 10), len(af)))]
    return replace(af, rr_s=np.maximum(af.rr_s * np.exp(rng.normal(0, 0.15)), 0.22))


def with_ectopy(rng: np.random.Generator, usual: Stretch) -> Stretch:
    """Premature beats from up to three foci, at random or in a pattern, each with its pause."""
    count, in_af = len(usual), bool(np.any(usual.truth == AF))
    ventricular = in_af or rng.random() < 0.4
    if rng.random() < 0.3:
        early = np.arange(count) % rng.integers(2 + in_af, 5) == 0
        early &= rng.random(count) < rng.uniform(0.6, 1)
    else:
        bouts = np.exp(rng.uniform(0, 0.6) * drift(rng, count, 20))
        early = rng.random(count) < rng.uniform(0.05, 0.35 if in_af else 0.55) * bouts
        early &= ~np.roll(early, 1) | (rng.random(count) < rng.choice([0, 0, 0.3, 0.7]))
    foci = rng.uniform(0.45, 0.85, rng.integers(1, 4))
    coupling = rng.choice(foci, count) + rng.uniform(0.005, 0.08) * rng.standard_normal(count)
    coupling = coupling.clip(0.35, 0.9)
    compensation = np.full(count, 1.0 if ventricular else rng.uniform(0, 1))
    compensation += rng.uniform(0, 0.3) * rng.standard_normal(count) * (not ventricular)
    pause = 1 + compensation * (1 - np.roll(coupling, 1))
    cycle_s = ndimage.median_filter(usual.rr_s, 9)
    if ventricular and rng.random() < 0.3:  # a slow heart has room for a beat between two others
        interpolated = (rng.random(count) < rng.random()) & (cycle_s > 0.75)
        pause = np.where(interpolated, np.maximum(1.05 - np.roll(coupling, 1), 0.35), pause)
    rr_s = np.where(early, cycle_s * coupling, usual.rr_s * np.where(np.roll(early, 1), pause, 1))
    label = np.where(early, BeatClass.V if ventricular else BeatClass.S, usual.label)
    return replace(usual, rr_s=np.maximum(rr_s, 0.22), label=label.astype(np.uint8))


def as_detected(rng: np.random.Generator, true: Stretch) -> Stretch:
    """With beats missed, false beats added and times jittered, in bursts as noise does it."""
    count = len(true)
    noisy = drift(rng, count, 15) > rng.uniform(-2, 1)
    missed, false = rng.uniform(0, 0.45, 2) ** 2
    time_s = np.cumsum(true.rr_s) + noisy * rng.normal(0, rng.uniform(0, 0.012), count)
    kept = np.flatnonzero(~noisy | (rng.random(count) > missed))
    split = np.flatnonzero(noisy & (rng.random(count) < false) & (true.rr_s > 0.42))
    added_s = time_s[split] - 0.2 - rng.random(len(split)) * (true.rr_s[split] - 0.4)
    added_label = rng.choice(np.array([0, 0, 1, 2, 5], np.uint8), len(split))
    every_s = np.concatenate([time_s[kept], added_s])
    order = np.argsort(every_s)
    label = np.concatenate([true.label[kept], added_label])[order]
    truth = true.truth[np.concatenate([kept, split])][order]
    return Stretch(np.diff(every_s[order]), label[1:], truth[1:])


def as_labelled(rng: np.random.Generator, true: Stretch) -> Stretch:
    """With the classes a beat labeller might give: some lost, and early beats in AF called S."""
    label, chance = true.label.copy(), rng.random(len(true))
    label[(label == BeatClass.S) & (chance < rng.uniform(0, 0.8))] = BeatClass.N
    label[(label == BeatClass.V) & (chance < rng.uniform(0, 0.3))] = BeatClass.N
    early = true.rr_s < rng.uniform(0.7, 0.95) * ndimage.uniform_filter1d(true.rr_s, 9)
    label[early & (label == BeatClass.N) & (chance > rng.random())] = BeatClass.S
    label[(label == BeatClass.N) & (chance < rng.uniform(0, 0.2) ** 2)] = BeatClass.V
    return replace(true, label=label)
