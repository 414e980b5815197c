"""Claims one job, keeps its lease while it runs, and records how it ended."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, connection

from analysis.errors import InputError
from holter import storage
from holter.jobs import queue
from holter.jobs.database_limits import is_connection_lost
from holter.jobs.holders import this_holder
from holter.storage import disk_space
from holter.storage.backends import UNAVAILABLE
from holter.studies.models import Job, Stage, Study
from workers.stages import Heartbeat, run_stage
from workers.upload_reading import failure_of

_WAIT_FOR_STORAGE_LEASES = 1 / 6
_RENEWALS_TO_A_LEASE = 5
_WAITING_FOR_STORAGE = f"{UNAVAILABLE} The analysis goes on by itself once it is back."

log = logging.getLogger(__name__)


def run_next_job(heartbeat: Heartbeat = lambda: None) -> bool:
    """False if there was nothing to do, or no disk space for it."""
    if not disk_space.has_space() or (job := queue.claim_next(this_holder())) is None:
        return False
    with _lease_kept(job):
        try:
            run_stage(job, heartbeat)
        except Exception as error:
            _record_with_retries(job, error)
    return True


def _record_with_retries(job: Job, error: Exception) -> None:
    """Record a failure. If the database stays away the lease runs out, to the same end."""
    for _ in range(settings.LEASE_S):
        try:
            with suppress(queue.LostJob):
                _record(job, error)
            _remove_late_files(job)
            return
        except (OperationalError, InterfaceError):
            connection.close()
            time.sleep(1)


def _remove_late_files(job: Job) -> None:
    """A job that was lost may have written after its study was finished, or deleted."""
    study = Study.objects.filter(pk=job.study_id).first()
    if study is None:
        storage.remove_study_folder(job.study.key)
    elif study.is_ready and job.stage != Stage.REFRESH:
        with suppress(storage.StorageUnavailable):
            storage.remove_spent_files(study)


def _record(job: Job, error: Exception) -> None:
    if isinstance(error, queue.LostJob):
        return
    wait_s = _WAIT_FOR_STORAGE_LEASES * settings.LEASE_S
    if disk_space.is_disk_full(error):
        disk_space.release_reserve()
        queue.postpone(job, wait_s, disk_space.WAITING_FOR_SPACE)
        log.warning("The disk is full: %s waits.", job)
    elif isinstance(error, storage.StorageUnavailable):
        queue.postpone(job, wait_s, _WAITING_FOR_STORAGE)
        log.warning("%s waits, since %s.", job, error.strerror)
    elif is_connection_lost(error):
        queue.postpone(job, delay_s=1)
        log.warning("The database was away: %s starts again.", job)
    elif isinstance(error, InputError) and job.stage != Stage.REFRESH:
        with queue.holding(job) as study:
            queue.fail(study, *failure_of(study, error))
        log.info("The file of study %s was refused.", job.study_id)
    else:
        queue.record_crash(job, _cause(error))
        log.error("Attempt %s at %s failed.", job.attempts + 1, job, exc_info=error)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "it ran out of memory"
    if isinstance(error, storage.DamagedFile):
        return str(error.strerror)
    if isinstance(error, OSError) and error.strerror:
        return f"a stored file could not be used ({error.strerror}); `holter check` says which"
    return f"it met a fault in the program ({type(error).__name__}), which the worker's log shows"


@contextmanager
def _lease_kept(job: Job) -> Iterator[None]:
    done = threading.Event()

    def renew_until_done() -> None:
        while not done.wait(settings.LEASE_S / _RENEWALS_TO_A_LEASE):
            with suppress(DatabaseError):
                queue.renew(job)
            connection.close()  # this thread's own

    thread = threading.Thread(target=renew_until_done, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
