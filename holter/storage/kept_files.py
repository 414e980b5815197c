"""Files with a StoredFile row. They never change, are backed up, and are verified when read."""

import errno
import hashlib
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from django.db import transaction

from holter.storage.backends import DamagedFile
from holter.storage.local_files import Checksum, checksum
from holter.storage.names import UPLOAD, full_name, run_name
from holter.storage.places import backend, path_of
from holter.studies.models import StoredFile, Study


def store_upload(key: uuid.UUID, folder: Path, files: Iterable[Checksum]) -> None:
    """`files` are named from `folder`."""
    for file in files:
        backend().write_from(full_name(key, f"{UPLOAD}/{file.name}"), folder / file.name)


def record_upload(study: Study, files: Iterable[Checksum]) -> None:
    record_files(study, (Checksum(f"{UPLOAD}/{f.name}", f.size_bytes, f.sha256) for f in files))


def store_results(study: Study, drafts: Sequence[Path]) -> list[Checksum]:
    """Store files of the current analysis, which count only once `record_files` has them.

    Their folder is named by their content. So a worker that has lost its job without knowing
    cannot overwrite what its successor stored, and no lock is held while they are written.
    """
    found = [checksum(draft, draft.name) for draft in drafts]
    folder = hashlib.sha256("".join(each.sha256 for each in found).encode()).hexdigest()[:16]
    made = [Checksum(run_name(study, f"{folder}/{f.name}"), f.size_bytes, f.sha256) for f in found]
    for draft, file in zip(drafts, made, strict=True):
        backend().write_from(full_name(study.key, file.name), draft)
    return made


def record_files(study: Study, checksums: Iterable[Checksum]) -> None:
    StoredFile.objects.bulk_create(
        (
            StoredFile(study=study, name=each.name, size_bytes=each.size_bytes, sha256=each.sha256)
            for each in checksums
        ),
        batch_size=200,
    )


def keep_file(study: Study, name: str, content: bytes) -> StoredFile:
    """Store a file for good. Raises IntegrityError, and changes nothing, if `name` is taken."""
    with transaction.atomic():
        kept = StoredFile.objects.create(
            study=study,
            name=name,
            size_bytes=len(content),
            sha256=hashlib.sha256(content).hexdigest(),
        )
        write_file(study, name, content)
    return kept


def write_file(study: Study, name: str, content: bytes) -> None:
    if not Study.objects.filter(key=study.key).exists():
        raise FileNotFoundError(errno.ENOENT, "The study has been deleted.")
    backend().write(full_name(study.key, name), content)


def read_file(study: Study, name: str) -> bytes:
    with local_file(study, name) as path:
        return path.read_bytes()


@contextmanager
def local_file(study: Study, name: str) -> Iterator[Path]:
    """On this machine. Only to be read."""
    folder, _, file_name = name.rpartition("/")
    with _verified(study, folder, [file_name]) as local:
        yield local / file_name


@contextmanager
def local_upload(study: Study) -> Iterator[Path]:
    """The uploaded file, or the folder if there were several, on this machine. Only to be read."""
    kept = study.files.filter(name__startswith=f"{UPLOAD}/").values_list("name", flat=True)
    with _verified(study, UPLOAD, [name.removeprefix(f"{UPLOAD}/") for name in kept]) as folder:
        yield _lone_file_or_folder(folder)


def upload_path(study: Study) -> Path:
    """As `local_upload`, in an install without a bucket, and not verified."""
    return _lone_file_or_folder(path_of(study, UPLOAD))


@contextmanager
def _verified(study: Study, folder: str, names: Sequence[str]) -> Iterator[Path]:
    """Raises DamagedFile for a kept file, and FileNotFoundError for another that is not there."""
    rows = study.files.filter(name__startswith=f"{folder}/")
    sha256_of, wanted = dict(rows.values_list("name", "sha256")), set(names)
    kept = {name for name in wanted if f"{folder}/{name}" in sha256_of}
    with ExitStack() as stack:
        try:
            local = stack.enter_context(backend().local_folder(full_name(study.key, folder), names))
        except FileNotFoundError as error:
            if kept and rows.exists():  # or it was deleted meanwhile
                raise _damage(study, folder, names, "is missing") from error
            raise
        for name in kept:
            if checksum(local / name, name).sha256 != sha256_of[f"{folder}/{name}"]:
                raise _damage(study, folder, names, "does not match its checksum")
        yield local


def _damage(study: Study, folder: str, names: Sequence[str], fault: str) -> DamagedFile:
    """The name of an uploaded file may name the patient, and this message is logged."""
    what = "A file of the upload" if folder == UPLOAD else f"The file {folder}/{names[0]}"
    return DamagedFile(f"{what} of study {study.pk} {fault}")


def _lone_file_or_folder(folder: Path) -> Path:
    entries = list(folder.iterdir())
    return entries[0] if len(entries) == 1 and entries[0].is_file() else folder
