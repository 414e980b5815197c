"""A stretch of ECG with its beats and bands, and the beat that a point on a chart stands for."""

import numpy as np
from pydantic import Field

from analysis.common.spans import Spans
from analysis.edits.events import (
    KINDS,
    Outcome,
    title_of,
)
from analysis.edits.replay import CHECKED
from analysis.kinds import Kind
from analysis.rhythm.doubts import Cause
from holter.results.findings import snapshot_of
from holter.results.overview import LETTERS, rr_bins
from holter.results.revision import Revision
from holter.results.snapshot import Snapshot
from holter.results.stored import signal_store
from holter.review import waves
from holter.review.members import Message
from holter.review.views.answers import Json, Seconds, answering

_BANDED = [KINDS.index(kind) for kind in (*Kind, *Cause)]


class Stretch(Message):
    start_s: Seconds
    length_s: float = Field(ge=1, le=3600)
    filtered: bool = True
    lead: int | None = Field(None, ge=0)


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
