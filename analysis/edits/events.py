"""The events to look at, worst first: episodes, doubts, rate extremes, symptoms and couplets."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.edits.steps import Judge
from analysis.findings import Findings
from analysis.findings.phrases import duration, extent
from analysis.kinds import Gravity, Kind, kinds_of
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.beats import BeatClass
from analysis.rhythm.doubts import Cause, Doubt
from analysis.rhythm.episode import TIMED_RUN_S, Episode

SLOWEST, FASTEST, SYMPTOM = "slowest", "fastest", "symptom"
COUPLETS = {"v_couplet": BeatClass.V, "s_couplet": BeatClass.S}
# Every kind of event with its title, in the order of review.
TITLES: dict[str, str] = {
    **{kind.value: kind.label for kind in kinds_of(Gravity.GRAVE)},
    **{cause.value: cause.label for cause in Cause},
    **{kind.value: kind.label for kind in kinds_of(Gravity.NOTABLE)},
    SLOWEST: "Minimum heart rate",
    FASTEST: "Maximum heart rate",
    SYMPTOM: "Diary",
    **{kind.value: kind.label for kind in kinds_of(Gravity.LESSER)},
    "v_couplet": "Ventricular couplet",
    "s_couplet": "Supraventricular couplet",
}
KINDS = tuple(TITLES)
COLOURS = ("red", "yellow", "")
_RANK = {Colour.RED: 0, Colour.YELLOW: 1, Colour.GREEN: 2}
_PLAIN = _RANK[Colour.GREEN]
_SUBTYPES = (None, *Subtype)
_SUSPECTED = (None, *Kind)
_RUNS = [KINDS.index(kind) for kind in Kind if kind.is_run]
_DOUBTS = [KINDS.index(cause) for cause in Cause]
_SAME_END_S = 0.2

# One row an event, since ten days may hold tens of thousands. Zero stands for "not measured".
Events = NDArray[np.void]
_COLUMNS = np.dtype(
    [
        ("kind", "u1"),  # an index into KINDS
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("beats", "i4"),
        ("bpm", "f8"),
        ("open_ended", "?"),
        ("subtype", "u1"),  # an index into _SUBTYPES
        ("colour", "u1"),  # an index into COLOURS: the triage criterion that it meets
        ("outcome", "u1"),
        ("by_physician", "?"),  # who accepted it
        ("suspected", "u1"),  # of a possible finding: an index into _SUSPECTED
        ("confidence", "f4"),  # of a possible finding
    ]
)


class Outcome(IntEnum):
    OPEN = 0
    ACCEPTED = 1
    REJECTED = 2


def list_events(findings: Findings, judged: Sequence[Judge]) -> Events:
    """Red, yellow, the rest, then the rejected. In each by kind, and then the longest first.

    Couplets come fastest first.
    """
    events = np.concatenate([np.array(list(_rows(findings)), _COLUMNS), *_couplets(findings)])
    rejected = []
    for word in {(each.event, each.start_s, each.suspected): each for each in judged}.values():
        if word.event not in TITLES:  # a kind of doubt that this release no longer raises
            continue
        kind = KINDS.index(word.event)
        same = (events["kind"] == kind) & (np.abs(events["start_s"] - word.start_s) < _SAME_END_S)
        same &= np.abs(events["end_s"] - word.end_s) < _SAME_END_S
        suspected = _SUSPECTED.index(word.suspected)
        same &= (events["suspected"] == suspected) | (not suspected)
        if word.accepted:
            events["outcome"][same] = Outcome.ACCEPTED
            events["by_physician"][same] = word.by_physician
        elif not same.any():
            measures = (0, 0, False, _SUBTYPES.index(word.subtype))
            decision = (_PLAIN, Outcome.REJECTED, word.by_physician, suspected, 0)
            rejected.append((kind, word.start_s, word.end_s, *measures, *decision))
    events = np.concatenate([events, np.array(rejected, _COLUMNS)])
    length_s = events["end_s"] - events["start_s"]
    is_counted = np.isin(events["kind"], _RUNS) & (length_s < TIMED_RUN_S)
    is_couplet = np.isin(events["kind"], [KINDS.index(kind) for kind in COUPLETS])
    keys = [
        events["outcome"] == Outcome.REJECTED,
        events["colour"],
        events["kind"],
        np.where(is_counted, -events["beats"], -np.inf),  # as Episode.size orders them
        np.where(is_couplet, length_s, -length_s),
    ]
    return events[np.lexsort(keys[::-1])]


def due_events(events: Events) -> Events:
    """Those that a physician must decide on before a signature.

    They are every possible finding, and the worst of each kind that meets a red or yellow
    criterion, which is the one that the report quotes. A technician's acceptance is not enough.
    """
    is_due = np.isin(events["kind"], _DOUBTS)
    is_due[np.unique(events["kind"], return_index=True)[1]] = True
    return events.compress(is_due & (events["colour"] != _PLAIN) & ~events["by_physician"])


def episode_of(event: np.void) -> Episode | None:
    kind, start_s, end_s, beats, bpm, open_ended, subtype = event.item()[:7]
    if KINDS[kind] not in tuple(Kind):
        return None
    measures = (beats or None, bpm or None, bool(open_ended), _SUBTYPES[subtype])
    return Episode(Kind(KINDS[kind]), start_s, end_s, *measures)


def doubt_of(event: np.void) -> Doubt | None:
    if not (suspected := _SUSPECTED[event["suspected"]]):
        return None
    span = float(event["start_s"]), float(event["end_s"])
    return Doubt(Cause(KINDS[event["kind"]]), *span, suspected, float(event["confidence"]))


def title_of(event: np.void) -> str:
    found = episode_of(event) or doubt_of(event)
    return found.label if found else TITLES[KINDS[event["kind"]]]


def describe(event: np.void) -> str:
    """How long and how fast."""
    if episode := episode_of(event):
        return extent(episode)
    if event["bpm"]:
        return f"{event['bpm']:.0f} bpm"
    length_s = float(event["end_s"] - event["start_s"])
    if KINDS[event["kind"]] == Cause.UNCONFIRMED and event["confidence"]:
        return f"{duration(length_s)}, confidence {event['confidence']:.0%}".replace("%", " %")
    return duration(length_s) if length_s else ""


def _row(
    kind: str, start_s: float, end_s: float, bpm: float = 0, colour: int = _PLAIN
) -> tuple[Any, ...]:
    return KINDS.index(kind), start_s, end_s, 0, bpm, False, 0, colour, Outcome.OPEN, False, 0, 0


def _rows(findings: Findings) -> Iterator[tuple[Any, ...]]:
    index = {kind: at for at, kind in enumerate(KINDS)}
    for e, colour in zip(findings.episodes, findings.triage.episode_colours, strict=True):
        measures = (e.beats or 0, e.mean_bpm or 0, e.open_ended, _SUBTYPES.index(e.subtype))
        yield index[e.kind], e.start_s, e.end_s, *measures, _RANK[colour], Outcome.OPEN, False, 0, 0
    for doubt in findings.doubts:
        row = _row(doubt.cause, doubt.start_s, doubt.end_s, colour=_RANK[Colour.YELLOW])
        yield *row[:-2], _SUSPECTED.index(doubt.kind), doubt.confidence
    rate = findings.heart_rate
    at_moment = {f.time_s: _RANK[f.colour] for f in findings.triage.flags if not f.episode}
    for kind, extreme in [(SLOWEST, rate.slowest), (FASTEST, rate.fastest)]:
        if extreme:
            rank = at_moment.get(extreme.time_s, _PLAIN)
            yield _row(kind, extreme.start_s, extreme.end_s, extreme.bpm, rank)
    for symptom in findings.diary:
        yield _row(SYMPTOM, symptom.time_s, symptom.time_s)


def _couplets(findings: Findings) -> Iterator[Events]:
    for kind, label in COUPLETS.items():
        ectopy = findings.ventricular if label is BeatClass.V else findings.supraventricular
        is_pair = ectopy.size == 2
        rows = np.zeros(is_pair.sum(), _COLUMNS)
        rows["kind"], rows["beats"], rows["colour"] = KINDS.index(kind), 2, _PLAIN
        rows["start_s"] = findings.beats.time_s[ectopy.first[is_pair]]
        rows["end_s"] = findings.beats.time_s[ectopy.last[is_pair]]
        rows["bpm"] = 60 / (rows["end_s"] - rows["start_s"])
        yield rows
