"""The hourly table, the median beats and the report's parts, asked for when their view opens."""

from dataclasses import asdict

from pydantic import Field

from analysis.edits.marks import median_beat_at
from analysis.edits.steps import Conclude, steps_from_json
from analysis.measures.median_beats import BEFORE, MEDIAN_RATE_HZ, SAMPLE_MS
from analysis.report.strip_choice import report_strips
from analysis.report.strip_windows import STRIP_S
from holter.results.findings import reviewed
from holter.results.report import report_context
from holter.results.revision import Revision
from holter.results.stored import signal_store
from holter.results.trends import hours_json, intervals_json
from holter.review import waves
from holter.review.members import Message
from holter.review.state import time_text
from holter.review.views.answers import Json, answering


class Moment(Message):
    time_s: float = Field(ge=0, le=1e9)


@answering(Message)
def hours(revision: Revision, query: Message) -> Json:
    return hours_json(reviewed(revision).findings)


@answering(Message)
def intervals(revision: Revision, query: Message) -> Json:
    return intervals_json(reviewed(revision))


@answering(Moment)
def median_beat(revision: Revision, query: Moment) -> Json:
    result, store = reviewed(revision), signal_store(revision.study)
    time_s = min(query.time_s, store.duration_s)
    found = median_beat_at(store, result.findings.beats, result.software_conduction.series, time_s)
    if found is None:
        return {"time_s": time_s, "leads": []}
    samples, software = found
    marks = next((each for each in result.edited.marks if each.time_s == time_s), software)
    return {
        "time_s": time_s,
        "rate_hz": MEDIAN_RATE_HZ,
        "before_ms": BEFORE * SAMPLE_MS,
        "leads": [waves.packed(lead * waves.gain(store, at)) for at, lead in enumerate(samples)],
        "marks": asdict(marks),
        "software_marks": asdict(software),
    }


@answering(Message)
def strips(revision: Revision, query: Message) -> Json:
    context = report_context(revision)
    listed = [
        {
            "key": strip.key,
            "caption": strip.caption,
            "time_s": strip.start_s + STRIP_S / 2,
            "removed": strip.key in context.hidden_strips,
        }
        for strip in report_strips(reviewed(revision).findings, context)
    ]
    return {"strips": listed}


@answering(Message)
def wordings(revision: Revision, query: Message) -> Json:
    """Every conclusion that anyone saved or set aside, newest first."""
    entries = revision.study.edits.filter(steps__steps__0__step="conclude").select_related("author")
    listed = [
        {"who": str(entry.author), "at": time_text(revision.study, entry.at), "text": step.text}
        for entry in entries.reverse()
        if entry.steps
        for step in steps_from_json(entry.steps)
        if isinstance(step, Conclude) and step.text
    ]
    return {"wordings": listed}
