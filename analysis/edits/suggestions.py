"""The group of beats on which one decision should mend the most labels, given those made so far.

The network's labels and confidence are the prior. A Gaussian process over each beat's shape, P wave
and timing adds what the reviewer's decisions say of this patient, by Laplace's method on a fixed
basis. Draws from it stand for what the true labels may be, and a group is worth what giving it its
commonest class would mend, averaged over the draws. So a group is offered when it is probably
wrong, and also when it is large and nothing is known of it. The labeller's inner features are left
out: beside these, they mended no more labels.

A correction speaks only for the beats most like it. Any other is judged as if none had been made.

Nothing here is stored: taking a suggestion logs the times of its beats, like any other edit.
The constants were chosen on the validation patients of svdb, by simulated review.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.edits.replay import nearest_beats
from analysis.edits.steps import Relabel
from analysis.findings import Findings
from analysis.kinds import Kind
from analysis.measures.shapes import shape_points, usual_sizes
from analysis.measures.templates import prematurity
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats

_N, _S, _V = BeatClass.N, BeatClass.S, BeatClass.V
_CLASSES = 4  # N, S, V, and all the rest as one
_IF_WRONG = np.array([0.45, 0.35, 0.18, 0.02])  # how a label's doubt is shared among the others
_V_COST = 4  # of a missed or a false V beat, which matters more than S mistaken for N
_COSTS = 1 - np.eye(_CLASSES)  # (true, given)
_COSTS[_V] *= _V_COST
_COSTS[[_N, _S], _V] = _V_COST
_TRUST = 0.55  # times the network's log odds, which are too sure on a new patient
_SHAPE_WEIGHT, _PREMATURITY_WEIGHT, _RHYTHM_WEIGHT = 2.0, 5.0, 1.0  # one over each length scale
_P_WAVE_WEIGHT, _LONGEST_PR_S, _PR_SCALE_S = 0.7, 0.4, 0.1
_LOCAL_SPREAD, _GENERAL_SPREAD, _SLOPE_SPREAD = 1.5, 1.0, 3.0  # of a patient's shift in log odds
_DECISION_WEIGHT = 14.0  # as observations; an overlay of n beats counts the root of n times this
_BASIS_BEATS, _DRAWS, _NEWTON_STEPS, _LONGEST_STEP = 48, 20, 8, 3.0
_MOST_LOOKS = 3  # a beat that was shown this often is not offered again
_MOST_BEATS, _MOST_EXAMPLES = 8000, 1000  # bound the time, whatever the recording's length
_LEAST_MENDED = 0.04  # beats; below this a decision is not worth its key
_PROBABLE = 0.5
_LIKE_SHAPE = 1.0  # the beats of a template lie within about 0.8 of each other
_BEATS_A_CORRECTION = 20  # so that all that one correction brings up is on the screen
_MOST_CORRECTIONS = 250
_FEWEST_FOR_OVERLAY = 3  # in a smaller group each beat is plainly seen


@dataclass(frozen=True, eq=False)
class Suggestion:
    members: Ints  # ascending, and all of one class
    label: BeatClass  # the one that they have
    proposed: BeatClass  # the likeliest other
    chance: float  # that most of them are of the proposed class
    mended: float  # labels, expected, each counted by its cost
    follows_correction: bool  # they are all like beats that a reviewer corrected


def spans_without_s(findings: Findings) -> Spans:
    """In AF and flutter no beat is early, so none is S."""
    return findings.spans_of(*(kind for kind in Kind if kind.record.has_burden))


def group_decision(time_s: Floats, label: BeatClass) -> Relabel:
    return Relabel(time_s, label, by_overlay=len(time_s) >= _FEWEST_FOR_OVERLAY)


def suggest(
    beats: Beats, looks: Ints, examples: NDArray[np.void], reading: Reading, no_s: Spans
) -> Suggestion | None:
    """`beats` are as reported, `reading` as analysed. In `no_s`, S beats are reported as N."""
    machine = reading.beats
    if not len(beats) or not len(machine):
        return None
    examples = examples[-_MOST_EXAMPLES:]
    taught = nearest_beats(machine.time_s, examples["time_s"])
    examples, taught = examples[taught >= 0], taught[taught >= 0]
    true = np.minimum(examples["label"], _CLASSES - 1)
    points = _Points(reading)
    is_correction = true != _coarse(machine.label[taught])
    pool = _pool(machine, points, corrected=taught[is_correction])
    own = nearest_beats(beats.time_s, machine.time_s[pool])
    offered = (own >= 0) & (looks[own] < _MOST_LOOKS)
    if not offered.any():
        return None

    rows = np.r_[pool, taught]
    prior = _prior(machine[rows])
    basis = _basis(points.at(rows), points.earliness[rows], prior[: len(pool)])
    weight = _DECISION_WEIGHT / np.sqrt(examples["among"].astype(float))
    is_alike = _like_corrected(points, pool, offered, taught[is_correction])
    ranked: list[Suggestion] = []
    for follows_correction in (True, False):
        if not len(part := np.flatnonzero(offered & (is_alike == follows_correction))):
            continue
        heeded = np.flatnonzero(follows_correction | ~is_correction)
        at = len(pool) + heeded
        shifts = _drawn_shifts(basis[at], prior[at], true[heeded], weight[heeded])
        odds = (prior[part] + basis[part] @ shifts) / _TRUST  # (draws, beats, classes)
        in_af = no_s.contain(beats.time_s[own[part]])
        odds[:, in_af, _N] = np.logaddexp(odds[:, in_af, _N], odds[:, in_af, _S])
        odds[:, in_af, _S] = -np.inf
        ranked += _candidates(beats, own[part], odds, follows_correction)
    ranked.sort(key=lambda each: -each.mended)
    if len(true) and is_correction[-1]:
        # After a correction, the beats that it puts in doubt come before any that are unexplored.
        ranked.sort(key=lambda each: not (each.follows_correction and each.chance >= _PROBABLE))
    return ranked[0] if ranked else None


class _Points:
    """Where beats lie by shape, by the P wave before them, and by the intervals around them."""

    def __init__(self, reading: Reading) -> None:
        beats, self.atria = reading.beats, reading.atria
        self.beats, self.usual = beats, usual_sizes(beats.shape)
        self.earliness = np.log(np.clip(prematurity(beats.time_s), 0.4, 1.8))

    def shapes(self, rows: Ints) -> Floats:
        return np.asarray(np.nan_to_num(shape_points(self.beats.shape[rows], self.usual)))

    def at(self, rows: Ints) -> Floats:
        time_s, earliness = self.beats.time_s, self.earliness
        before, after = np.maximum(rows - 1, 0), np.minimum(rows + 1, len(time_s) - 1)
        rr = np.log(np.clip(time_s[rows] - time_s[before], 0.2, 2.5))
        columns = [
            _SHAPE_WEIGHT * self.shapes(rows),
            _PREMATURITY_WEIGHT * earliness[rows],
            *(_RHYTHM_WEIGHT * each for each in (earliness[before], earliness[after], rr)),
        ]
        if self.atria and len(self.atria.p_wave_s):
            last = (np.searchsorted(self.atria.p_wave_s, time_s[rows]) - 1).clip(0)
            pr_s = time_s[rows] - self.atria.p_wave_s[last]
            led = self.atria.p_wave_chance[last] * ((pr_s > 0) & (pr_s < _LONGEST_PR_S))
            columns += [_P_WAVE_WEIGHT * led, _P_WAVE_WEIGHT * led * pr_s / _PR_SCALE_S]
        return np.column_stack(columns).astype(np.float32)


def _coarse(label: Ints) -> Ints:
    return np.asarray(np.minimum(label, _CLASSES - 1))


def _pool(machine: Beats, points: _Points, corrected: Ints) -> Ints:
    """Every beat of a short recording. Of a long one, the least sure, an even sample, and those
    most like the latest corrected beats among the ones that shared a template with them."""
    if len(machine) <= _MOST_BEATS:
        return np.arange(len(machine))
    share = _MOST_BEATS // 4
    parts = [
        np.argpartition(machine.confidence, 2 * share)[: 2 * share],
        np.arange(0, len(machine), len(machine) // share),
    ]
    if len(latest := corrected[-_BASIS_BEATS:]):
        kin = np.flatnonzero(np.isin(machine.template, machine.template[latest]))
        kin = kin[np.argsort(machine.confidence[kin], kind="stable")[: 8 * _MOST_BEATS]]
        away = _squared_distances(points.at(kin), points.at(latest)).min(axis=1)
        parts.append(kin[np.argsort(away, kind="stable")[:share]])
    return np.unique(np.concatenate(parts))


def _like_corrected(points: _Points, pool: Ints, offered: Flags, corrected: Ints) -> Flags:
    """Of each beat of the pool: is it among the nearest of a corrected beat's class and shape?"""
    is_alike, latest = np.zeros(len(pool), bool), corrected[-_MOST_CORRECTIONS:]
    if not len(latest):
        return is_alike
    label = points.beats.label
    near = _squared_distances(points.shapes(pool), points.shapes(latest)) <= _LIKE_SHAPE**2
    near &= (label[pool, None] == label[latest]) & offered[:, None]
    away = np.where(near, _squared_distances(points.at(pool), points.at(latest)), np.inf).min(
        axis=1
    )
    nearest = np.argsort(away, kind="stable")[: _BEATS_A_CORRECTION * len(corrected)]
    is_alike[nearest] = np.isfinite(away[nearest])
    return is_alike


