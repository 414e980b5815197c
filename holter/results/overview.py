"""The findings as the dashboard draws them: figures, trends, RR charts and templates, as JSON."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.edits.conclusion import sentences
from analysis.edits.events import KINDS, TITLES, Events, Outcome, due_events
from analysis.edits.replay import LOOSE_TEMPLATES, UNSURE_BELOW
from analysis.edits.reviewed import Reviewed
from analysis.edits.template_queue import IN_AF_TEMPLATE, Template, usual_order
from analysis.findings import Findings
from analysis.findings.phrases import duration, percent
from analysis.kinds import Gravity, Kind, Topic, kinds_of
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.doubts import is_confirmed
from analysis.rhythm.episode import TIMED_RUN_S

Json = dict[str, Any]
LETTERS = "NSVFPQ"
RR_STEP_MS, RR_BINS = 20, 125  # the last bin takes every longer interval
_CONFIRMED = {True: "confirmed", False: "not confirmed", None: "technical"}
_MOST_MARKS = 400  # of one kind


@dataclass(frozen=True)
class _Figure:
    name: str
    value: str  # a dash is not measured
    time_s: float | None = None  # the moment that shows it
    is_long: bool = False  # it takes a whole row


def overview_of(
    reviewed: Reviewed, templates: list[Template], rr_ms: Floats, events: Events
) -> Json:
    findings, conclusion = reviewed.findings, reviewed.conclusion
    beats, software, lapsed = findings.beats, findings.triage, reviewed.lapsed_colour
    return {
        "triage": {
            "colour": reviewed.colour.value,
            "reason": reviewed.reason,
            "by_physician": reviewed.edited.colour is not None,
            "software_colour": software.colour.value,
            "lapsed": lapsed and {"colour": lapsed.colour, "reason": lapsed.reason},
            "flags": [
                {
                    "colour": f.colour.value,
                    "text": f.text,
                    "time_s": f.episode.start_s if f.episode else f.time_s,
                }
                for f in software.flags
            ],
        },
        "headline": asdict(reviewed.headline),
        "figures": [asdict(figure) for figure in _figures(findings)],
        "warnings": list(findings.warnings),
        "alerts": [
            {
                "start_s": a.start_s,
                "text": a.text,
                "outcome": _CONFIRMED[is_confirmed(a, findings.episodes)],
            }
            for a in findings.header.alerts
        ],
        "trend": _trend(findings),
        "rr": _rr_charts(beats, rr_ms),
        "templates": [_template(each) for each in templates],
        "event_kinds": _event_kinds(events),
        "unsure": int(np.sum(beats.confidence < UNSURE_BELOW)),
        "strips": [asdict(strip) for strip in reviewed.edited.strips],
        "diary": [{"time_s": e.time_s, "text": e.text, "rhythm": e.rhythm} for e in findings.diary],
        "conclusion": {
            "text": conclusion.text,
            "sentences": sentences(conclusion.text),
            "draft": conclusion.draft,
            "written": conclusion.is_written,
            "stale": conclusion.is_stale,
            "changes": [asdict(change) for change in conclusion.changes],
            "outdated_figures": list(conclusion.outdated_figures),
            "can_update": conclusion.is_stale and conclusion.updated != conclusion.text,
        },
    }


def rr_bins(rr_ms: Floats) -> Floats:
    return np.minimum(np.floor(rr_ms / RR_STEP_MS), RR_BINS - 1)


def _figures(findings: Findings) -> Iterator[_Figure]:
    rate, qtc = findings.heart_rate, findings.conduction.qtc_ms
    is_disputed = "qtc_ms" in findings.conduction.disputed
    yield _Figure("Mean rate", _amount(rate.mean_bpm, "bpm"))
    yield _Figure("Beats", f"{len(findings.beats):,}")
    for name, extreme in [("Minimum", rate.slowest), ("Maximum", rate.fastest)]:
        yield (
            _Figure(name, f"{extreme.bpm:.0f} bpm", extreme.time_s)
            if extreme
            else _Figure(name, "–")
        )
    yield from _kind_figures(findings)
    for letter, ectopy in [("V", findings.ventricular), ("S", findings.supraventricular)]:
        burden = ectopy.burden_percent if findings.shows_ectopy else None
        total = "–" if burden is None else f"{ectopy.total:,}"
        share = f" ({percent(burden)})" if burden else ""
        yield _Figure(f"{letter} beats", total + share, is_long=True)
    yield _Figure(
        "QTc",
        "uncertain" if is_disputed else _amount(qtc.median if qtc else None, "ms"),
    )
    yield _Figure("SDNN", _amount(findings.variability.sdnn_ms, "ms"))
    yield _Figure("Analysable", percent(findings.analysable_percent))
    if findings.paced_percent:
        yield _Figure("Paced", percent(findings.paced_percent))


def _kind_figures(findings: Findings) -> Iterator[_Figure]:
    """The graver kinds that were found, and with a zero those that every report counts."""
    for kind in kinds_of(Gravity.GRAVE, Gravity.NOTABLE):
        if kind is Kind.PAUSE:
            yield _episodes(findings, "Pauses", kind)
        elif not kind.record.has_burden and (kind.is_run or findings.of_kind(kind)):
            yield _episodes(findings, kind.record.short, kind)
    for kind, burden in findings.burdens.items():
        share = "–" if burden.burden_percent is None else percent(burden.burden_percent)
        if not burden.total_s and findings.possible(kind):
            share = "possible"
        yield _Figure(kind.record.short, share, burden.longest_start_s)
    if sum(bool(burden.total_s) for burden in findings.burdens.values()) > 1:
        share = percent(findings.af_or_flutter.burden_percent or 0)
        yield _Figure("AF and flutter", share, is_long=True)


def _amount(value: float | None, unit: str) -> str:
    return "–" if value is None else f"{value:.0f} {unit}"


def _episodes(findings: Findings, name: str, kind: Kind) -> _Figure:
    if not (longest := findings.longest(kind)):
        none = f"{len(possible):,} possible" if (possible := findings.possible(kind)) else "0"
        return _Figure(name, "–" if findings.withheld(kind) else none, is_long=True)
    count = findings.count(kind) or 0
    by_beats = kind.is_run and longest.beats and longest.duration_s < TIMED_RUN_S
    length = f"{longest.beats:,} beats" if by_beats else duration(longest.duration_s)
    length = "max " * (count > 1) + "≥ " * longest.open_ended + length
    return _Figure(name, f"{count:,} ({length})", longest.start_s, is_long=True)


def _trend(findings: Findings) -> Json:
    trend = findings.trend
    columns = {
        "min_bpm": trend.min_bpm,
        "mean_bpm": trend.mean_bpm,
        "max_bpm": trend.max_bpm,
        "v": trend.v,
        "s": trend.s,
        "paced": trend.paced / np.maximum(trend.beats, 1),
        "noise": 1 - trend.analysable_s / trend.length_s,
    }
    for kind in findings.burdens:
        spans = findings.spans_of(kind)
        inside_s = spans.seconds_within(trend.start_s, trend.start_s + trend.length_s)
        columns[kind.value] = inside_s / trend.length_s
    # The gravest come last, so that they are drawn on top. Lesser ectopy shows in its own lane.
    marks = [
        (kind.value, round(each.start_s, 3), round(each.end_s, 3))
        for kind in reversed(Kind)
        if not kind.record.has_burden and kind.record.topic not in (Topic.V_ECTOPY, Topic.S_ECTOPY)
        for each in sorted(findings.of_kind(kind), key=lambda e: -e.duration_s)[:_MOST_MARKS]
    ]
    return {
        "edges_s": [*trend.start_s.tolist(), findings.duration_s],
        "step": duration(float(trend.length_s[0])).replace(".0 ", " "),
        "marks": marks,
        **{
            name: [None if math.isnan(value) else value for value in np.round(column, 3).tolist()]
            for name, column in columns.items()
        },
    }


def _rr_charts(beats: Beats, rr_ms: Floats) -> Json:
    """Counts by class of the intervals before beats, and of the pairs before and after them."""
    bins = np.nan_to_num(rr_bins(rr_ms), nan=RR_BINS).astype(np.int32)
    side = RR_BINS + 1
    cell = (beats.label.astype(np.int32) * side + bins) * side + np.r_[bins[1:], RR_BINS][
        : len(bins)
    ]
    pairs = np.bincount(cell, minlength=len(BeatClass) * side**2).reshape(-1, side, side)
    label, before, after = np.nonzero(pairs[:, :-1, :-1])
    return {
        "step_ms": RR_STEP_MS,
        "histogram": dict(zip(LETTERS, pairs.sum(axis=2)[:, :-1].tolist(), strict=True)),
        "poincare": [each.tolist() for each in (label, before, after, pairs[label, before, after])],
    }


def _template(template: Template) -> Json:
    number = template.number
    loose = number - LOOSE_TEMPLATES in range(len(BeatClass))
    return {
        "number": number,
        "letter": LETTERS[template.label],
        "count": template.count,
        "checked": template.checked,
        "note": "in AF" if number == IN_AF_TEMPLATE else "edited" if loose else "",
        "prematurity": round(template.prematurity, 2),
        "bpm": template.bpm and round(template.bpm),
        "order": usual_order(template.label).value,
        "overlaid_s": np.round(template.overlaid_s, 3).tolist(),
    }


def _event_kinds(events: Events) -> list[Json]:
    counts = np.bincount(events["kind"], minlength=len(KINDS))
    undecided = np.bincount(events["kind"][events["outcome"] == Outcome.OPEN], minlength=len(KINDS))
    rejected = events["kind"][events["outcome"] == Outcome.REJECTED]
    due = due_events(events)["kind"]
    return [
        {
            "kind": KINDS[kind],
            "title": TITLES[KINDS[kind]],
            "count": int(counts[kind]),
            "open": int(undecided[kind]),
            "rejected": int(np.sum(rejected == kind)),
            "due": int(np.sum(due == kind)),
        }
        for kind in np.flatnonzero(counts)
    ]
