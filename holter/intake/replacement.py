"""Retires a study whose file was damaged, wrong or incomplete, in favour of another."""

from analysis.errors import InputError
from holter.intake.patient_matching import take_back_details
from holter.jobs import queue
from holter.studies.changes import StudyIsSigned, lock
from holter.studies.models import Failure, ReviewStatus, Study, Triage


def require_replaceable(study: Study) -> None:
    if study.reports.exists():
        raise StudyIsSigned(f"{study} has a signed report, so its file cannot be replaced.")
    if study.failure == Failure.REPLACED:
        raise InputError(f"{study} has been replaced already.")


def retire(old: Study, new: Study) -> None:
    """Call it in the transaction that makes `new`. `old` keeps its files, and cannot be signed."""
    lock(old)
    require_replaceable(old)
    if new.patient_id == old.patient_id:
        new.gave_patient, old.gave_patient = old.gave_patient | new.gave_patient, {}
    else:
        take_back_details(old, new.patient)
    if new.site_id == old.site_id:
        new.assigned_to = old.assigned_to
    new.save(update_fields=["gave_patient", "assigned_to"])
    queue.fail(old, Failure.REPLACED, f"It was replaced by study {new.pk}, of another file.")
    cleared = {
        "replaced_by": new,
        "gave_patient": {},
        "accession": "",
        "review_status": ReviewStatus.TO_REVIEW,
        "triage": Triage.UNKNOWN,
        "triage_reason": "",
        "software_triage": None,
        "software_triage_reason": "",
        "headline": {},
    }
    for name, value in cleared.items():
        setattr(old, name, value)
    old.save(update_fields=list(cleared))
