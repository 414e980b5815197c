"""Which templates and beats the screen offers, and in what order: the doubtful ones first."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.edits.replay import LOOSE_TEMPLATES, UNSURE_BELOW, Edited, overlaid
from analysis.measures.shapes import shape_points, usual_sizes
from analysis.measures.templates import beat_points, halve, prematurity, typical_point
from analysis.reading.beats import BeatClass, Beats

IN_AF_TEMPLATE = LOOSE_TEMPLATES - 1
_BLOCK_BEATS = 65536


class Order(StrEnum):
    LEAST_TYPICAL = "typical"
    MOST_PREMATURE = "premature"
    LEAST_PREMATURE = "late"
    LEAST_SURE = "sure"
    TIME = "time"


@dataclass(frozen=True)
class Template:
    number: int
    label: BeatClass
    count: int
    checked: bool  # a reviewer has decided on every beat
    doubt: float  # how many of its labels the network expects to be wrong
    prematurity: float  # its beats' mean
    bpm: float | None  # by the median interval before the overlaid beats
    overlaid_s: tuple[float, ...]  # the beats that stand for it, spread evenly over them all


def as_reported(edited: Edited, reported: Beats) -> tuple[Beats, Flags, Ints]:
    """The reported beats, with `edited.decided` and `edited.looks` for them.

    `reported` counts S beats in AF as N. They move, so that each template keeps one class.
    """
    label, decided, looks = edited.reading.beats.label, edited.decided, edited.looks
    if len(label) != len(reported):
        kept = np.searchsorted(edited.reading.beats.time_s, reported.time_s)
        label, decided, looks = label[kept], decided[kept], looks[kept]
    moved = np.where(label == reported.label, reported.template, np.int32(IN_AF_TEMPLATE))
    return replace(reported, template=moved), decided, looks


def queue_templates(beats: Beats, decided: Flags) -> list[Template]:
    """By the errors expected in each, times their share of it.

    One key changes a whole template, so it mends nothing where a few errors hide among many beats.
    """
    by_template = np.argsort(beats.template.astype(np.uint16), kind="stable")
    numbers = beats.template.astype(np.intp)
    counts = np.bincount(numbers)
    doubt = np.bincount(numbers, (1 - beats.confidence) * ~decided)
    undecided = np.bincount(numbers, ~decided)
    earliness = np.bincount(numbers, np.clip(prematurity(beats.time_s), 0, 2))
    offered = []
    for number in np.flatnonzero(counts).tolist():
        count, before = int(counts[number]), int(counts[:number].sum())
        shown = overlaid(by_template[before : before + count])
        later = shown[shown > 0]
        rr_s = beats.time_s[later] - beats.time_s[later - 1]
        offered.append(
            Template(
                number=number,
                label=BeatClass(beats.label[shown[0]]),
                count=count,
                checked=not undecided[number],
                doubt=float(doubt[number]),
                prematurity=float(earliness[number] / count),
                bpm=60 / float(np.median(rr_s)) if len(rr_s) else None,
                overlaid_s=tuple(beats.time_s[shown].tolist()),
            )
        )
    return sorted(offered, key=lambda template: -(template.doubt**2) / template.count)


def usual_order(label: BeatClass) -> Order:
    """S beats look normal, so it is their timing that tells."""
    return Order.MOST_PREMATURE if label is BeatClass.S else Order.LEAST_TYPICAL


def members_in_order(beats: Beats, number: int, order: Order) -> Ints:
    members = np.flatnonzero(beats.template == number)
    if order is Order.TIME or not len(members):
        return members
    if order is Order.LEAST_TYPICAL:
        key = -_oddness(beats, members)
    elif order is Order.LEAST_SURE:
        key = beats.confidence[members]
    else:
        key = prematurity(beats.time_s)[members] * (1 if order is Order.MOST_PREMATURE else -1)
    return members[np.argsort(key, kind="stable")]


def least_sure(confidence: Floats) -> Ints:
    """The beats that the network doubted and nobody has labelled, least sure first."""
    unsure = np.flatnonzero(confidence < UNSURE_BELOW)
    return unsure[np.argsort(confidence[unsure], kind="stable")]


def smaller_half(beats: Beats, number: int) -> Ints:
    """The beats that a split takes out of a template. Empty if they are all alike."""
    members = np.flatnonzero(beats.template == number)
    earliness, usual = prematurity(beats.time_s)[members], usual_sizes(beats.shape)
    side = halve(beat_points(beats.shape[members], usual, earliness, beats.label[members[0]]))
    return members[side if 2 * side.sum() <= len(side) else ~side]


def _oddness(beats: Beats, members: Ints) -> Floats:
    """The squared distance of each member's shape from their median, in the views that it has."""
    usual = usual_sizes(beats.shape)
    typical = typical_point(shape_points(beats.shape[members[:: len(members) // 2000 + 1]], usual))
    blocks = np.split(members, range(_BLOCK_BEATS, len(members), _BLOCK_BEATS))
    return np.concatenate(
        [np.nansum((shape_points(beats.shape[at], usual) - typical) ** 2, axis=1) for at in blocks]
    )
