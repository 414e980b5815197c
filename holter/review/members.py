"""The beats that a request names: by time, by span, by template, or as suggested."""

import hashlib
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from analysis.common.arrays import Floats, Ints
from analysis.edits.replay import nearest_beats
from analysis.edits.s_limit import Timings
from analysis.edits.suggestions import Suggestion, suggest
from analysis.edits.template_queue import Order, members_in_order
from analysis.errors import InputError
from analysis.reading.beats import Beats
from holter.results.findings import snapshot_of
from holter.results.loaded_analysis import load_analysis
from holter.results.revision import Revision


class Message(BaseModel):
    """Something that the dashboard sends."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Span(Message):
    start_s: float = Field(ge=-1e9, le=1e9)
    end_s: float = Field(ge=-1e9, le=1e9)


class AtTimes(Message):
    times_s: list[float] = Field(max_length=10_000)


class OfTemplate(Message):
    template: int = Field(ge=0, lt=65536)
    order: Order = Order.TIME
    up_to_s: float | None = None  # only as far down that order as this beat


class Suggested(Message):
    suggestion: str = Field(max_length=64)  # the digest of the beats that were on the screen


Selection = AtTimes | Span | OfTemplate | Suggested


def selected(revision: Revision, selection: Selection) -> Ints:
    """Ascending indices into the snapshot's beats."""
    time_s = snapshot_of(revision).beats.time_s
    if isinstance(selection, AtTimes):
        found = nearest_beats(time_s, np.array(selection.times_s))
        return np.unique(found[found >= 0])
    if isinstance(selection, Span):
        return np.arange(
            *np.searchsorted(time_s, [selection.start_s - 2e-3, selection.end_s + 2e-3])
        )
    if isinstance(selection, Suggested):
        offer = suggestion_for(revision)
        if offer is None or digest_of(time_s[offer.members]) != selection.suggestion:
            raise InputError("An earlier edit has changed that suggestion. Look at it again.")
        return offer.members
    members = ordered_members(revision, selection.template, selection.order)
    if selection.up_to_s is not None:
        last = np.flatnonzero(members == nearest_beats(time_s, np.array([selection.up_to_s])))
        members = members[: last[0] + 1 if len(last) else 0]
    return np.sort(members)


def suggestion_for(revision: Revision) -> Suggestion | None:
    snapshot, machine = snapshot_of(revision), load_analysis(revision.study).reading
    return suggest(snapshot.beats, snapshot.looks, snapshot.examples, machine, snapshot.no_s)


def digest_of(time_s: Floats) -> str:
    return hashlib.sha256(time_s.tobytes()).hexdigest()[:16]


def timings_of(revision: Revision) -> Timings:
    snapshot = snapshot_of(revision)
    return Timings.of(snapshot.beats, snapshot.looks, snapshot.rr_ms, snapshot.no_s)


def ordered_members(revision: Revision, template: int, order: Order) -> Ints:
    needs_shapes = order is Order.LEAST_TYPICAL
    beats = shaped_beats(revision) if needs_shapes else snapshot_of(revision).beats
    return members_in_order(beats, template, order)


def shaped_beats(revision: Revision) -> Beats:
    """The snapshot's beats with their shapes. An inserted beat has none."""
    beats, machine = snapshot_of(revision).beats, load_analysis(revision.study).reading.beats
    if np.array_equal(beats.time_s, machine.time_s):
        return replace(beats, shape=machine.shape)
    if not len(machine):
        return beats
    at = nearest_beats(machine.time_s, beats.time_s)
    shape = machine.shape.take(at, axis=0)
    shape[at < 0] = np.nan
    return replace(beats, shape=shape)
