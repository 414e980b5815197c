"""Removes files that are no longer wanted. It may take long, so it runs as a task, not a sweep."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.db.models.functions import Now

from holter import storage
from holter.jobs import broker, retention
from holter.studies.models import Removal, Study

SCAN_EVERY_S = 1800
_MOST_REMOVALS = 1000
_OVERDUE_AFTER_LEASES = 4  # by then it has been tried three times


def finish_removals() -> None:
    """A removal is of a deleted study's folder, or of a living study's expired recording."""
    # In no fixed order, so that those that keep failing do not hold up the rest.
    for removal in due_removals().order_by("?")[:_MOST_REMOVALS]:
        if _remove(removal):
            due_removals().filter(key=removal.key).delete()  # unless asked for again meanwhile


def _remove(removal: Removal) -> bool:
    if study := Study.objects.filter(key=removal.key).first():
        return retention.remove_expired_files(study)
    return storage.remove_study_folder(removal.key)


def scan() -> None:
    retention.expire_recordings()
    storage.remove_abandoned_uploads(storage.backend())


def wake_for_what_is_due() -> None:
    """Called by every sweep of every worker."""
    if due_removals().exists() and broker.is_first_in(settings.LEASE_S, broker.REMOVAL_TASK):
        broker.wake_workers(task=broker.REMOVAL_TASK)
    if broker.is_first_in(SCAN_EVERY_S, broker.SCAN_TASK):
        broker.wake_workers(task=broker.SCAN_TASK)


def due_removals() -> QuerySet[Removal]:
    """After a lease, no job or request that began before the removal is still at work."""
    return Removal.objects.filter(asked_at__lt=Now() - timedelta(seconds=settings.LEASE_S))


def overdue_removals() -> QuerySet[Removal]:
    """Those that keep failing, or that no worker is alive to do."""
    late = timedelta(seconds=_OVERDUE_AFTER_LEASES * settings.LEASE_S)
    return Removal.objects.filter(asked_at__lt=Now() - late)
