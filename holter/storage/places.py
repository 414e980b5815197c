"""Where this install keeps its files: the data folder, or a bucket."""

import time
import uuid
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from django.conf import settings

from holter.environment import BucketAddress
from holter.storage.backends import Backend
from holter.storage.folder import Folder
from holter.storage.names import full_name
from holter.studies.models import Study

if TYPE_CHECKING:
    from holter.storage.bucket import Bucket

_PROBE_FOLDER = "health"
_WRITE_PROBE_EVERY_S = 60  # a bucket with versioning keeps something of each


def backend() -> Backend:
    return bucket_at(settings.BUCKET) if settings.BUCKET else data_folder()


def data_folder() -> Folder:
    return Folder(Path(settings.DATA_DIR))


@cache
def bucket_at(address: BucketAddress) -> "Bucket":
    from holter.storage.bucket import Bucket  # an install without one never loads the client

    return Bucket(address)


def probe() -> None:
    """Raises StorageUnavailable unless the bucket lists, writes and deletes."""
    backend().children(_PROBE_FOLDER)
    _write_and_delete(settings.BUCKET, time.monotonic() // _WRITE_PROBE_EVERY_S)


@lru_cache(maxsize=1)
def _write_and_delete(address: BucketAddress | None, period: float) -> None:
    """Once in each period if it succeeds, and at each call while it fails."""
    backend().write(f"{_PROBE_FOLDER}/probe", b"probe")
    backend().remove_folder(_PROBE_FOLDER)


def study_folder(key: uuid.UUID) -> Path:
    """Where an install without a bucket has it."""
    return data_folder().path(full_name(key))


def path_of(study: Study, name: str) -> Path:
    """Where an install without a bucket has it."""
    return data_folder().path(full_name(study.key, name))
