"""An upload that has arrived, with the recordings in it that wait to be confirmed."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from django.http import Http404

from analysis.errors import InputError
from analysis.formats.identity import disagreements
from analysis.formats.members import find_contents
from analysis.formats.options import ReadOptions
from analysis.formats.wording import listed
from holter import storage
from holter.accounts.models import User
from holter.intake import pending
from holter.intake.forms import PatientForm
from holter.intake.inspection import Inspection, diary_of, inspect
from holter.intake.uploads import Source, Upload, gathered, received
from holter.storage.local_files import link_or_copy
from holter.studies.diary import diary_text
from holter.studies.identity import details_of
from holter.studies.models import Patient

_KIND = "batch"


@dataclass
class Entry:
    number: int
    label: str
    options: ReadOptions
    inspection: Inspection
    checksums: list[str]  # of its own files; then, if it came alone, of the upload as sent
    names: list[str] = field(default_factory=list)  # of the files that its study will keep
    diary: str = ""  # the lines of its diary file
    unused: list[str] | None = None  # None leaves the diary file and this list to a worker


@dataclass
class Batch:
    key: uuid.UUID
    folder: str
    site_id: int
    typed: dict[str, Any]  # what the upload form said, named as StudyForm's fields
    entries: list[Entry]
    is_lone: bool
    unused: list[str] = field(default_factory=list)  # files that belong to no recording
    replaces: int | None = None  # a study

    @contextmanager
    def upload_of(self, entry: Entry) -> Iterator[Upload]:
        with self._local_files(entry) as folder, received([folder]) as upload:
            yield upload

    def answer(self, entry: Entry, options: ReadOptions, files: Sequence[Source]) -> None:
        """Look at the recording again, with what the user supplied."""
        if files:
            with gathered(files) as upload:
                names, held = [file.name for file in upload.files], self._folder_of(entry)
                if taken := [name for name in names if storage.backend().exists(f"{held}/{name}")]:
                    raise InputError(f"The upload already has {listed(taken)}.")
                self.add_files(entry, upload.folder, names)
        with self._local_files(entry) as folder:
            entry.checksums = [_checksum(folder)] if files else entry.checksums
            entry.unused = None if files else entry.unused
            entry.options, entry.inspection = options, inspect(folder, options)
        self.save()

    def add_files(self, entry: Entry, folder: Path, names: Sequence[str]) -> None:
        for name in names:
            storage.backend().write_from(f"{self._folder_of(entry)}/{name}", folder / name)
        entry.names += names

    def settle(self, entry: Entry) -> None:
        """It has become a study, or was left out."""
        self.entries.remove(entry)
        if self.entries:
            self.save()
            storage.backend().remove_folder(self._folder_of(entry))
        else:
            self.discard()

    def discard(self) -> None:
        pending.discard(self.folder)

    def save(self) -> None:
        entries = [asdict(entry) | {"options": entry.options.to_json()} for entry in self.entries]
        state = {"site_id": self.site_id, "typed": self.typed, "is_lone": self.is_lone}
        state |= {"unused": self.unused, "replaces": self.replaces}
        pending.save_state(self.folder, state | {"entries": entries})

    def _folder_of(self, entry: Entry) -> str:
        return f"{self.folder}/{pending.FILES if self.is_lone else entry.number}"

    def _local_files(self, entry: Entry) -> AbstractContextManager[Path]:
        return storage.backend().local_folder(self._folder_of(entry), entry.names)


def begin(
    user: User,
    site_id: int,
    typed: dict[str, Any],
    sources: Sequence[Source],
    replaces: int | None = None,
) -> uuid.UUID:
    """A lone recording keeps the upload as sent. One of several keeps only its own files, so that
    no study holds another patient's."""
    key = uuid.uuid4()
    with gathered(sources) as upload, storage.scratch_folder() as scratch:
        entries, unused = _entries(upload, scratch)
        if replaces and len(entries) > 1:
            raise InputError(f"These files hold {len(entries)} recordings. Choose one.")
        folder = pending.folder_of(_KIND, user, key)
        batch = Batch(key, folder, site_id, typed, entries, len(entries) == 1, unused, replaces)
        try:
            for entry in entries:
                own = upload.folder if batch.is_lone else scratch / str(entry.number)
                files = (path for path in own.rglob("*") if path.is_file())
                batch.add_files(entry, own, [path.relative_to(own).as_posix() for path in files])
            batch.save()
        except BaseException:
            batch.discard()
            raise
    return key


