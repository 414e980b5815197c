"""Finds the study that a watched file made while it was still incomplete."""

from collections.abc import Sequence
from pathlib import Path

from holter import storage
from holter.accounts.models import Site
from holter.intake.admission import StudyDetails
from holter.intake.uploads import Upload
from holter.storage.local_files import CHUNK_BYTES
from holter.studies.diary import diary_lines
from holter.studies.models import REFERRAL_FIELDS, Failure, ImportMark, Study


def study_of_its_beginning(site: Site, places: Sequence[str], whole: Upload) -> Study | None:
    """The bytes decide, since a recorder may write each patient's file under one name."""
    marked = ImportMark.objects.filter(place__in=places).values("study")
    earlier = site.studies.filter(pk__in=marked, recording_removed_at=None)
    if not (study := earlier.exclude(failure=Failure.REPLACED).last()):
        return None
    with storage.local_upload(study) as kept:
        files = [kept] if kept.is_file() else list(kept.iterdir())
        return study if all(_begins(whole.folder / file.name, file) for file in files) else None


def details_of_study(study: Study) -> StudyDetails:
    names = (*REFERRAL_FIELDS, "urgent", "stated_start", "time_zone")
    said = {name: getattr(study, name) for name in names}
    return StudyDetails(**said, diary=tuple(diary_lines(study).values()))


def _begins(whole: Path, part: Path) -> bool:
    """A copy program may first make the file at its full size, of zeros."""
    if not whole.is_file():
        return False
    with whole.open("rb") as new, part.open("rb") as old:
        while (chunk := old.read(CHUNK_BYTES)) and (other := new.read(len(chunk))) == chunk:
            pass
        if not chunk:
            return True
        rest = iter(lambda: old.read(CHUNK_BYTES), b"")
        return other.startswith(chunk.rstrip(b"\0")) and not any(c.strip(b"\0") for c in rest)
