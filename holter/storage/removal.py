"""Removes the files of deleted studies, of earlier analyses and of abandoned uploads."""

import logging
import time
import uuid
from contextlib import suppress

from holter.storage.backends import Backend, StorageUnavailable
from holter.storage.local_files import INCOMING
from holter.storage.names import full_name, run_name
from holter.storage.places import backend
from holter.studies.models import Study

ABANDONED_AFTER_S = 7 * 24 * 3600
_UNCOMMITTED = ".uncommitted"

log = logging.getLogger(__name__)


def mark_uncommitted(key: uuid.UUID) -> None:
    """Note a folder whose study is not yet in the database, in case it never gets there."""
    backend().write(f"{INCOMING}/{key.hex}{_UNCOMMITTED}", b"")


def unmark_uncommitted(key: uuid.UUID) -> None:
    with suppress(StorageUnavailable):  # a mark that stays does no harm
        backend().remove(f"{INCOMING}/{key.hex}{_UNCOMMITTED}")


def remove_study_folder(key: uuid.UUID) -> bool:
    """Whether it is gone."""
    try:
        backend().remove_folder(full_name(key))
        if not backend().exists(full_name(key)):
            return True
        cause = "files are still there"
    except StorageUnavailable as error:
        cause = str(error.strerror)
    log.warning("%s could not be removed: %s.", full_name(key), cause)
    return False


def remove_spent_files(study: Study) -> None:
    """Remove earlier analyses, and all that the current one does not keep."""
    runs = backend().children(full_name(study.key, "runs"))
    earlier = [f"runs/{run}" for run in runs if run.isdecimal() and int(run) < study.run]
    for folder in [*earlier, run_name(study, "work"), run_name(study, "cache")]:
        backend().remove_folder(full_name(study.key, folder))


def remove_abandoned_uploads(files: Backend) -> None:
    for entry in files.children(INCOMING):
        name = f"{INCOMING}/{entry}"
        with suppress(FileNotFoundError):  # another process got there first
            if time.time() - files.changed_at(name) < ABANDONED_AFTER_S:
                continue
            if entry.endswith(_UNCOMMITTED):
                key = uuid.UUID(entry.removesuffix(_UNCOMMITTED))
                if not Study.objects.filter(key=key).exists():
                    files.remove_folder(full_name(key))
            files.remove_folder(name)
            files.remove(name)