@contextmanager
def opened(user: User, key: uuid.UUID) -> Iterator[Batch]:
    """Raises Http404 unless `user` uploaded it. A second click waits here for the first."""
    folder = pending.folder_of(_KIND, user, key)
    with pending.locked(folder) as state:
        yield _batch(key, folder, state)


def waiting(user: User) -> list[Batch]:
    batches = []
    for key, folder in pending.folders_of(_KIND, user).items():
        with suppress(Http404):
            batches.append(_batch(key, folder, pending.load_state(folder)))
    return batches


def discard_those_of(patient: Patient) -> None:
    """Every recording that waits, in anyone's upload, and that names a deleted patient."""
    for key, folder in pending.folders_of(_KIND, None).items():
        with suppress(Http404), pending.locked(folder) as state:
            batch = _batch(key, folder, state)
            for entry in list(batch.entries) if batch.site_id == patient.site_id else []:
                if _names(patient, batch.typed) or _names(patient, entry.inspection.form_values):
                    batch.settle(entry)


def _names(patient: Patient, values: dict[str, Any]) -> bool:
    if "patient_id" in values:
        return bool(values["patient_id"].strip() == patient.identifier)
    said = PatientForm(values).patient
    return bool(said.name and patient.name) and not disagreements(said, details_of(patient))


def _batch(key: uuid.UUID, folder: str, state: dict[str, Any]) -> Batch:
    entries = [
        Entry(
            each["number"],
            each["label"],
            ReadOptions.from_json(each["options"]),
            Inspection(**each["inspection"]),
            each["checksums"],
            each.get("names", []),  # format 1 has none, and was only ever in a folder
            each.get("diary", ""),
            each.get("unused"),
        )
        for each in state["entries"]
    ]
    others = {name: value for name, value in state.items() if name != "entries"}
    return Batch(key, folder, entries=entries, **others)


def _entries(upload: Upload, scratch: Path) -> tuple[list[Entry], list[str]]:
    """And the unused files. Leaves each entry's own in `scratch`, in a folder of its number."""
    (unpacked := scratch / "unpacked").mkdir()
    try:
        contents = find_contents(upload.folder, unpacked)
    except InputError as error:
        label = listed([file.name for file in upload.files], 3)
        return [Entry(0, label, ReadOptions(), Inspection(error=str(error)), [upload.sha256])], []
    entries, is_lone = [], len(contents.members) == 1
    for number, member in enumerate(contents.members):
        own = scratch / str(number)
        for path in member.files_to_keep:
            if path != member.diary:  # the same recording has one checksum, with or without it
                link_or_copy(path, own / path.name)
        is_all = is_lone and set(member.files) == set(upload.folder.iterdir())
        checksums = [upload.sha256 if is_all else _checksum(own), *[upload.sha256] * is_lone]
        entry = Entry(number, member.label, ReadOptions(), inspect(own, ReadOptions()), checksums)
        lines, unread = diary_of(member)
        entry.diary, entry.unused = diary_text(lines), unread + contents.unused * is_lone
        if member.diary:
            link_or_copy(member.diary, own / member.diary.name)
        entries.append(entry)
    return entries, [] if is_lone else contents.unused


def _checksum(folder: Path) -> str:
    with gathered([folder]) as upload:
        return upload.sha256
