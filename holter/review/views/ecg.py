"""The signal, beats and events that the dashboard asks for as the reviewer moves about."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from analysis.arrays import Ints
from analysis.beats.templates import prematurity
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
from analysis.edits.replay import CHECKED, OVERLAID_BEATS, overlaid
from analysis.edits.s_limit import EARLIEST_PERCENT, LATEST_PERCENT
from analysis.edits.template_queue import Order, least_sure
from analysis.rhythm.doubts import Cause
from analysis.rhythm.episode import Kind
from analysis.spans import Spans
from holter.results.analysed import analysed
from holter.results.current import snapshot_of
from holter.results.overview import LETTERS, rr_bins
from holter.results.revision import Revision
from holter.results.snapshot import Snapshot
from holter.results.stored import signal_store
from holter.review import waves
from holter.review.members import Message, digest_of, ordered_members, suggestion_for, timings_of
from holter.review.views.answers import answering

Json = dict[str, Any]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
EVENTS_A_PAGE = 50
_BANDED = [KINDS.index(kind) for kind in (*Kind, *Cause)]
_AROUND = 40  # beats enough to judge one beat's prematurity


class Stretch(Message):
    start_s: Seconds
    length_s: float = Field(ge=1, le=3600)
    filtered: bool = True
    lead: int | None = Field(None, ge=0)


class Page(Message):
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(24, ge=1, le=96)


class TemplatePage(Page):
    template: int = Field(ge=0, lt=65536)
    order: Order


class LimitPage(Page):
    percent: int = Field(ge=LATEST_PERCENT, le=EARLIEST_PERCENT)
    early: bool


class Overlay(Message):
    times_s: Annotated[
        list[Seconds],
        BeforeValidator(lambda text: text.split(",")),
        Field(max_length=waves.OVERLAYS_AT_ONCE * OVERLAID_BEATS),
    ]


class EventPage(Message):
    kind: str = ""
    offset: int = Field(0, ge=0, le=10**9)


class Search(Message):
    """The beat after `after_s` that best fits a point on one of the charts."""

    after_s: float = -1
    rr_ms: Seconds | None = None
    next_rr_ms: Seconds | None = None
    near_s: Seconds | None = None
    letter: str = Field("", pattern=f"^[{LETTERS}]?$")


@answering(Stretch)
def signal(revision: Revision, query: Stretch) -> Json:
    store, snapshot = signal_store(revision.study), snapshot_of(revision)
    leads = range(len(store.header.leads))
    if query.lead is not None:
        leads = leads[min(query.lead, leads[-1]) :][:1]
    elif query.length_s > 60:
        leads = leads[:1]
    first_s, rate_hz, shown = waves.stretch(
        store, query.start_s, query.length_s, query.filtered, leads
    )
    span_s = (query.start_s, query.start_s + query.length_s)
    within = slice(*np.searchsorted(snapshot.beats.time_s, span_s))
    beats = snapshot.beats[within]
    columns = (
        beats.time_s.round(3).tolist(),
        [LETTERS[label] for label in beats.label],
        [None if np.isnan(rr_ms) else round(rr_ms) for rr_ms in snapshot.rr_ms[within].tolist()],
        (beats.confidence == CHECKED).tolist(),
    )
    return {
        "start_s": first_s,
        "rate_hz": rate_hz,
        "leads": [waves.packed(lead) for lead in shown],
        "beats": list(zip(*columns, strict=True)),
        "bands": _bands(snapshot, *span_s),
        "p_waves_s": snapshot.p_wave_s[slice(*snapshot.p_wave_s.searchsorted(span_s))].tolist(),
    }


@answering(Overlay)
def overlay(revision: Revision, query: Overlay) -> Json:
    return _windows(revision, query.times_s)


@answering(TemplatePage)
def template_beats(revision: Revision, query: TemplatePage) -> Json:
    return _tiles(revision, ordered_members(revision, query.template, query.order), query)


@answering(Page)
def unsure_beats(revision: Revision, query: Page) -> Json:
    return _tiles(revision, least_sure(snapshot_of(revision).beats.confidence), query)


@answering(Message)
def suggestion(revision: Revision, query: Message) -> Json:
    """With the beats of its overlay, each as a tile."""
    if not (offer := suggestion_for(revision)):
        return {"revision": revision.tag, "digest": None}
    return {
        "revision": revision.tag,
        "digest": digest_of(snapshot_of(revision).beats.time_s[offer.members]),
        "count": len(offer.members),
        "letter": LETTERS[offer.label],
        "proposed": LETTERS[offer.proposed],
        "chance": offer.chance,
        "mended": offer.mended,
        **_tiles(revision, overlaid(offer.members), Page(offset=0, limit=OVERLAID_BEATS)),
    }


@answering(Message)
def prematurity_histogram(revision: Revision, query: Message) -> Json:
    timings = timings_of(revision)
    counts = {letter: timings.histogram(of_s=letter == "S").tolist() for letter in "NS"}
    return {"from_percent": LATEST_PERCENT, **counts}


@answering(LimitPage)
def limit_beats(revision: Revision, query: LimitPage) -> Json:
    return _tiles(revision, timings_of(revision).beside(query.percent, query.early), query)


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


@answering(Search)
def find_beat(revision: Revision, query: Search) -> Json:
    snapshot = snapshot_of(revision)
    time_s = snapshot.beats.time_s
    away = np.zeros(len(time_s))
    if query.letter:
        away[snapshot.beats.label != LETTERS.index(query.letter)] = np.nan
    if query.near_s is not None:
        away += np.abs(time_s - query.near_s)
    for shift, wanted_ms in enumerate([query.rr_ms, query.next_rr_ms]):
        if wanted_ms is not None:
            bins = rr_bins(np.roll(snapshot.rr_ms, -shift))
            away += (bins - rr_bins(np.array(wanted_ms))) ** 2
    best_s = time_s[away == np.fmin.reduce(away, initial=np.inf)]
    if not len(best_s):
        return {"time_s": None}
    place = int(np.searchsorted(best_s, query.after_s + 0.002)) % len(best_s)
    return {"time_s": round(best_s[place], 3), "place": place + 1, "of": len(best_s)}


def _bands(snapshot: Snapshot, start_s: float, end_s: float) -> list[Json]:
    every = snapshot.events
    near = every[(every["start_s"] <= end_s) & (every["end_s"] >= start_s)]
    near = near[np.isin(near["kind"], _BANDED) & (near["outcome"] != Outcome.REJECTED)]
    noise = snapshot.unusable
    met = (noise.start_s <= end_s) & (noise.end_s >= start_s)
    bands = [
        ("noise", "Not analysed", *span) for span in Spans(noise.start_s[met], noise.end_s[met])
    ]
    bands += [(KINDS[e["kind"]], title_of(e), e["start_s"], e["end_s"]) for e in near]
    return [dict(zip(("kind", "title", "start_s", "end_s"), band, strict=True)) for band in bands]


def _tiles(revision: Revision, ordered: Ints, page: Page) -> Json:
    snapshot = snapshot_of(revision)
    beats = snapshot.beats
    offset = min(page.offset, max(len(ordered) - 1, 0) // page.limit * page.limit)
    shown = ordered[offset : offset + page.limit].tolist()
    tiles = []
    for at in shown:
        first = max(at - _AROUND, 0) // 8 * 8  # in step with the medians of the whole recording
        earliness = float(prematurity(beats.time_s[first : at + _AROUND])[at - first])
        tiles.append(
            {
                "time_s": round(beats.time_s[at], 3),
                "letter": LETTERS[beats.label[at]],
                "confidence": float(beats.confidence[at]),
                "prematurity": None if np.isnan(snapshot.rr_ms[at]) else earliness,
            }
        )
    windows = _windows(revision, beats.time_s[shown].tolist())
    return {"total": len(ordered), "offset": offset, "beats": tiles, **windows}


def _windows(revision: Revision, times_s: list[float]) -> Json:
    analysed(revision.study)  # beats are shown to be decided on, so load what the first edit needs
    rate_hz, windows = waves.beat_windows(signal_store(revision.study), times_s)
    return {"rate_hz": rate_hz, "shape": windows.shape, "waves": waves.packed(windows)}
