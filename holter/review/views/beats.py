"""Beats as tiles and overlays: of a template, unsure, suggested, or beside the S limit."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from analysis.common.arrays import Ints
from analysis.edits.replay import OVERLAID_BEATS, overlaid
from analysis.edits.s_limit import EARLIEST_PERCENT, LATEST_PERCENT
from analysis.edits.template_queue import Order, least_sure
from analysis.measures.templates import prematurity
from holter.results.findings import snapshot_of
from holter.results.loaded_analysis import load_analysis
from holter.results.overview import LETTERS
from holter.results.revision import Revision
from holter.results.stored import signal_store
from holter.review import waves
from holter.review.members import Message, digest_of, ordered_members, suggestion_for, timings_of
from holter.review.views.answers import Json, Page, Seconds, answering

_AROUND = 40  # beats enough to judge one beat's prematurity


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
        "follows_correction": offer.follows_correction,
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
    load_analysis(revision.study)  # beats are shown to be decided on, so an edit will need it
    rate_hz, windows = waves.beat_windows(signal_store(revision.study), times_s)
    return {"rate_hz": rate_hz, "shape": windows.shape, "waves": waves.packed(windows)}
