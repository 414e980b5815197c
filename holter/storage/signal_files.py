"""Opens a study's stored signal, and rebuilds it from the upload if it turns out to be damaged."""

import errno
import logging
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from django.db import transaction

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from analysis.signal.store import INDEX_FILE, PACKED_FILE, SAMPLES_FILE, SignalStore, write_store
from holter.storage.backends import DamagedFile
from holter.storage.kept_files import local_file, local_upload, record_files, store_results
from holter.storage.local_files import Checksum, scratch_folder
from holter.storage.locks import locked
from holter.storage.names import full_name, result_name
from holter.storage.places import backend
from holter.studies.models import Study

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _RebuiltIfDamaged(SignalStore):
    """Each packed frame has a checksum of its own, so damage shows when the frame is read."""

    study: Study = field(kw_only=True)

    def read_samples(self, first: int, after: int, leads: slice = slice(None)) -> Floats:
        try:
            return super().read_samples(first, after, leads)
        except OSError as error:
            if error.errno not in (errno.EIO, errno.ENOENT):
                raise
            _rebuild(self.study, error)
        return SignalStore.read_samples(open_signal(self.study), first, after, leads)


def open_signal(study: Study) -> SignalStore:
    try:
        return _opened(study, study.key, result_name(study, INDEX_FILE))
    except DamagedFile as error:
        _rebuild(study, error)
    return _opened(study, study.key, result_name(study, INDEX_FILE))


@lru_cache(maxsize=32)
def _opened(study: Study, key: uuid.UUID, index_name: str) -> SignalStore:
    folder = full_name(key, index_name.removesuffix(INDEX_FILE))

    def read_range(name: str, start: int, end: int) -> bytes:
        return _read_range(f"{folder}/{name}", start, end)

    with local_file(study, index_name) as path:
        store = replace(SignalStore.open(path.parent), read_range=read_range)
    return _RebuiltIfDamaged(**vars(store), study=study)


@lru_cache(maxsize=4)
def _read_range(name: str, start: int, end: int) -> bytes:
    """Strips and chunks are read lead by lead, and all their leads lie in the same range."""
    return backend().read_range(name, start, end)


def _rebuild(study: Study, cause: OSError) -> None:
    with locked(f"signal of {study.key}"):
        names = [result_name(study, name) for name in (INDEX_FILE, PACKED_FILE, SAMPLES_FILE)]
        kept = list(study.files.filter(name__in=names).values_list("name", flat=True))
        if len(kept) < 2:  # deleted, expired or analysed again since it was opened
            raise cause
        if not _are_sound(study, kept):  # or another process has rebuilt them
            try:
                made = _store_anew(study)
            except (DamagedFile, InputError) as error:
                raise DamagedFile(
                    f"The signal of study {study.pk} is damaged, and cannot be rebuilt from its "
                    "upload"
                ) from error
            _replace_files(study, kept, made)
            log.warning("The damaged signal of study %s was rebuilt from its upload.", study.pk)
    _read_range.cache_clear()


def _are_sound(study: Study, names: Sequence[str]) -> bool:
    try:
        for name in names:
            with local_file(study, name):
                pass
    except DamagedFile:
        return False
    return True


def _store_anew(study: Study) -> list[Checksum]:
    with scratch_folder() as scratch, local_upload(study) as upload:
        (unpacked := scratch / "unpacked").mkdir()
        options = ReadOptions.from_json(study.read_options)
        store = write_store(open_recordings(upload, unpacked, options)[0], scratch, packed=True)
        if store.duration_s != study.duration_s:
            raise InputError("This release reads the upload otherwise, so the beats would not fit.")
        return store_results(study, [scratch / PACKED_FILE, scratch / INDEX_FILE])


def _replace_files(study: Study, old_names: Sequence[str], made: Sequence[Checksum]) -> None:
    """The new names are the old ones, unless another release packed the old files."""
    with transaction.atomic():
        list(Study.objects.select_for_update(no_key=True).filter(pk=study.pk))
        is_current = study.files.filter(name__in=old_names).delete()[0] == len(old_names)
        if is_current:
            record_files(study, made)
    new_names = {each.name for each in made}
    for name in set(old_names) - new_names if is_current else new_names:
        backend().remove(full_name(study.key, name))