def _prior(machine: Beats) -> Floats:
    """(beats, _CLASSES) log odds."""
    is_own = _coarse(machine.label)[:, None] == np.arange(_CLASSES)
    sure = np.clip(machine.confidence, 1 / 3, 1 - 1e-5)[:, None]
    others = _IF_WRONG * ~is_own
    chance = np.where(is_own, sure, (1 - sure) * others / others.sum(axis=1, keepdims=True))
    return np.asarray(_TRUST * np.log(chance + 1e-6), np.float32)


def _squared_distances(points: Floats, others: Floats) -> Floats:
    return np.asarray((points**2).sum(1)[:, None] + (others**2).sum(1) - 2 * points @ others.T)


def _basis(points: Floats, earliness: Floats, prior: Floats) -> Floats:
    """(beats, functions) whose weights have a standard normal prior: the Nyström method.

    The functions centre on beats among the first `len(prior)`, more often on doubtful ones.
    """
    doubt = np.cumsum(1.02 - _softmax(prior).max(axis=1), dtype=float)
    marks = (np.arange(_BASIS_BEATS) + 0.5) * doubt[-1] / _BASIS_BEATS
    centres = points[np.unique(np.searchsorted(doubt, marks))]
    among = np.exp(-_squared_distances(centres, centres).astype(float) / 2)
    sizes, axes = np.linalg.eigh(among + 1e-3 * np.eye(len(centres)))
    local = np.exp(-_squared_distances(points, centres) / 2) @ (axes / np.sqrt(sizes))
    general = np.full(len(points), _GENERAL_SPREAD)
    columns = [_LOCAL_SPREAD * local, general, _SLOPE_SPREAD * earliness]
    return np.column_stack(columns).astype(np.float32)


