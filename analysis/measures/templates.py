"""Beats grouped so that one decision of a reviewer settles many.

A template holds beats of one class that are alike in shape and in timing. Timing counts because
S beats look normal. The groups come from splitting again and again the group that gains most by
it, where a beat weighs more the less sure the network was: templates are spent where the errors
are. The constants were chosen on the validation patients of svdb, by simulated review.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Flags, Floats, Ints
from analysis.measures.shapes import shape_points, usual_sizes
from analysis.reading.beats import BeatClass, Beats

MOST_TEMPLATES = 48
_SHORT_BEATS, _SHORT_TEMPLATES, _MORE_PER_DOUBLING = 3000, 16, 6
_FITTED_BEATS = 2000  # of each class
_BLOCK_BEATS = 8192
_LEAST_GAIN = 0.08
_SURE_WEIGHT = 0.05
_ALIKE = 0.35  # centres nearer than this differ by breathing and noise, not to the eye
_MOST_STRAYS, _BEATS_TO_A_STRAY = 5, 5000
_TIMING_WEIGHT = {BeatClass.N: 4.5, BeatClass.S: 4.5}
_OTHER_TIMING_WEIGHT = 0.7


@dataclass(frozen=True, eq=False)
class _Group:
    label: int
    points: Floats
    weights: Floats
    side: Flags  # the best way to split it
    gain: float  # the weighted squared error that this split removes

    @property
    def centre(self) -> Floats:
        return np.asarray(self.weights @ self.points / self.weights.sum())


def group_templates(beats: Beats) -> Ints:
    """int32 (beats,): a template number for each beat, from 0 to under MOST_TEMPLATES."""
    template = np.zeros(len(beats), np.int32)
    if not len(beats):
        return template
    earliness, usual = prematurity(beats.time_s), usual_sizes(beats.shape)
    members = {
        int(label): np.flatnonzero(beats.label == label).astype(np.int32)
        for label in np.unique(beats.label)
    }

    def points(label: int, chosen: Ints) -> Floats:
        return beat_points(beats.shape[chosen], usual, earliness[chosen], label)

    groups, typical = [], {}
    for label, index in members.items():
        drawn, weights = _draw(_SURE_WEIGHT + 1 - beats.confidence[index])
        fitted = points(label, index[drawn])
        typical[label] = typical_point(fitted)
        groups.append(_group(label, _filled(fitted, typical[label]), weights))
    groups = _divide(groups, _most_templates(len(beats)))
    for label, index in members.items():
        numbers = np.flatnonzero([group.label == label for group in groups])
        centres = np.stack([groups[number].centre for number in numbers])
        numbers = numbers[_leaders(centres, [groups[number].weights.sum() for number in numbers])]
        sizes = np.zeros(len(groups), int)
        for block in np.split(index, range(_BLOCK_BEATS, len(index), _BLOCK_BEATS)):
            placed = _filled(points(label, block), typical[label])
            template[block] = numbers[_nearest(placed, centres)]
            sizes += np.bincount(template[block], minlength=len(groups))
        # In a long recording the groups of a few odd beats share one template, and one look.
        is_few = sizes <= min(len(beats) // _BEATS_TO_A_STRAY, _MOST_STRAYS)
        strays = index[is_few[template[index]]]
        template[strays] = template[strays[:1]]
    return template


def halve(points: Floats) -> Flags:
    """One side of the best split of these points in two. All False if they are all alike."""
    filled = _filled(points, typical_point(points))
    fitted = filled[:: len(filled) // _FITTED_BEATS + 1]
    group = _group(0, fitted, np.ones(len(fitted), np.float32))
    if not group.gain:
        return np.zeros(len(points), bool)
    centres = np.stack([fitted[half].mean(axis=0) for half in (~group.side, group.side)])
    return _nearer_second(filled, centres)


def beat_points(shape: Floats, usual: Floats, earliness: Floats, label: int) -> Floats:
    """Where beats of one class lie by shape and by prematurity; NaN in a missing view."""
    weight = _TIMING_WEIGHT.get(BeatClass(label), _OTHER_TIMING_WEIGHT)
    timing = weight * np.log(np.clip(earliness, 0.5, 1.6))
    return np.concatenate([shape_points(shape, usual), timing[:, None]], axis=1, dtype=np.float32)


def prematurity(time_s: Floats) -> Floats:
    """Each beat's RR interval over the median of those around it: under 1 is early."""
    if len(time_s) < 2:
        return np.ones(len(time_s), np.float32)
    rr_s = np.diff(time_s).astype(np.float32)
    width, step = min(len(rr_s), 25), 8
    windows = sliding_window_view(rr_s, width)[::step]
    blocks = np.split(windows, range(_BLOCK_BEATS, len(windows), _BLOCK_BEATS))
    medians = np.concatenate([np.sort(each)[:, width // 2].clip(1e-3) for each in blocks])
    between = medians[:-1, None] + np.diff(medians)[:, None] * np.arange(step, dtype="f4") / step
    usual_s = np.full(len(rr_s), medians[-1])
    usual_s[: width // 2], usual_s[width // 2 :][: between.size] = medians[0], between.ravel()
    rr_s /= usual_s
    return np.insert(rr_s, 0, 1)


def typical_point(points: Floats) -> Floats:
    """The median of each column's known values, or zero if it has none."""
    known = [column[~np.isnan(column)] for column in points[:: len(points) // 4096 + 1].T]
    return np.array([np.median(column) if len(column) else 0 for column in known], np.float32)


def _filled(points: Floats, typical: Floats) -> Floats:
    """A lead that cannot be read is no reason for a template of its own."""
    is_missing = np.isnan(points)
    return np.where(is_missing, typical, points) if is_missing.any() else points


def _draw(weights: Floats) -> tuple[Ints, Floats]:
    """At most _FITTED_BEATS indices, drawn evenly by weight, and the weight each stands for."""
    if len(weights) <= _FITTED_BEATS:
        return np.arange(len(weights)), weights.astype(np.float32)
    reach = np.cumsum(weights, dtype=np.float64)
    share = reach[-1] / _FITTED_BEATS
    marks = (np.arange(_FITTED_BEATS) + 0.5) * share
    drawn, times = np.unique(np.searchsorted(reach, marks), return_counts=True)
    return drawn, (times * share).astype(np.float32)


def _most_templates(count: int) -> int:
    """Too many spread one error over several decisions. But a day has more shapes than an hour."""
    more = _MORE_PER_DOUBLING * math.log2(max(count / _SHORT_BEATS, 1))
    return min(_SHORT_TEMPLATES + round(more), MOST_TEMPLATES)


def _divide(groups: list[_Group], most: int) -> list[_Group]:
    while len(groups) < most:
        widest = max(groups, key=lambda group: group.gain)
        if widest.gain < _LEAST_GAIN:
            break
        groups = [group for group in groups if group is not widest] + [
            _group(widest.label, widest.points[half], widest.weights[half])
            for half in (widest.side, ~widest.side)
        ]
    return groups


def _leaders(centres: Floats, weights: list[float]) -> Ints:
    """For each group the heavier one that it is too like to stand apart from, or else itself."""
    leader, apart = np.arange(len(centres)), list[int]()
    for group in np.argsort(weights)[::-1]:
        away = np.linalg.norm(centres[apart] - centres[group], axis=1)
        if away.min(initial=np.inf) < _ALIKE:
            leader[group] = apart[away.argmin()]
        else:
            apart.append(group)
    return leader


def _group(label: int, points: Floats, weights: Floats) -> _Group:
    """A group with its split: two means, begun from the two sides of its longest axis."""
    centred = points - weights @ points / weights.sum()
    axis = np.linalg.eigh((centred.T * weights) @ centred)[1][:, -1]
    side, gain = centred @ axis > 0, 0.0
    for _ in range(8):
        if side.all() or not side.any():
            return _Group(label, points, weights, side, 0.0)
        halves = np.stack([weights * ~side, weights * side])
        centres = halves @ centred / halves.sum(axis=1, keepdims=True)
        gain = float(halves.sum(axis=1) @ (centres**2).sum(axis=1))
        side, before = _nearer_second(centred, centres), side
        if np.array_equal(side, before):
            break
    return _Group(label, points, weights, side, gain if 0 < side.sum() < len(side) else 0.0)


def _nearer_second(points: Floats, centres: Floats) -> Flags:
    """Of two centres."""
    first, second = centres
    return np.asarray(points @ (second - first) > (second @ second - first @ first) / 2)


def _nearest(points: Floats, centres: Floats) -> Ints:
    return np.asarray(np.argmax(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1))
