"""Writing to the audit trail, and reading it."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from holter.accounts.models import User
from holter.audit.client import address
from holter.audit.models import Act, Event

if TYPE_CHECKING:
    from holter.studies.models import Patient, Study

__all__ = ["Act", "record", "study_events"]

SAME_VIEW = timedelta(minutes=5)


def record(
    who: HttpRequest | User | None,
    act: Act,
    study: Study | None = None,
    *,
    patient: Patient | None = None,
    detail: str = "",
) -> None:
    """Append one event. `who` is None for the server itself or its command line.

    `detail` outlives the patient, so it must hold no patient data: no name, identifier, file name
    or typed text. Record a deletion before it is done; a patient's is recorded for each of their
    studies too. The same view again within five minutes adds nothing, so a view that is called
    for every strip may call this each time.
    """
    if act == Act.DELETE and patient and not study:
        for each in patient.studies.all():
            record(who, act, each, detail=detail)
    user = who.user if isinstance(who, HttpRequest) else who
    subject = study or patient
    fields = {
        "user": user if isinstance(user, User) else None,
        "username": user.username if isinstance(user, User) else "",
        "address": address(who) if isinstance(who, HttpRequest) else None,
        "act": act,
        "site_id": subject.site_id if subject else None,
        "patient_key": str(study.patient_id if study else patient.pk if patient else ""),
        "study_key": str(study.pk if study else ""),
        "detail": detail[:300],
    }
    same = Event.objects.filter(at__gte=timezone.now() - SAME_VIEW, **fields)
    if act != Act.VIEW or not same.exists():
        Event.objects.create(**fields)


def study_events(study: Study) -> QuerySet[Event]:
    """Newest first."""
    return Event.objects.filter(study_key=str(study.pk))
