"""The events to decide on, a page at a time."""

import numpy as np
from pydantic import Field

from analysis.edits.events import (
    COLOURS,
    COUPLETS,
    FASTEST,
    KINDS,
    SLOWEST,
    Outcome,
    describe,
    doubt_of,
    due_events,
    episode_of,
    title_of,
)
from analysis.rhythm.doubts import Cause
from holter.results.findings import snapshot_of
from holter.results.overview import LETTERS
from holter.results.revision import Revision
from holter.results.stored import signal_store
from holter.review import waves
from holter.review.commands import MOST_EVENTS_AT_ONCE
from holter.review.members import Message
from holter.review.views.answers import Json, answering

DUE = "due"  # in place of a kind: those that must be decided on before signing
_STRIP_S, _LONGEST_STRIP_S, _AROUND_S = 7.0, 15.0, 1.5


class EventPage(Message):
    kind: str = ""
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(50, ge=1, le=MOST_EVENTS_AT_ONCE)
    strips: bool = False


@answering(EventPage)
def events(revision: Revision, query: EventPage) -> Json:
    listed = snapshot_of(revision).events
    if query.kind == DUE:
        listed = due_events(listed)
        listed["outcome"] = Outcome.OPEN  # though a technician may have accepted it
    elif query.kind in KINDS:
        listed = listed[listed["kind"] == KINDS.index(query.kind)]
    offset = min(query.offset, max(len(listed) - 1, 0) // query.limit * query.limit)
    shown = [_event(event) for event in listed[offset : offset + query.limit]]
    for event in shown if query.strips else ():
        event["strip"] = _strip(revision, event["start_s"], event["end_s"])
    return {"total": len(listed), "offset": offset, "events": shown}


def _event(event: np.void) -> Json:
    kind, episode = KINDS[event["kind"]], episode_of(event)
    return {
        "kind": kind,
        "title": title_of(event),
        "subtype": episode.subtype if episode else None,
        "start_s": float(event["start_s"]),
        "end_s": float(event["end_s"]),
        "detail": describe(event),
        "colour": COLOURS[event["colour"]],
        "outcome": Outcome(event["outcome"]).name.lower(),
        "episode": episode is not None,
        "restorable": episode is not None or kind in (SLOWEST, FASTEST, *COUPLETS),
        "doubt": kind in tuple(Cause),
        "suspected": doubt.kind if (doubt := doubt_of(event)) else None,
    }


def _strip(revision: Revision, start_s: float, end_s: float) -> Json:
    """The whole event if it fits, and otherwise its onset."""
    length_s = max(end_s - start_s + 2 * _AROUND_S, _STRIP_S)
    from_s = (start_s + end_s - length_s) / 2
    if length_s > _LONGEST_STRIP_S:
        from_s, length_s = start_s - _AROUND_S, _STRIP_S
    store, beats = signal_store(revision.study), snapshot_of(revision).beats
    from_s, rate_hz, leads = waves.small_strip(store, from_s, length_s)
    shown = beats[slice(*beats.time_s.searchsorted([from_s, from_s + length_s]))]
    letters = [LETTERS[label] for label in shown.label]
    return {
        "start_s": from_s,
        "rate_hz": rate_hz,
        "leads": [waves.packed(lead) for lead in leads],
        "beats": list(zip(shown.time_s.tolist(), letters, strict=True)),
    }