def _drawn_shifts(basis: Floats, prior: Floats, true: Ints, weight: Floats) -> Floats:
    """(draws, functions, _CLASSES) from the posterior of the weights, by Laplace's method."""
    size = basis.shape[1] * _CLASSES
    mode, curvature = np.zeros((basis.shape[1], _CLASSES)), np.eye(size)
    for _ in range(_NEWTON_STEPS if len(true) else 0):
        chance = _softmax(prior + basis @ mode)
        slope = basis.T @ ((chance - np.eye(_CLASSES)[true]) * weight[:, None]) + mode
        joint = (basis[:, :, None] * chance[:, None]).reshape(len(basis), size)
        curvature = np.eye(size) - (joint.T * weight) @ joint
        for each in range(_CLASSES):
            own = (basis.T * (weight * chance[:, each])) @ basis
            curvature[each::_CLASSES, each::_CLASSES] += own
        step = np.linalg.solve(curvature, slope.ravel()).reshape(mode.shape)
        mode -= step / max(1, np.abs(basis @ step).max() / _LONGEST_STEP)
    normal = np.random.default_rng(0).standard_normal((size, _DRAWS))
    spread = np.linalg.solve(np.linalg.cholesky(curvature).T, normal)
    return np.asarray(mode + spread.T.reshape(_DRAWS, *mode.shape), np.float32)


