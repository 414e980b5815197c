"""What a server checks and settles about its storage as it starts."""

import json
import time

from django.conf import settings

from analysis.errors import InputError
from holter import environment, storage
from holter.operations import inventory
from holter.operations.bucket_move import MOVED_FILE
from holter.studies.models import StoredFile

_BUCKET_WAIT_S = 30


def prepare_storage() -> None:
    if settings.BUCKET:
        reach_bucket(settings.BUCKET)
        storage.remove_abandoned_uploads(storage.data_folder())  # no other host sees this one's
    _require_the_files()


def reach_bucket(address: environment.BucketAddress) -> None:
    """Wait a while for a store that is still starting."""
    deadline = time.monotonic() + _BUCKET_WAIT_S
    while True:
        try:
            return _share_secret_key(address)
        except storage.StorageUnavailable as error:
            if error.is_final or time.monotonic() > deadline:
                raise InputError(
                    f"{storage.backend().describe()}: {error.strerror}. Check HOLTER_STORAGE_URL, "
                    "AWS_ENDPOINT_URL, AWS_REGION and the keys."
                ) from None
            time.sleep(1)


def _share_secret_key(address: environment.BucketAddress) -> None:
    """Hosts that share no folder take the key of the first to start, so a login works on all."""
    bucket = storage.bucket_at(address)
    if environment.variable("SECRET_KEY"):
        bucket.children("health")
        return
    bucket.write_if_absent(environment.SECRET_KEY_FILE, settings.SECRET_KEY.encode())
    if (shared := bucket.read(environment.SECRET_KEY_FILE).decode()) != settings.SECRET_KEY:
        environment.save_secret_key(settings.DATA_DIR, shared)
        settings.SECRET_KEY = shared


def _require_the_files() -> None:
    """A host that looked in the wrong place would fail every job, and hide its own uploads."""
    if not StoredFile.objects.exists():
        return
    folder = storage.data_folder()
    if settings.BUCKET and {*inventory.study_folders(folder)} - {*inventory.stray_folders(folder)}:
        way_back = "" if folder.exists(MOVED_FILE) else ", or unset HOLTER_STORAGE_URL"
        raise InputError(
            f"Studies are still in {folder.describe()}. Run `holter move-to-bucket`{way_back}."
        )
    if not settings.BUCKET and folder.exists(MOVED_FILE) and _lacks_a_study():
        raise InputError(
            f"Studies were moved to {json.loads(folder.read(MOVED_FILE))['bucket']}. Set "
            "HOLTER_STORAGE_URL again, and run `holter move-to-bucket` if that did not finish."
        )
    if not inventory.holds_studies(storage.backend()):
        raise InputError(
            f"The database has studies, but {storage.backend().describe()} has none of their "
            "files. Set HOLTER_DATA_DIR and HOLTER_STORAGE_URL as on the install's other hosts, "
            "or restore a backup."
        )


def _lacks_a_study() -> bool:
    keys = StoredFile.objects.values_list("study__key", flat=True).distinct()
    return not all(storage.study_folder(key).exists() for key in keys)
