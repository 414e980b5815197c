"""What the dashboard is told of a study: once about the recording, and after each edit the rest."""

from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from django.urls import reverse

from analysis.clock import Clock, date_text
from analysis.edits.history import Move
from analysis.kinds import Kind, Topic
from holter.accounts.access import Action
from holter.accounts.models import User
from holter.results.findings import snapshot_of
from holter.results.revision import Revision
from holter.results.stored import signal_store, study_zone
from holter.review.editing import FROZEN, amendment_reason, next_to
from holter.review.waves import BEAT_BEFORE_S, OVERLAYS_AT_ONCE, usual_reach_mv
from holter.studies.models import ReviewStatus

_LOG_LINES = 100
_ORIGINS = {Topic.V_ECTOPY: "V", Topic.S_ECTOPY: "S"}
_QUARTER_HOUR_S = 900


def recording_json(revision: Revision) -> dict[str, Any]:
    store, beats = signal_store(revision.study), snapshot_of(revision).beats
    return {
        "url": reverse("review:study", args=[revision.study.pk]),
        "duration_s": store.duration_s,
        "leads": [
            {
                "name": lead.name,
                "calibrated": lead.calibrated,
                "reach_mv": usual_reach_mv(store, beats, index),
            }
            for index, lead in enumerate(revision.header.leads)
        ],
        "clock": clock_shifts(Clock(revision.header.start, store.duration_s)),
        "beat_before_s": BEAT_BEFORE_S,
        "overlays_at_once": OVERLAYS_AT_ONCE,
        "kinds": {kind.value: _kind_json(kind) for kind in Kind},
    }


def _kind_json(kind: Kind) -> dict[str, Any]:
    """The browser knows the kinds from this alone. `colour` names a design token."""
    record = kind.record
    origin = record.run_of.name if record.run_of else _ORIGINS.get(record.topic)
    colour = f"beat-{origin.lower()}" if origin else "af" if record.has_burden else "yellow"
    return {
        "label": record.label,
        "short": record.short,
        "glyph": record.glyph,
        "colour": "red" if record.topic is Topic.DANGER and not origin else colour,
        "has_burden": record.has_burden,
        "is_rate": record.topic is Topic.RHYTHM and not record.rhythm,
        "is_pattern": record.topic in _ORIGINS and not kind.is_run,
        "subtypes": {subtype.value: subtype.words for subtype in record.subtypes},
    }


def clock_shifts(clock: Clock) -> list[dict[str, float]]:
    """The wall clock, in seconds since 1970, at the start and after each change of the clocks."""

    def ahead_s(time_s: float) -> float:
        moment = clock.at(time_s)
        offset = moment.utcoffset() if moment else None
        return offset.total_seconds() if offset else 0

    if clock.start is None:
        return []
    epoch_s = clock.start.timestamp()
    marks_s = np.arange(-epoch_s % _QUARTER_HOUR_S, clock.duration_s, _QUARTER_HOUR_S).tolist()
    offsets = [(time_s, ahead_s(time_s)) for time_s in [0.0, *marks_s]]
    shifts = offsets[:1] + [now for before, now in pairwise(offsets) if now[1] != before[1]]
    return [{"from_s": at_s, "wall_s": epoch_s + at_s + ahead} for at_s, ahead in shifts]


def state_json(revision: Revision, user: User) -> dict[str, Any]:
    study, zone = revision.study, study_zone(revision.study)
    overview = snapshot_of(revision).overview
    locked = FROZEN if study.review_status == ReviewStatus.SIGNED else ""
    typed = {(note.time_s, note.text): note.pk for note in study.diary_notes.all()}
    reports = list(study.reports.all())

    def when(moment: datetime, year: bool) -> str:
        return f"{date_text(moment.astimezone(zone), year)} {moment.astimezone(zone):%H:%M}"

    return overview | {
        "revision": revision.tag,
        "review_status": study.review_status,
        "status_label": study.state_label,
        "locked": locked if user.may(Action.EDIT) else "Your role may only view studies.",
        "may_sign": user.may(Action.SIGN),
        "undo": next_to(revision, user, Move.UNDO),
        "redo": next_to(revision, user, Move.REDO),
        "last_edit": revision.newest.summary if revision.newest else "",
        "log": [
            {"at": when(e.at, year=False), "who": str(e.author), "what": e.summary}
            for e in revision.log[: -_LOG_LINES - 1 : -1]
        ],
        "diary": [e | {"id": typed.get((e["time_s"], e["text"]))} for e in overview["diary"]],
        "amendment": "" if locked else amendment_reason(revision),
        "outdated_report": bool(locked and reports and reports[-1].run != study.run),
        "reports": [
            {
                "version": report.version,
                "who": report.signer_name,
                "at": when(report.signed_at, year=True),
                "reason": report.amendment_reason,
            }
            for report in reversed(reports)
        ],
    }
