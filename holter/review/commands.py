"""What the dashboard may ask to change in beats and events. Each comes to a summary and steps."""

from collections import Counter
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from analysis.common.arrays import Ints
from analysis.common.spans import Spans
from analysis.edits import decisions, steps
from analysis.edits.events import KINDS, TITLES, Outcome, doubt_of
from analysis.edits.s_limit import EARLIEST_PERCENT
from analysis.edits.suggestions import group_decision
from analysis.edits.template_queue import IN_AF_TEMPLATE, smaller_half
from analysis.errors import InputError
from analysis.findings.phrases import counted, duration, uncapitalised
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.beats import BeatClass
from analysis.rhythm.doubts import Cause
from analysis.rhythm.episode import Episode
from holter.results.findings import snapshot_of
from holter.results.overview import LETTERS
from holter.results.revision import Revision
from holter.results.stored import signal_store
from holter.review.members import (
    Message,
    OfTemplate,
    Selection,
    Span,
    Suggested,
    selected,
    shaped_beats,
    timings_of,
)
from holter.review.models import LONGEST_SUMMARY

MOST_EVENTS_AT_ONCE = 96
_CLOSEST_BEATS_S = 0.15
_SHORTEST_SPAN_S = 0.1

Outline = tuple[str, list[steps.Step]]


class Relabel(Message):
    command: Literal["relabel"]
    beats: Selection
    label: Literal["N", "S", "V", "F", "P", "Q", "artefact", "same"]

    def outline(self, revision: Revision) -> Outline:
        beats = snapshot_of(revision).beats
        chosen = _some(revision, self.beats)
        time_s, were = beats.time_s[chosen], beats.label[chosen]
        many = counted(len(chosen), "beat")
        if self.label == "artefact":
            return f"deleted {many} as artefact", [steps.Delete(time_s)]
        whole = isinstance(self.beats, OfTemplate) and self.beats.up_to_s is None
        if isinstance(self.beats, Suggested):
            label = BeatClass(were[0] if self.label == "same" else LETTERS.index(self.label))
            done = f"confirmed {many}" if label == were[0] else f"labelled {many} {self.label}"
            return done, [group_decision(time_s, label)]
        if self.label == "same":
            classes = map(BeatClass, np.unique(were))
            kept = [steps.Relabel(time_s[were == of], of, by_overlay=whole) for of in classes]
            return f"confirmed {many}", [*kept]
        label = BeatClass(LETTERS.index(self.label))
        summary = f"labelled {many} {self.label}"
        if label is BeatClass.S and (beats.template[chosen] == IN_AF_TEMPLATE).any():
            summary += ", but in AF they count as N"
        return summary, [steps.Relabel(time_s, label, by_overlay=whole)]


class SetSLimit(Message):
    command: Literal["set_s_limit"]
    percent: int = Field(ge=1, le=EARLIEST_PERCENT)

    def outline(self, revision: Revision) -> Outline:
        timings = timings_of(revision)
        now_s, now_n = map(len, timings.changed(self.percent))
        if not now_s and not now_n:
            raise InputError("That limit changes no beat.")
        summary = f"set S from {self.percent} % early: {now_s:,} became S and {now_n:,} N"
        return summary, timings.steps(snapshot_of(revision).beats, self.percent)


class Split(Message):
    """Take some beats out of their template. Given a whole one, find where it best divides."""

    command: Literal["split"]
    beats: Selection

    def outline(self, revision: Revision) -> Outline:
        beats, chosen = snapshot_of(revision).beats, _some(revision, self.beats)
        number = int(beats.template[chosen[0]])
        if (beats.template[chosen] != number).any():
            raise InputError("Those beats are in several templates. Choose beats of one.")
        if len(chosen) == np.sum(beats.template == number):
            chosen = smaller_half(shaped_beats(revision), number)
        if not len(chosen):
            raise InputError("These beats are all alike. Open the template and choose some.")
        split = steps.Regroup(beats.time_s[chosen], BeatClass(beats.label[chosen[0]]))
        return f"split {counted(len(chosen), 'beat')} into a new template", [split]