def _softmax(odds: Floats) -> Floats:
    """Class by class: NumPy reduces a short last axis several times more slowly."""
    powers = np.exp(odds - reduce(np.maximum, _by_class(odds))[..., None])
    return np.asarray(powers / reduce(np.add, _by_class(powers))[..., None])


def _by_class(values: Floats) -> Floats:
    return np.moveaxis(values, -1, 0)


def _candidates(beats: Beats, own: Ints, odds: Floats, follows: bool) -> Iterator[Suggestion]:
    chances = _softmax(odds)
    dice = np.random.default_rng(1).random(odds.shape[:2], np.float32)
    drawn = np.zeros(dice.shape, np.uint8)
    for up_to in accumulate(_by_class(chances)[:-1]):
        drawn += up_to < dice
    is_class = np.eye(_CLASSES, dtype=np.int16).take(drawn.T, axis=0)  # (beats, draws, classes)
    for ranked, sizes in _rankings(beats.label[own], beats.template[own], chances.mean(axis=0)):
        label = BeatClass(beats.label[own[ranked[0]]])
        others = [each for each in (_N, _S, _V) if each is not label]
        parts = np.split(is_class.take(ranked, axis=0), sizes[:-1])
        counts = np.cumsum([part.sum(axis=0, dtype=np.int16) for part in parts], axis=0)
        costs = counts @ _COSTS  # (sizes, draws, classes)
        gains = costs[:, :, [min(label, _CLASSES - 1)]] - costs
        mended = gains.max(axis=2).mean(axis=1)
        proposed = gains[:, :, others].clip(0).sum(axis=1).argmax(axis=1)
        wins = (counts.argmax(axis=2)[..., None] == others) & (gains[..., others] > 0)
        chance = wins.mean(axis=1)[np.arange(len(sizes)), proposed].tolist()
        for at in np.flatnonzero(mended > _LEAST_MENDED):
            members, other = np.sort(own[ranked[: sizes[at]]]), others[proposed[at]]
            yield Suggestion(members, label, other, chance[at], float(mended[at]), follows)


def _rankings(label: Ints, template: Ints, chance: Floats) -> Iterator[tuple[Ints, list[int]]]:
    """Lists of beats, each with the lengths at which to try it as a group: each template whole,
    and of each class the 1, 2, 4, 7... beats likeliest to be of each other class."""
    for own in np.unique(label).tolist():
        members = np.flatnonzero(label == own)
        for number in np.unique(template[members]):
            alike = members[template[members] == number]
            yield alike, [len(alike)]
        sizes = [1]
        while sizes[-1] < len(members):
            sizes.append(min(sizes[-1] * 3 // 2 + 1, len(members)))
        for other in (each for each in (_N, _S, _V) if each != own):
            lead = chance[members, min(own, _CLASSES - 1)] - chance[members, other]
            yield members[np.argsort(lead, kind="stable")], sizes
