"""A reviewer's steps, applied in order to what the network read."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.edits.steps import (
    Conclude,
    Delete,
    DropStrip,
    HideStrip,
    Insert,
    Judge,
    MarkSignal,
    MoveMarks,
    OrderStrips,
    PickStrip,
    Regroup,
    RejectRate,
    Relabel,
    SetColour,
    Step,
)
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import ARTEFACT, NO_TEMPLATE, BeatClass, Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.episode import Ruling
from analysis.rhythm.stage import bare_beats

SAME_BEAT_S = 0.075  # another analysis may place a beat this far away
SAME_STRIP_S = 0.5
OVERLAID_BEATS = 20
LABELLED_BY_HAND = 255  # in `Edited.looks`: no suggestion may change such a beat
CHECKED = np.float32(1)  # the confidence of a beat that a reviewer has labelled
UNSURE_BELOW = 0.9
LOOSE_TEMPLATES = 1000  # plus a class: the beats of that class that left their own template
_ALMOST_SURE = np.nextafter(CHECKED, np.float32(0))
_CHANGES_FINDINGS = (Relabel, Delete, Insert, MarkSignal, Ruling)


# One row for each beat that a reviewer saw in deciding: its time, the class that the decision gave
# (or ARTEFACT), and how many beats were seen together.
EXAMPLE = np.dtype([("time_s", "f8"), ("label", "u1"), ("among", "u1")])


@dataclass(frozen=True, eq=False)
class Edited:
    reading: Reading  # its beats have no shapes, which findings do not need and are slow to copy
    decided: Flags  # of each beat: a reviewer has labelled it, or its whole template
    looks: Ints  # of each beat: how many decided overlays showed it, or LABELLED_BY_HAND
    examples: NDArray[np.void]  # of EXAMPLE, oldest first
    rulings: tuple[Ruling, ...]
    judged: tuple[Judge, ...]
    rejected_rates: Spans
    marks: tuple[MoveMarks, ...]
    strips: tuple[PickStrip, ...]  # in time order
    hidden_strips: tuple[HideStrip, ...]  # oldest first
    strip_order: OrderStrips
    colour: SetColour | None
    conclusions: tuple[Conclude, ...]  # each wording since the draft was last used, oldest first


def apply_edits(machine: Reading, steps: Sequence[Step]) -> Edited:
    """Every template still holds one class, and every beat still lies in usable signal."""
    table = _BeatTable(machine.beats, [step.time_s for step in steps if isinstance(step, Insert)])
    reading, rulings, rejected_rates = machine, list[Ruling](), Spans.of()
    strips, hidden, order = list[PickStrip](), list[HideStrip](), OrderStrips(())
    marks, conclusions, colour = dict[float, MoveMarks](), list[Conclude](), None
    for step in steps:
        if colour and colour.overruled is None and isinstance(step, _CHANGES_FINDINGS):
            colour = replace(colour, overruled=())  # format 2 did not record what was overruled
        match step:
            case Relabel() | Delete() | Regroup() | Insert():
                rulings = _without_changed_runs(rulings, changed_s=table.apply(step))
            case MarkSignal():
                reading, rulings = _marked(reading, step), _outside(rulings, step)
            case Ruling():
                rulings.append(step)
            case RejectRate():
                span = Spans.of((step.start_s, step.end_s))
                rejected_rates = rejected_rates | span if step.rejected else rejected_rates - span
            case MoveMarks():
                marks[step.time_s] = step
            case PickStrip() | DropStrip():
                strips = [each for each in strips if abs(each.time_s - step.time_s) > SAME_STRIP_S]
                strips += [step] if isinstance(step, PickStrip) else []
            case HideStrip():
                hidden.append(step)
            case OrderStrips():
                order = step
            case SetColour():
                colour = step if step.colour else None
            case Conclude():
                conclusions = [*conclusions, step] if step.text else []
    beats, kept = table.beats(reading.usable)
    return Edited(
        reading=replace(reading, beats=beats),
        decided=table.decided[kept],
        looks=table.looks[kept],
        examples=np.array(table.examples, EXAMPLE),
        rulings=tuple(rulings),
        judged=tuple(step for step in steps if isinstance(step, Judge)),
        rejected_rates=rejected_rates,
        marks=tuple(each for each in marks.values() if each.corrected),
        strips=tuple(sorted(strips, key=lambda strip: strip.time_s)),
        hidden_strips=tuple(hidden),
        strip_order=order,
        colour=colour,
        conclusions=tuple(conclusions),
    )


def overlaid(members: Ints) -> Ints:
    """The beats that an overlay shows of a group, spread evenly over them all."""
    shown = min(len(members), OVERLAID_BEATS)
    return members[(2 * np.arange(shown) + 1) * len(members) // max(2 * shown, 1)]


def nearest_beats(beats_s: Floats, time_s: Floats) -> Ints:
    """For each time, the index of the beat within SAME_BEAT_S of it, or -1."""
    if not len(beats_s):
        return np.full(len(time_s), -1)
    later = np.searchsorted(beats_s, time_s).clip(0, len(beats_s) - 1)
    earlier = (later - 1).clip(0)
    nearest = np.where(time_s - beats_s[earlier] < beats_s[later] - time_s, earlier, later)
    return np.where(np.abs(beats_s[nearest] - time_s) <= SAME_BEAT_S, nearest, -1)


def _marked(reading: Reading, mark: MarkSignal) -> Reading:
    span = Spans.of((mark.start_s, mark.end_s)) & Spans.of((0, reading.duration_s))
    reading = replace(reading, doubtful=reading.doubtful - span)
    if mark.readable:
        return replace(reading, usable=reading.usable | span)
    kept = ~span.contain(reading.intervals.time_s)
    intervals = IntervalSeries(
        *(getattr(reading.intervals, column.name)[kept] for column in fields(IntervalSeries))
    )
    return replace(reading, usable=reading.usable - span, vf=reading.vf - span, intervals=intervals)


def _outside(rulings: list[Ruling], mark: MarkSignal) -> list[Ruling]:
    """Noise withdraws what was read there. Readable restores a pause or VF that was rejected."""
    kept, span = [], Spans.of((mark.start_s, mark.end_s))
    for ruling in rulings:
        hides_signal = not ruling.present and ruling.kind in (Kind.PAUSE, Kind.VF)
        overlaps = ruling.start_s < mark.end_s and mark.start_s < ruling.end_s
        if overlaps and (hides_signal if mark.readable else ruling.present):
            rest = Spans.of((ruling.start_s, ruling.end_s)) - span
            kept += [replace(ruling, start_s=start_s, end_s=end_s) for start_s, end_s in rest]
        else:
            kept.append(ruling)
    return kept


def _without_changed_runs(rulings: list[Ruling], changed_s: Floats) -> list[Ruling]:
    """A run is made of its beats. Once they change, an earlier ruling must not hide or keep it."""
    if not len(changed_s):
        return rulings

    def is_touched(ruling: Ruling) -> bool:
        first = bisect_left(changed_s, ruling.start_s)
        return first < len(changed_s) and bool(changed_s[first] <= ruling.end_s)

    return [each for each in rulings if not (each.kind.is_run and is_touched(each))]


class _BeatTable:
    """The columns that steps change, with a row for each beat that the network or a step made."""

    def __init__(self, machine: Beats, inserted_s: list[float]) -> None:
        new_s = np.unique(inserted_s)
        new_s = new_s[nearest_beats(machine.time_s, new_s) < 0]
        at = np.searchsorted(machine.time_s, new_s)
        self.rows = _with_rows(machine.without_shapes(), at, Beats.at(new_s).without_shapes())
        self.alive = np.insert(np.ones(len(machine), bool), at, False)
        self.label = self.rows.label.copy()
        self.confidence = np.minimum(self.rows.confidence, _ALMOST_SURE)
        self.decided = np.zeros(len(self.rows), bool)
        self.looks = np.zeros(len(self.rows), np.uint8)
        self.examples: list[tuple[float, int, int]] = []
        self.template = self.rows.template.copy()
        ungrouped = self.template == NO_TEMPLATE
        self.template[ungrouped] = LOOSE_TEMPLATES + self.label[ungrouped].astype(np.int32)
        self.next_template = LOOSE_TEMPLATES + len(BeatClass)
        self.sizes = Counter[int]()
        self._tally(np.flatnonzero(self.alive), +1)

    def apply(self, step: Relabel | Delete | Regroup | Insert) -> Floats:
        """Returns the times of the beats that it removed, or gave another class."""
        time_s = np.array([step.time_s]) if isinstance(step, Insert) else step.beats_s
        chosen = nearest_beats(self.rows.time_s, time_s)
        chosen = chosen[(chosen >= 0) & (np.diff(chosen, prepend=-1) != 0)]
        if not isinstance(step, Insert):
            chosen = chosen[self.alive[chosen]]
        changed = chosen if isinstance(step, Delete) else chosen[self.label[chosen] != step.label]
        changed_s: Floats = self.rows.time_s[changed]
        keeps_template = self._is_a_whole_template(changed)
        if isinstance(step, Relabel | Delete):
            self._note_examples(chosen, ARTEFACT if isinstance(step, Delete) else step.label)
        self._tally(chosen, -1)
        self.alive[chosen] = not isinstance(step, Delete)
        if isinstance(step, Delete):
            return changed_s
        if isinstance(step, Regroup):
            self.template[chosen] = self.next_template
            self.next_template += 1
        else:
            self.decided[chosen] = True
            if isinstance(step, Relabel) and step.by_overlay:
                seen = overlaid(chosen)
                self.looks[seen] += self.looks[seen] < LABELLED_BY_HAND
            else:
                self.looks[chosen] = LABELLED_BY_HAND
            self.confidence[changed] = self.confidence[self._confirmed(chosen, step)] = CHECKED
            if isinstance(step, Insert):
                self.template[chosen] = LOOSE_TEMPLATES + step.label
            elif not keeps_template:
                self.template[changed] = LOOSE_TEMPLATES + step.label
        self.label[chosen] = step.label
        self._tally(chosen, +1)
        return changed_s

    def _note_examples(self, chosen: Ints, label: int) -> None:
        seen_s = self.rows.time_s[overlaid(chosen)].tolist()
        self.examples += [(time_s, label, len(seen_s)) for time_s in seen_s]

    def _confirmed(self, chosen: Ints, step: Relabel | Insert) -> Ints:
        """Accepting an overlay says nothing of the odd beats behind it, so they stay unsure."""
        if isinstance(step, Relabel) and step.by_overlay:
            return chosen[self.confidence[chosen] >= UNSURE_BELOW]
        return chosen

    def _tally(self, chosen: Ints, sign: int) -> None:
        counts = np.bincount(self.template[chosen[self.alive[chosen]]])
        self.sizes.update({int(each): sign * int(counts[each]) for each in np.flatnonzero(counts)})

    def _is_a_whole_template(self, chosen: Ints) -> bool:
        """A loose template's number stands for its class, so it does not count."""
        numbers = self.template[chosen]
        if not len(chosen) or int(numbers[0]) - LOOSE_TEMPLATES in range(len(BeatClass)):
            return False
        return self.sizes[int(numbers[0])] == len(chosen) and bool((numbers == numbers[0]).all())

    def beats(self, usable: Spans) -> tuple[Beats, Flags]:
        """The beats that remain, and which rows they are."""
        edited = replace(
            self.rows, label=self.label, confidence=self.confidence, template=self.template
        )
        shown = self.alive & beats_in(usable, edited.time_s)
        return bare_beats(edited, shown), shown


def _with_rows(beats: Beats, at: Ints, new: Beats) -> Beats:
    if not len(at):
        return beats
    names = [column.name for column in fields(Beats)]
    return Beats(*(np.insert(getattr(beats, n), at, getattr(new, n), axis=0) for n in names))
