"""What the dashboard is told of a study: once about the recording, and after each edit the rest."""

from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from django.urls import reverse

from analysis.common.clock import Clock, date_text
from analysis.edits.history import Move
from analysis.kinds import Kind, Topic
from holter.accounts.access import Action
from holter.accounts.models import User
from holter.clinic.current import current_phrases
from holter.orders.queries import order_of
from holter.outbox.status import deliveries_of
from holter.results.findings import snapshot_of
from holter.results.revision import Revision
from holter.results.stored import signal_store, study_zone
from holter.review.editing import next_to
from holter.review.signing import identity_problem, open_amendment
from holter.review.templatetags import figures
from holter.review.waves import BEAT_BEFORE_S, OVERLAYS_AT_ONCE, usual_reach_mv
from holter.studies.changes import FROZEN
from holter.studies.diary import placed_diary
from holter.studies.models import REFERRAL_FIELDS, ReviewStatus, Study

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
        "run": revision.study.run,
        "phrases": current_phrases(),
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
    study = revision.study
    overview = snapshot_of(revision).overview
    locked = FROZEN if study.review_status == ReviewStatus.SIGNED else ""
    clock, amendment = (
        Clock(revision.header.start, signal_store(study).duration_s),
        open_amendment(revision),
    )
    diary = placed_diary(study, clock.start, clock.duration_s)
    typed = {(entry.time_s, entry.text): pk for pk, entry in diary.entries.items()}
    reports = list(study.reports.all())

    return overview | {
        "revision": revision.tag,
        "run": study.run,
        "clock": clock_shifts(clock),
        "details": _details(study, clock),
        "identity_problem": "" if locked else identity_problem(study),
        "review_status": study.review_status,
        "status_label": study.state_label,
        "locked": locked if user.may(Action.EDIT) else "Your role may only view studies.",
        "may_sign": user.may(Action.SIGN),
        "undo": next_to(revision, user, Move.UNDO),
        "redo": next_to(revision, user, Move.REDO),
        "last_edit": revision.newest.summary if revision.newest else "",
        "log": [
            {"at": time_text(study, e.at), "who": str(e.author), "what": e.summary}
            for e in revision.log[: -_LOG_LINES - 1 : -1]
        ],
        "diary": [e | {"id": typed.get((e["time_s"], e["text"]))} for e in overview["diary"]],
        "unplaced_diary": [{"id": pk, "text": text} for pk, text in diary.unplaced.items()],
        "amendment": amendment.reason if amendment else "",
        "order_cancelled": bool((order := order_of(study)) and order.cancelled_at),
        "deliveries": [
            {"is_failing": each.state == "failing", "text": each.description}
            for each in (deliveries_of(study) if reports else ())
        ],
        "outdated_report": bool(locked and reports and reports[-1].run != study.run),
        "reports": [
            {
                "version": report.version,
                "who": report.signer_name,
                "at": time_text(study, report.signed_at, year=True),
                "reason": report.amendment_reason,
            }
            for report in reversed(reports)
        ],
    }


def time_text(study: Study, moment: datetime, year: bool = False) -> str:
    local = moment.astimezone(study_zone(study))
    return f"{date_text(local, year)} {local:%H:%M}"


def _details(study: Study, clock: Clock) -> dict[str, Any]:
    """The patient, the start and the referral, as the page's heading and the signer see them."""
    patient = study.patient
    start = clock.start and f"{clock.day(0, year=True)} {clock.time(0, seconds=False)}"
    referral = {name.capitalize(): getattr(study, name) for name in REFERRAL_FIELDS}
    referral["Pacemaker"] = {True: "yes", False: "no", None: ""}[study.pacemaker]
    return {
        "name": patient.name or patient.identifier,
        "url": reverse("review:patient", args=[patient.pk]),
        "who": figures.who(study),
        "born": date_text(patient.birth_date) if patient.birth_date else "",
        "recorded": f"{start or 'Start time unknown'} · {figures.duration(clock.duration_s)}",
        "clock_note": clock.note,
        "referral": {name: value for name, value in referral.items() if value},
    }