class Merge(Message):
    command: Literal["merge"]
    beats: OfTemplate
    into: OfTemplate

    def outline(self, revision: Revision) -> Outline:
        beats = snapshot_of(revision).beats
        moved, target = _some(revision, self.beats), _some(revision, self.into)
        label = BeatClass(beats.label[target[0]])
        changed = steps.Relabel(beats.time_s[moved[beats.label[moved] != label]], label)
        merged = steps.Regroup(beats.time_s[np.union1d(moved, target)], label)
        summary = f"merged {counted(len(moved), 'beat')} into a template of {LETTERS[label]}"
        return summary, [changed, merged]


class Insert(Message):
    command: Literal["insert"]
    time_s: float

    def outline(self, revision: Revision) -> Outline:
        snapshot, time_s = snapshot_of(revision), inside(revision, self.time_s)
        if len(snapshot.beats.between(time_s - _CLOSEST_BEATS_S, time_s + _CLOSEST_BEATS_S)):
            raise InputError("There is a beat within 150 ms of the cursor. Delete it first.")
        here = snapshot.events[
            (snapshot.events["start_s"] <= time_s) & (time_s <= snapshot.events["end_s"])
        ]
        around = {(KINDS[e["kind"]], e["outcome"] == Outcome.REJECTED) for e in here}
        if (Kind.VF, False) in around or (Kind.VF, True) in around:
            raise InputError("Beats are not counted where VF was found. Add an episode instead.")
        if snapshot.unusable.contain(time_s) and (Kind.PAUSE, True) not in around:
            raise InputError("The cursor is in noise. Mark the span as readable first.")
        return "inserted a beat", [steps.Insert(round(time_s, 3), BeatClass.N)]


class Mark(Span):
    command: Literal["mark"]
    readable: bool

    def outline(self, revision: Revision) -> Outline:
        start_s, end_s = _bounded(revision, self)
        if self.readable:
            _require_signal(revision, start_s, end_s)
        summary = (
            f"marked {duration(end_s - start_s)} as {'readable' if self.readable else 'noise'}"
        )
        return summary, [steps.MarkSignal(start_s, end_s, self.readable)]


class AddEpisode(Span):
    command: Literal["add_episode"]
    kind: Kind
    subtype: Subtype | None = None

    def outline(self, revision: Revision) -> Outline:
        new = self.episode(revision)
        return f"added {_name(self.kind)}", decisions.add_episode(snapshot_of(revision).beats, new)

    def episode(self, revision: Revision) -> Episode:
        start_s, end_s = _bounded(revision, self)
        snapshot = snapshot_of(revision)
        if self.subtype and self.subtype not in self.kind.record.subtypes:
            raise InputError(f"{self.kind.label} has no type “{self.subtype.words}”.")
        inner = snapshot.beats.between(start_s + _CLOSEST_BEATS_S, end_s - _CLOSEST_BEATS_S)
        if self.kind is Kind.PAUSE and len(inner):
            raise InputError("A pause cannot hold beats. Delete them first, or shorten the span.")
        if not self.kind.record.has_burden:
            _require_signal(revision, start_s, end_s)
        elif snapshot.unusable.cover(start_s, end_s):
            raise InputError("That span is all noise. Mark it as readable first.")
        return Episode(self.kind, start_s, end_s, subtype=self.subtype)


class Event(Span):
    kind: str
    suspected: Kind | None = None  # tells apart possible findings in one place


class Decide(Message):
    command: Literal["accept", "reject", "noise"]
    event: Event

    def outline(self, revision: Revision) -> Outline:
        event, beats = _listed(revision, self.event), snapshot_of(revision).beats
        name = _name(self.event.kind)
        if self.command == "noise":
            _bounded(revision, self.event)
            return f"marked {name} as noise", decisions.call_noise(event)
        if self.command == "reject":
            done = "dismissed" if self.event.kind in tuple(Cause) else "rejected"
            return f"{done} {name}", decisions.reject(beats, event)
        done = "restored" if event["outcome"] == Outcome.REJECTED else "accepted"
        return f"{done} {name}", decisions.accept(beats, event)


