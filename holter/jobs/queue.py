"""The queue. The database is the record of work: a job is claimed, leased and then deleted.

Urgent studies go first. Otherwise each study's turn is the time at which it was queued, put
back in proportion to its length: a short one overtakes a long one, but not for ever.

A transaction that changes both a study and its jobs locks the study first.
"""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.db.models.expressions import Combinable
from django.db.models.functions import Now
from django.utils import timezone

from holter.jobs import broker
from holter.studies.models import UNDER_WAY, Failure, Job, Stage, Status, Study

MOST_ATTEMPTS = 5
_BACK_OFF_LEASES = 1 / 30  # for each earlier attempt: a second, with the usual lease
_PUT_BACK_PER_RECORDED_S = 1 / 120  # twelve minutes for a day
_USUAL_BYTES_PER_RECORDED_S = 1500  # stands in for the length until the file is read
_REFRESH_PUT_BACK_S = 3600
_STAGE_WORDS = {
    Stage.INGEST: "reading the file",
    Stage.CHUNK: "analysing the signal",
    Stage.ASSEMBLE: "putting the report together",
}


class LostJob(Exception):
    """The study was cancelled or deleted, or another worker took the job over."""


def queue_ingest(study: Study, upload_bytes: int) -> None:
    _queue(study, Stage.INGEST, 1, _turn(upload_bytes / _USUAL_BYTES_PER_RECORDED_S))


def queue_chunks(study: Study, count: int, duration_s: float) -> None:
    _queue(study, Stage.CHUNK, count, _turn(duration_s))


def queue_assembly(study: Study, last_chunk: Job) -> None:
    _queue(study, Stage.ASSEMBLE, 1, last_chunk.turn)


def queue_refreshes(studies: QuerySet[Study]) -> None:
    """Behind new uploads. A sweep wakes workers for them, a few at a time."""
    # One that is running may have read what has just changed.
    Job.objects.filter(stage=Stage.REFRESH, study__in=studies).delete()
    turn = time.time() + _REFRESH_PUT_BACK_S
    Job.objects.bulk_create(
        (
            Job(study_id=pk, stage=Stage.REFRESH, turn=turn)
            for pk in studies.values_list("pk", flat=True)
        ),
        batch_size=1000,
        ignore_conflicts=True,
    )


def waiting() -> QuerySet[Job]:
    return Job.objects.filter(claim=None, not_before__lte=Now())


def claim_next(holder: str) -> Job | None:
    """The job whose turn it is, now leased to `holder` alone."""
    if not waiting().exists():  # spares SQLite its write lock
        return None
    claim = uuid.uuid4()
    with transaction.atomic():
        unlocked = waiting().select_for_update(skip_locked=True)
        pk = unlocked.order_by("-urgent", "turn").values_list("pk", flat=True).first()
        lease = {"claim": claim, "holder": holder, "lease_ends": _in(settings.LEASE_S)}
        if pk is None or not waiting().filter(pk=pk).update(**lease):
            return None
    return Job.objects.select_related("study").filter(pk=pk, claim=claim).first()


def renew(job: Job) -> bool:
    """False if the job is no longer this worker's."""
    return bool(_held(job).update(lease_ends=_in(settings.LEASE_S)))


@contextmanager
def holding(job: Job, skip_locked: bool = False) -> Iterator[Study]:
    """A transaction on the job's study, as it now is. Raises LostJob if the claim is void.

    With `skip_locked` it does so too if the study is locked, instead of waiting.
    """
    with transaction.atomic():
        studies = Study.objects.select_for_update(no_key=True, skip_locked=skip_locked)
        study = studies.filter(pk=job.study_id).first()
        if study is None or not _held(job).exists():
            raise LostJob
        yield study


@contextmanager
def finishing(job: Job) -> Iterator[Study]:
    """As `holding`; the job is done if the transaction commits."""
    with holding(job) as study:
        _held(job).delete()
        if study.error:
            study.error = ""
            study.save(update_fields=["error"])
        yield study


def postpone(job: Job, delay_s: float, notice: str = "") -> None:
    """Hand a job back through no fault of its own, and tell the user why it waits."""
    with holding(job) as study:
        _release(job, delay_s, attempts=0)
        Study.objects.filter(pk=study.pk, status__in=UNDER_WAY).update(error=notice)


def record_crash(job: Job, cause: str, if_expired: bool = False, skip_locked: bool = False) -> None:
    """Count a failed attempt. After the last, the study fails with `cause`."""
    with holding(job, skip_locked) as study:
        if if_expired and not _held(job).filter(lease_ends__lt=Now()).exists():
            return
        if job.attempts + 1 < MOST_ATTEMPTS:
            _release(job, delay_s=job.attempts * _BACK_OFF_LEASES * settings.LEASE_S, attempts=1)
        elif job.stage == Stage.REFRESH:  # the study is still sound, and refreshes when opened
            _held(job).delete()
        else:
            fail(study, Failure.CRASHED, _crash_message(Stage(job.stage), cause))


def _crash_message(stage: Stage, cause: str) -> str:
    return (
        f"The analysis stopped {MOST_ATTEMPTS} times while {_STAGE_WORDS[stage]}. "
        f"The last time, {cause}. The upload is kept: retry it, and if it fails again, "
        "show this message to your administrator."
    )


def fail(study: Study, failure: Failure, message: str) -> None:
    """Inside a transaction that has locked `study`."""
    study.jobs.all().delete()
    study.status, study.failure, study.finished_at = Status.FAILED, failure, timezone.now()
    study.error = message.encode(errors="replace").decode().replace("\0", "?")
    study.save(update_fields=["status", "failure", "error", "finished_at"])


def _queue(study: Study, stage: Stage, count: int, turn: float) -> None:
    Job.objects.bulk_create(
        Job(study=study, stage=stage, chunk=chunk, urgent=study.urgent, turn=turn + chunk * 1e-5)
        for chunk in range(count)
    )
    transaction.on_commit(lambda: broker.wake_workers(count))


def _turn(duration_s: float) -> float:
    return time.time() + duration_s * _PUT_BACK_PER_RECORDED_S


def _held(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, claim=job.claim)


def _release(job: Job, delay_s: float, attempts: int) -> None:
    _held(job).update(
        claim=None,
        holder="",
        lease_ends=None,
        not_before=_in(delay_s),
        attempts=F("attempts") + attempts,
    )


def _in(seconds: float) -> Combinable:
    """By the database's clock, the only one that all hosts share."""
    return Now() + timedelta(seconds=seconds)
