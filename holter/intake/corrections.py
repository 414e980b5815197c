"""Corrects what was said of a study or its patient, in turn with signing. Callers check access."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction

from analysis.formats.diary import DiaryLine
from holter.accounts.models import User
from holter.intake.patient_matching import order_for_upload
from holter.jobs.queue import queue_refreshes
from holter.studies.changes import lock, locked_unsigned, log_change
from holter.studies.diary import add_to_diary
from holter.studies.models import REFERRAL_FIELDS, Patient, ReviewStatus, Status, Study


@transaction.atomic
def correct_study(study: Study, user: User, changes: Mapping[str, Any]) -> None:
    """`changes` are of the referral, and `urgent`."""
    lock(study)
    printed = [n for n in REFERRAL_FIELDS if n in changes and changes[n] != getattr(study, n)]
    if printed:
        locked_unsigned(study)
    if "accession" in printed:
        order_for_upload(study.site, changes["accession"], study.patient.identifier)
    vars(study).update(changes)
    study.save(update_fields=list(changes))
    if printed:
        note_change(study, user, f"changed the {', '.join(printed)}")


@transaction.atomic
def correct_patient(patient: Patient, user: User, changes: Mapping[str, Any]) -> None:
    changed = [name for name, value in changes.items() if value != getattr(patient, name)]
    vars(patient).update(changes)
    patient.save(update_fields=list(changes))  # which locks their studies
    if changed:
        summary = f"changed the patient’s {', '.join(changed).replace('_', ' ')}"
        for study in patient.studies.exclude(review_status=ReviewStatus.SIGNED):
            note_change(study, user, summary)


@transaction.atomic
def extend_diary(study: Study, user: User | None, lines: Sequence[DiaryLine]) -> int:
    """How many of `lines` were new."""
    locked_unsigned(study)
    if added := add_to_diary(study, lines):
        note_change(study, user, "added to the diary")
    return added


def note_change(study: Study, user: User | None, summary: str) -> None:
    """Of a locked study: log the change, and bring its colour and figures up to date."""
    if user:
        log_change(study, user, summary)
    judged = (Status.READY, Status.ASSEMBLING)
    queue_refreshes(Study.objects.filter(pk=study.pk, status__in=judged))