class Change(Span):
    """Give an event another kind or subtype, or other ends."""

    command: Literal["change"]
    event: Event
    kind: Kind
    subtype: Subtype | None = None

    def outline(self, revision: Revision) -> Outline:
        listed = _listed(revision, self.event)
        beats, old = snapshot_of(revision).beats, self.event
        span = {"start_s": self.start_s, "end_s": self.end_s}
        wanted = AddEpisode(command="add_episode", kind=self.kind, subtype=self.subtype, **span)
        new = wanted.episode(revision)
        summary = f"retyped {_name(old.kind)} as {_name(self.kind)}"
        summary += f" ({self.subtype.words})" if self.subtype else ""
        if old.kind not in tuple(Kind):
            if old.suspected is self.kind:
                summary = f"confirmed {_name(self.kind)}"
            elif doubt_of(listed):  # or it would stay possible beside what it was found to be
                return summary, [
                    *decisions.reject(beats, listed),
                    *decisions.add_episode(beats, new),
                ]
            return summary, decisions.add_episode(beats, new)
        if old.kind == self.kind and (old.start_s, old.end_s) != (self.start_s, self.end_s):
            summary = f"moved the ends of {_name(old.kind)}"
        was = Episode(Kind(old.kind), old.start_s, old.end_s)
        return summary, decisions.change_episode(beats, was, new)


class DecideMany(Message):
    """The same decision on several events, as one edit."""

    command: Literal["decide_many"]
    each: list[Annotated[Decide | Change, Field(discriminator="command")]] = Field(
        min_length=1, max_length=MOST_EVENTS_AT_ONCE
    )

    def outline(self, revision: Revision) -> Outline:
        outlines = [decision.outline(revision) for decision in self.each]
        times = Counter(summary for summary, _ in outlines)
        summary = "; ".join(text + f" × {count}" * (count > 1) for text, count in times.items())
        if len(summary) > LONGEST_SUMMARY:
            summary = f"decided on {len(outlines)} events"
        return summary, [step for _, its_steps in outlines for step in its_steps]


EventCommand = AddEpisode | Decide | Change | DecideMany
BeatCommand = Relabel | SetSLimit | Split | Merge | Insert | Mark | EventCommand


def inside(revision: Revision, time_s: float) -> float:
    if not 0 <= time_s <= signal_store(revision.study).duration_s:
        raise InputError("That moment is outside the recording.")
    return time_s


def _bounded(revision: Revision, span: Span) -> tuple[float, float]:
    start_s, end_s = max(span.start_s, 0), min(span.end_s, signal_store(revision.study).duration_s)
    if end_s - start_s < _SHORTEST_SPAN_S:
        raise InputError("That span is too short. It must end at least 100 ms after it starts.")
    return start_s, end_s


def _require_signal(revision: Revision, start_s: float, end_s: float) -> None:
    """Time with no samples would otherwise become a pause."""
    store = signal_store(revision.study)
    hidden = snapshot_of(revision).unusable & Spans.of((start_s, end_s))
    if hidden.total_s > 3600:
        raise InputError("That span holds over an hour of noise. Take a shorter one.")
    for from_s, to_s in hidden:
        for at_s in np.arange(from_s, to_s, 60):
            missing = np.isnan(store.read(at_s, min(at_s + 60, to_s))).all(axis=0)
            if missing.sum() > store.header.rate_hz / 2:
                raise InputError("Nothing was recorded in part of that span. Take a shorter one.")


def _some(revision: Revision, selection: Selection) -> Ints:
    if not len(chosen := selected(revision, selection)):
        raise InputError("There is no beat there. Choose a beat first.")
    return chosen


def _listed(revision: Revision, event: Event) -> np.void:
    events = snapshot_of(revision).events
    same = (events["start_s"] == event.start_s) & (events["end_s"] == event.end_s)
    alike: list[np.void] = list(events[same])
    for found in alike:
        doubt = doubt_of(found)
        if KINDS[found["kind"]] == event.kind and event.suspected in (None, doubt and doubt.kind):
            return found
    raise InputError("An earlier edit has changed that event. Look at it again.")


def _name(kind: str) -> str:
    if kind in tuple(Cause):
        return "a possible finding"
    if kind in tuple(Kind) and Kind(kind).record.short.isupper():
        return Kind(kind).record.short
    return uncapitalised(TITLES[kind])
