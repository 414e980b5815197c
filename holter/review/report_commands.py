"""What the dashboard may ask to change in the report: its words, colour, strips and intervals."""

import math
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from analysis.edits import steps
from analysis.edits.colour import graver_findings
from analysis.edits.marks import median_beat_at
from analysis.edits.replay import SAME_STRIP_S
from analysis.errors import InputError
from analysis.findings.phrases import listed
from analysis.kinds.criteria import Colour
from analysis.measures.median_beats import AFTER, BEFORE, SAMPLE_MS
from analysis.report.strip_choice import picked_key, report_strips
from holter.results.findings import reviewed
from holter.results.report import report_context
from holter.results.revision import Revision
from holter.results.stored import signal_store
from holter.review.commands import Outline, inside
from holter.review.members import Message

LONGEST_CONCLUSION = 4000
MOST_STRIPS = 50
_INTERVAL_NAMES = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}
_LEAST_MOVE_MS = 0.5
_StripKey = Annotated[str, Field(max_length=60)]
_SpanOfStrip = dict[str, tuple[float, float] | None]  # by key, in the order of the report
_MarkMs = Annotated[float, Field(ge=-BEFORE * SAMPLE_MS, le=AFTER * SAMPLE_MS)]


def typed_text(most: int, least: int = 0) -> StringConstraints:
    """No NUL, which PostgreSQL cannot store."""
    return StringConstraints(
        strip_whitespace=True, min_length=least, max_length=most, pattern=r"^[^\x00]*$"
    )


class Conclude(Message):
    command: Literal["conclude"]
    text: Annotated[str, typed_text(LONGEST_CONCLUSION)]
    # The draft when the typing began, since the findings may have changed in the meantime.
    draft: Annotated[str, typed_text(5 * LONGEST_CONCLUSION)] = ""

    def outline(self, revision: Revision) -> Outline:
        draft = reviewed(revision).conclusion.draft
        text = "" if self.text == draft else self.text
        summary = "wrote the conclusion" if text else "went back to the drafted conclusion"
        return summary, [steps.Conclude(text, self.draft or draft)]


class UpdateConclusion(Message):
    command: Literal["update_conclusion"]

    def outline(self, revision: Revision) -> Outline:
        conclusion = reviewed(revision).conclusion
        if not conclusion.is_stale or conclusion.updated == conclusion.text:
            raise InputError("No drafted sentence in the conclusion is out of date.")
        return "updated the conclusion's drafted sentences", [conclusion.update()]


class SetColour(Message):
    command: Literal["set_colour"]
    colour: Colour | None
    reason: Annotated[str, typed_text(300)] = ""

    def outline(self, revision: Revision) -> Outline:
        if self.colour is None:
            return "went back to the software’s colour", [steps.SetColour(None, "")]
        if not self.reason:
            raise InputError("Give the reason for that colour. The report prints it.")
        overruled = graver_findings(reviewed(revision).findings, self.colour)
        step = steps.SetColour(self.colour, self.reason, overruled)
        return f"set the colour to {self.colour}", [step]


class PickStrip(Message):
    command: Literal["pick_strip"]
    time_s: float
    caption: Annotated[str, typed_text(120)] = ""
    is_finding: bool = False
    replaces: _StripKey = ""

    def outline(self, revision: Revision) -> Outline:
        time_s, picked = inside(revision, self.time_s), reviewed(revision).edited.strips
        if sum(abs(strip.time_s - time_s) > SAME_STRIP_S for strip in picked) >= MOST_STRIPS:
            raise InputError(f"A report takes {MOST_STRIPS} chosen strips. Drop one first.")
        if self.is_finding and not self.caption:
            raise InputError("Say what the finding is.")
        pick = steps.PickStrip(time_s, self.caption, self.is_finding)
        if not self.replaces:
            return "added a finding" if self.is_finding else "kept a strip for the report", [pick]
        spans = _strip_spans(revision, self.replaces)
        keys = list(spans)
        keys.insert(keys.index(self.replaces), picked_key(time_s))
        removal = _removal(revision, self.replaces, spans)
        return "replaced a strip of the report", [removal, pick, _order(keys, spans)]


class DropStrip(Message):
    command: Literal["drop_strip"]
    time_s: float

    def outline(self, revision: Revision) -> Outline:
        return "dropped a strip from the report", [steps.DropStrip(inside(revision, self.time_s))]


class ArrangeStrip(Message):
    command: Literal["remove_strip", "restore_strip", "raise_strip", "lower_strip"]
    key: _StripKey

    def outline(self, revision: Revision) -> Outline:
        spans = _strip_spans(revision, self.key)
        if self.command == "remove_strip":
            return "removed a strip from the report", [_removal(revision, self.key, spans)]
        if self.command == "restore_strip":
            step = steps.HideStrip(self.key, hidden=False, span_s=spans[self.key])
            return "put a strip back in the report", [step]
        keys = list(spans)
        place = keys.index(self.key) + (-1 if self.command == "raise_strip" else 1)
        keys.remove(self.key)
        keys.insert(max(place, 0), self.key)
        return "moved a strip of the report", [_order(keys, spans)]


class MoveMarks(Message):
    command: Literal["move_marks"]
    time_s: float
    p_onset_ms: _MarkMs | None
    qrs_onset_ms: _MarkMs
    qrs_end_ms: _MarkMs | None
    t_end_ms: _MarkMs | None

    def outline(self, revision: Revision) -> Outline:
        marks = self.p_onset_ms, self.qrs_onset_ms, self.qrs_end_ms, self.t_end_ms
        if (placed := [ms for ms in marks if ms is not None]) != sorted(set(placed)):
            raise InputError("The marks must come in order: P onset, QRS onset, QRS end, T end.")
        result, time_s = reviewed(revision), inside(revision, self.time_s)
        series = result.software_conduction.series
        found = median_beat_at(signal_store(revision.study), result.findings.beats, series, time_s)
        if found is None or not result.findings.usable.contain(time_s):
            raise InputError("There are too few like N beats there for a median beat.")
        was, now = found[1], steps.MoveMarks(time_s, found[1].rr_ms, *marks, ())
        moved = [n for n in _INTERVAL_NAMES if _differ(was.intervals_ms[n], now.intervals_ms[n])]
        summary = f"corrected {listed([_INTERVAL_NAMES[name] for name in moved])}"
        step = steps.MoveMarks(time_s, now.rr_ms, *marks, moved)
        return summary if moved else "went back to the software’s marks", [step]


ReportCommand = (
    Conclude | UpdateConclusion | SetColour | PickStrip | DropStrip | ArrangeStrip | MoveMarks
)


def _differ(one_ms: float, other_ms: float) -> bool:
    return math.isnan(one_ms) != math.isnan(other_ms) or abs(one_ms - other_ms) > _LEAST_MOVE_MS


def _strip_spans(revision: Revision, named: str) -> _SpanOfStrip:
    strips = report_strips(reviewed(revision).findings, report_context(revision))
    if named not in (spans := {strip.key: strip.marked_s for strip in strips}):
        raise InputError("An earlier edit has changed that strip. Look at the list again.")
    return spans


def _order(keys: list[str], spans: _SpanOfStrip) -> steps.Step:
    return steps.OrderStrips(keys, [spans.get(key) for key in keys])


def _removal(revision: Revision, key: str, spans: _SpanOfStrip) -> steps.Step:
    for strip in reviewed(revision).edited.strips:
        if picked_key(strip.time_s) == key:
            return steps.DropStrip(strip.time_s)
    return steps.HideStrip(key, hidden=True, span_s=spans[key])
