"""The events to decide on, a page at a time."""

from pydantic import Field

from analysis.edits.events import (
    COLOURS,
    COUPLETS,
    FASTEST,
    KINDS,
    SLOWEST,
    Outcome,
    describe,
    episode_of,
    title_of,
)
from analysis.rhythm.doubts import Cause
from holter.results.findings import snapshot_of
from holter.results.revision import Revision
from holter.review.members import Message
from holter.review.views.answers import Json, answering

EVENTS_A_PAGE = 50


class EventPage(Message):
    kind: str = ""
    offset: int = Field(0, ge=0, le=10**9)


@answering(EventPage)
def events(revision: Revision, query: EventPage) -> Json:
    snapshot = snapshot_of(revision)
    listed = snapshot.events
    if query.kind in KINDS:
        listed = listed[listed["kind"] == KINDS.index(query.kind)]
    offset = min(query.offset, max(len(listed) - 1, 0) // EVENTS_A_PAGE * EVENTS_A_PAGE)
    return {
        "total": len(listed),
        "offset": offset,
        "page": EVENTS_A_PAGE,
        "events": [
            {
                "kind": (kind := KINDS[event["kind"]]),
                "title": title_of(event),
                "subtype": episode.subtype if (episode := episode_of(event)) else None,
                "start_s": float(event["start_s"]),
                "end_s": float(event["end_s"]),
                "detail": describe(event),
                "colour": COLOURS[event["colour"]],
                "outcome": Outcome(event["outcome"]).name.lower(),
                "episode": episode is not None,
                "restorable": episode is not None or kind in (SLOWEST, FASTEST, *COUPLETS),
                "doubt": kind in tuple(Cause),
            }
            for event in listed[offset : offset + EVENTS_A_PAGE]
        ],
    }
