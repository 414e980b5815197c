"""Removes the recordings of studies that were signed longer ago than the clinic keeps them.

The upload and the samples go. The reports, the beats, the edits and the file's header stay.
"""

import logging
from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from analysis.signal.store import PACKED_FILE, SAMPLES_FILE
from holter import storage
from holter.audit.trail import Act, record
from holter.clinic.models import Clinic
from holter.review.models import Report
from holter.studies.models import Removal, ReviewStatus, Status, Study

_MOST_IN_A_SCAN = 10_000  # a few minutes' work
_RECORDING = (
    Q(name__startswith=f"{storage.UPLOAD}/")
    | Q(name__endswith=f"/{PACKED_FILE}")
    | Q(name__endswith=f"/{SAMPLES_FILE}")
)

log = logging.getLogger(__name__)


def expire_recordings() -> None:
    """Only the database changes here. The files follow by a Removal, so a kill loses track of none.

    Each study is tested again under its lock, since an amendment may have begun meanwhile.
    """
    for pk in list(_expired(_days_kept()).values_list("pk", flat=True)[:_MOST_IN_A_SCAN]):
        with transaction.atomic():
            unlocked = Study.objects.select_for_update(no_key=True, skip_locked=True)
            study, days = unlocked.filter(pk=pk).first(), _days_kept()
            if study and _expired(days).filter(pk=pk).update(recording_removed_at=timezone.now()):
                study.files.filter(_RECORDING).delete()
                Removal.objects.get_or_create(key=study.key)
                detail = f"Removed the recording, which is kept for {days} days after signing"
                record(None, Act.DELETE, study, detail=detail)


def remove_expired_files(study: Study) -> bool:
    """Whether they are gone."""
    if not study.recording_removed_at:
        return True
    files, run = storage.backend(), storage.full_name(study.key, storage.run_name(study))
    upload = storage.full_name(study.key, storage.UPLOAD)
    try:
        files.remove_folder(upload)
        storage.remove_spent_files(study)
        files.remove(f"{run}/{SAMPLES_FILE}")
        for folder in files.children(run):
            if files.exists(packed := f"{run}/{folder}/{PACKED_FILE}"):
                files.remove(packed)
        return not files.exists(upload)
    except OSError as error:
        log.warning("The recording of study %s could not be removed: %s.", study.pk, error.strerror)
        return False


def _days_kept() -> int | None:
    return Clinic.objects.values_list("keep_recordings_days", flat=True).first()


def _expired(days: int | None) -> QuerySet[Study]:
    """The time counts from the latest signature."""
    if not days:
        return Study.objects.none()
    reports = Report.objects.filter(study=OuterRef("pk"))
    return Study.objects.filter(
        Exists(reports),
        ~Exists(reports.filter(signed_at__gt=timezone.now() - timedelta(days=days))),
        review_status=ReviewStatus.SIGNED,
        status=Status.READY,
        recording_removed_at=None,
    )
