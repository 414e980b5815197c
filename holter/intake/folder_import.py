"""Makes studies of the recordings in a folder, each once. The folder is only read."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from django.conf import settings
from django.db import transaction

from analysis.errors import InputError
from analysis.formats.diary import is_diary, read_diary
from analysis.formats.members import find_contents, group_files
from analysis.formats.options import Missing, ReadOptions
from analysis.formats.recording import PatientDetails
from analysis.formats.wording import listed
from holter import storage
from holter.accounts.models import Site
from holter.intake.admission import StudyDetails, Way, admit
from holter.intake.corrections import extend_diary
from holter.intake.cut_short import details_of_study, study_of_its_beginning
from holter.intake.folder_listing import FileState, file_state, folders_under
from holter.intake.inspection import inspect
from holter.intake.uploads import Upload, received
from holter.orders.queries import order_with_accession
from holter.storage import disk_space
from holter.studies.changes import lock
from holter.studies.models import ImportMark, Study

_MARKS_AT_ONCE = 500


@dataclass(frozen=True)
class Outcome:
    """What became of one recording or diary. Its texts may name a patient."""

    label: str
    study_id: int | None = None
    is_new: bool = False
    refusal: str = ""
    notice: str = ""


@dataclass
class Importer:
    root: Path
    site: Site
    settle_s: float = 0  # how long a file must have stayed as it is
    _first_seen: dict[FileState, float] = field(default_factory=dict)
    _handled: set[FileState] = field(default_factory=set)

    def look(self) -> Iterator[Outcome]:
        """Import what is new since the last look."""
        folders = list(folders_under(self.root, excluded=Path(settings.DATA_DIR)))
        now = time.monotonic()
        self._first_seen = {s: self._first_seen.get(s, now) for each in folders for s in each}
        self._handled &= self._first_seen.keys()
        for states in folders:
            by_path = {each.path: each for each in states}
            settled = {each for each in states if now - self._first_seen[each] >= self.settle_s}
            if settled <= self._handled:
                continue
            with storage.scratch_folder() as scratch:
                groups = group_files(self._unmarked(settled), list(by_path), scratch)
            diaries = [each for each in states if is_diary(each.path.name)]
            if not settled.issuperset(diaries):
                continue
            for group in groups:
                if settled.issuperset(by_path.get(path) for path in group):
                    yield from self._import(group, [by_path[path] for path in group])
            for path in self._unmarked(set(diaries)):
                yield from self._import_diary(by_path[path], by_path, came_together=bool(groups))
            self._handled |= settled

    def _unmarked(self, states: set[FileState]) -> list[Path]:
        marks = {each.fingerprint(self.site.pk): each for each in states}
        known = ImportMark.objects.in_bulk(marks)
        return [each.path for mark, each in marks.items() if mark not in known]

    def _import(self, group: tuple[Path, ...], seen: list[FileState]) -> Iterator[Outcome]:
        label = str(group[0].relative_to(self.root))
        if not disk_space.has_space(sum(each.size_bytes for each in seen)):
            raise disk_space.disk_full_error()
        try:
            with received(group) as upload:
                if [file_state(path) for path in group] != seen:
                    raise InputError("It changed while it was copied. Import it again.")
                places = [each.place(self.site.pk) for each in seen]
                begun = study_of_its_beginning(self.site, places, upload)
                studies = set()
                for outcome in self._studies_of(upload, label, begun):
                    studies |= {outcome.study_id} - {None}
                    yield outcome
        except InputError as error:
            yield Outcome(label, refusal=str(error))
        except OSError as error:
            if disk_space.is_disk_full(error) or isinstance(error, storage.StorageUnavailable):
                raise
            yield Outcome(label, refusal=f"It cannot be read: {error.strerror}.")
        else:
            self._mark(seen, studies.pop() if len(studies) == 1 else None)

    def _mark(self, states: list[FileState], study_id: int | None) -> None:
        site_id = self.site.pk
        marks = [ImportMark(s.fingerprint(site_id), s.place(site_id), study_id) for s in states]
        ImportMark.objects.bulk_create(
            marks,
            _MARKS_AT_ONCE,
            update_conflicts=True,
            unique_fields=["fingerprint"],
            update_fields=["place", "study"],
        )

    def _import_diary(
        self, diary: FileState, beside: dict[Path, FileState], came_together: bool
    ) -> Iterator[Outcome]:
        """It goes to the only recording of its folder, and never to a later one as well."""
        label = str(diary.path.relative_to(self.root))
        with storage.scratch_folder() as scratch:
            groups = group_files(list(beside), list(beside), scratch)
        marks = [beside[group[0]].fingerprint(self.site.pk) for group in groups[:1]]
        mark = ImportMark.objects.filter(pk__in=marks).select_related("study").first()
        if len(groups) < 2 and not mark:
            return  # its recording is still to come
        # In the top folder, which patients share, a late diary may be the next patient's.
        is_own = len(groups) == 1 and (came_together or diary.path.parent != self.root)
        try:
            if not (is_own and mark and mark.study):
                raise InputError("It may be another patient's. Add it to its study yourself.")
            extend_diary(mark.study, None, read_diary(diary.path))
        except (InputError, FileNotFoundError, PermissionError) as error:
            yield Outcome(label, refusal=f"The diary was not used. {error}")
        else:
            self._mark([diary], None)
            yield Outcome(label, notice=f"added to the diary of study {mark.study_id}")

    def _studies_of(self, upload: Upload, label: str, begun: Study | None) -> Iterator[Outcome]:
        """A file of several recordings is split, so no study holds another's files."""
        first = upload.folder / upload.files[0].name
        with storage.scratch_folder() as scratch:
            try:
                contents = find_contents(first, scratch)
            except InputError:
                contents = None  # its study will fail, and say why
            if not contents or len(contents.members) < 2:
                yield self._study_of(upload, label, first.stem, begun)
                return
            for member in contents.members:
                with received(member.files_to_keep) as own:
                    own_label = f"{label}: {member.name}"
                    yield self._study_of(own, own_label, member.name, begun, member.label)
                begun = None
            if contents.unused:
                yield Outcome(label, notice=f"not used: {listed(contents.unused)}")

    def _study_of(
        self, upload: Upload, label: str, name: str, begun: Study | None, in_archive: str = ""
    ) -> Outcome:
        """`begun` is the study of the same file when it was cut short."""
        alone = upload.folder / upload.files[0].name if len(upload.files) == 1 else upload.folder
        inspection = inspect(alone, ReadOptions())
        if inspection.missing == Missing.FILE and not in_archive:
            raise InputError(inspection.error)  # the missing file may yet arrive
        with transaction.atomic():
            Site.objects.select_for_update(no_key=True).get(pk=self.site.pk)  # one importer at once
            if earlier := Study.objects.filter(site=self.site, sha256=upload.sha256).first():
                return Outcome(label, earlier.pk)
            stated, in_file = PatientDetails(), inspection.patient
            details = StudyDetails(self._accession_in(Path(in_archive or label)))
            if begun and not in_archive:
                lock(begun)
                details = details_of_study(begun)
                if begun.duration_s or begun.accession or in_file == PatientDetails():
                    stated = PatientDetails(begun.patient.identifier)
            if begun and not begun.edits.exists():  # a signature is in the log too
                details = replace(details, replaces=begun)
            study = admit(None, Way.IMPORT, self.site, stated, upload, details, in_file, name)
        notice = (
            f"it replaces study {old.pk}, which was cut short" if (old := details.replaces) else ""
        )
        return Outcome(label, study.pk, is_new=True, notice=notice)

    def _accession_in(self, place: Path) -> str:
        """An order's: the file's name, that name up to a `_`, space or dot, or the folder's."""
        names = [place.stem, re.split(r"[_ .]", place.name)[0], place.parent.name]
        readable = (name.encode(errors="replace").decode() for name in names)
        orders = filter(None, (order_with_accession(self.site, name) for name in readable))
        return next((order.accession for order in orders), "")
