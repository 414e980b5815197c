"""What users do to a study after it is made. Callers check access and write the audit trail."""

from typing import Any

from django.db import transaction
from django.db.models import Sum
from django.db.models.functions import Now

from holter import storage
from holter.jobs import queue
from holter.studies.models import (
    Failure,
    Job,
    Patient,
    Removal,
    ReviewStatus,
    Status,
    Study,
    Triage,
)


@transaction.atomic
def cancel(study: Study) -> bool:
    """False if the analysis had already ended. The upload is kept."""
    _lock(study)
    if not study.is_under_way:
        return False
    queue.fail(study, Failure.CANCELLED, "The analysis was cancelled. Retry it to start again.")
    return True


@transaction.atomic
def retry(study: Study, **details: Any) -> bool:
    """As `analyse_again`, but False unless the study failed or was cancelled."""
    _lock(study)
    return study.status == Status.FAILED and analyse_again(study, **details)


@transaction.atomic
def analyse_again(study: Study, **details: Any) -> bool:
    """Start afresh from the upload; False if that is under way, or the upload gone or replaced.

    `details` are fields to change first, such as `read_options`. Edits and signed reports stay.
    """
    _lock(study)
    if study.is_under_way or study.recording_removed_at or study.failure == Failure.REPLACED:
        return False
    afresh = {"status": Status.QUEUED, "progress": 0, "failure": "", "error": ""}
    afresh |= {"run": study.run + 1, "finished_at": None}
    if study.review_status != ReviewStatus.SIGNED:
        afresh |= {"review_status": ReviewStatus.TO_REVIEW}
    if study.triage == Triage.GREEN:  # an alarming colour stands until it is disproved
        afresh |= {"triage": Triage.UNKNOWN}
    Study.objects.filter(pk=study.pk).update(**afresh, **details)
    study.refresh_from_db()
    study.jobs.all().delete()
    uploaded = study.files.filter(name__startswith=f"{storage.UPLOAD}/")
    queue.queue_ingest(study, uploaded.aggregate(total=Sum("size_bytes"))["total"] or 0)
    return True


def set_urgent(study: Study, urgent: bool) -> None:
    study.urgent = urgent
    study.save(update_fields=["urgent"])


def delete_patient(patient: Patient) -> None:
    """With their studies and every file. Any other way of deleting a study does the same."""
    with transaction.atomic():
        # So that nothing is added to what is about to be deleted. Streams go first, since a packet
        # or a closing holds its stream while it waits for the patient.
        list(patient.streams.select_for_update().values_list("pk"))
        list(Patient.objects.select_for_update().filter(pk=patient.pk).values_list("pk"))
        list(patient.studies.select_for_update().values_list("pk"))
        patient.delete()


def refresh_unsigned_studies(**signal: Any) -> None:
    """Triage and preliminary reports follow the clinic's settings, and the release.

    A study that is being assembled may have read the old ones already.
    """
    judged = Study.objects.filter(status__in=[Status.READY, Status.ASSEMBLING])
    queue.queue_refreshes(judged.exclude(review_status=ReviewStatus.SIGNED))


def pass_urgency_to_jobs(instance: Study, **signal: Any) -> None:
    if not signal["created"] and "urgent" in (signal["update_fields"] or ["urgent"]):
        Job.objects.filter(study=instance).update(urgent=instance.urgent)


def remove_files_on_commit(instance: Study, **signal: Any) -> None:
    key = instance.key
    Removal.objects.update_or_create(key=key, defaults={"asked_at": Now()})
    transaction.on_commit(lambda: storage.remove_study_folder(key))


def _lock(study: Study) -> None:
    study.refresh_from_db(from_queryset=Study.objects.select_for_update(no_key=True))
