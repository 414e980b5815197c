"""What a look at one recording's header shows, in a form that can be kept as JSON."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.formats.description import describe
from analysis.formats.diary import DiaryLine, read_diary
from analysis.formats.members import Member
from analysis.formats.opening import open_recordings
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import NO_WAVEFORM, PatientDetails
from holter import storage
from holter.results.stored import require_recording, start_of
from holter.studies.models import Study


@dataclass(frozen=True)
class Inspection:
    facts: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    form_values: dict[str, Any] = field(default_factory=dict)  # named as StudyForm's fields
    channels: list[str] = field(default_factory=list)
    error: str = ""
    missing: str = ""  # a Missing, if the user can mend the error

    @property
    def patient(self) -> PatientDetails:
        values, born = self.form_values, self.form_values.get("birth_date")
        return PatientDetails(
            values.get("patient_id", ""),
            values.get("name", ""),
            date.fromisoformat(born) if born else None,
            values.get("sex", ""),
        )


def diary_of(member: Member) -> tuple[list[DiaryLine], list[str]]:
    """The lines of its diary file. One that cannot be read is named instead, with the cause."""
    if not member.diary:
        return [], []
    try:
        return read_diary(member.diary), []
    except InputError as error:
        return [], [f"{member.diary.name} ({error})"]


def inspect_study(study: Study, options: ReadOptions) -> Inspection:
    require_recording(study)
    with storage.local_upload(study) as path:
        return inspect(path, options)


def inspect(path: Path, options: ReadOptions) -> Inspection:
    with storage.scratch_folder() as scratch:
        try:
            recording, *others = open_recordings(path, scratch, options)
        except NeedsAnswer as question:
            channels = list(question.choices) if question.missing is Missing.LEADS else []
            return Inspection(
                channels=channels, error=question.for_a_form, missing=question.missing
            )
        except InputError as error:
            return Inspection(error=str(error))
    if others:
        return Inspection(error="These files hold several recordings. Upload them as a batch.")
    if recording.beat_times_s is not None:
        return Inspection(error=NO_WAVEFORM)
    header, patient = recording.header, recording.header.patient
    start = start_of(Study(), header)
    values = {
        "patient_id": patient.identifier,
        "name": patient.name,
        "birth_date": patient.birth_date and patient.birth_date.isoformat(),
        "sex": patient.sex,
        "start": start and start.replace(tzinfo=None).isoformat("T", "seconds"),
    }
    return Inspection(
        facts=describe(recording),
        warnings=list(header.warnings),
        form_values={name: value for name, value in values.items() if value},
        channels=[*(lead.name for lead in header.leads), *recording.other_channels],
    )
