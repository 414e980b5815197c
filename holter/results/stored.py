"""What the analysis of a study has stored."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from django.conf import settings

from analysis.common.clock import date_text
from analysis.errors import InputError
from analysis.formats.diary import is_diary
from analysis.formats.recording import Header, LiveAlert, PatientDetails, SourceFile
from analysis.reading import Reading
from analysis.signal.store import SignalStore
from holter import storage
from holter.live.models import Alert
from holter.storage.signal_files import open_signal
from holter.studies.diary import placed_diary
from holter.studies.identity import identity_warnings
from holter.studies.models import Study
from holter.studies.validation import start_problem

READING_FILE = "reading.npz"


class RecordingRemoved(InputError):
    """The clinic's time for keeping this study's recording has run out."""


def signal_store(study: Study) -> SignalStore:
    """There once the file has been read. After its recording is removed, all of it is a gap."""
    store = open_signal(study)
    if study.recording_removed_at:
        return replace(store, page_numbers=store.page_numbers[:0])
    return store


def machine_reading(study: Study) -> Reading:
    """The beats as the analysis left them, with no edit applied. Read from storage each time."""
    with storage.local_file(study, storage.result_name(study, READING_FILE)) as path:
        return Reading.load(path)


def require_recording(study: Study) -> None:
    if notice := _removal_notice(study):
        raise RecordingRemoved(notice)


def study_header(study: Study, patient: PatientDetails | None = None) -> Header:
    """The file's header, with the start, diary, pacemaker and date of birth that users gave.

    Its start, if it has one, is in the zone where the study was recorded. It warns if the
    file names another patient, if the start cannot be right, and if the recording is gone.
    """
    store = signal_store(study)
    header = store.header
    start = start_of(study, header)
    typed = placed_diary(study, start, store.duration_s)
    diary = sorted([*header.diary, *typed.entries.values()], key=lambda entry: entry.time_s)
    warnings = [*identity_warnings(study, header.patient), *header.warnings, *typed.warnings]
    if start and (problem := start_problem(start, study.created_at)):
        warnings.append(f"{problem} Until it is corrected, the clock times here may be wrong.")
    if notice := _removal_notice(study):
        warnings.insert(0, notice)
    born = (patient or study.patient).birth_date or header.patient.birth_date
    return replace(
        header,
        start=start,
        diary=tuple(diary),
        warnings=tuple(warnings),
        patient=replace(header.patient, birth_date=born),
        pacemaker=study.pacemaker,
        received_on=study.created_at.date(),
        source=_source_files(study),
        alerts=_live_alerts(study),
    )


def _live_alerts(study: Study) -> tuple[LiveAlert, ...]:
    rows = Alert.objects.filter(stream__study=study).order_by("start_s", "pk")
    return tuple(LiveAlert(a.kind, a.colour, a.start_s, a.end_s, a.text) for a in rows)


def _source_files(study: Study) -> tuple[SourceFile, ...]:
    """The uploaded files that hold the recording, a WFDB header first."""
    folder, unused = f"{storage.UPLOAD}/", study.unused_files or ()
    rows = study.files.filter(name__startswith=folder).order_by("pk")
    files = [SourceFile(row.name.removeprefix(folder), row.sha256) for row in rows]
    used = [each for each in files if each.name not in unused and not is_diary(each.name)]
    return tuple(sorted(used, key=lambda each: not each.name.lower().endswith(".hea")))


def study_zone(study: Study) -> ZoneInfo:
    return ZoneInfo(study.time_zone or settings.TIME_ZONE)


def start_of(study: Study, header: Header) -> datetime | None:
    start, zone = study.stated_start or header.start, study_zone(study)
    if start is None:
        return None
    if start.tzinfo is None:
        return start.replace(tzinfo=zone)
    in_zone = start.astimezone(zone)
    has_own_offset = not (study.stated_start or study.time_zone) and bool(start.utcoffset())
    # A file with an offset of its own, neither UTC's nor the clinic's, was recorded elsewhere.
    return start if has_own_offset and start.utcoffset() != in_zone.utcoffset() else in_zone


def _removal_notice(study: Study) -> str:
    if not study.recording_removed_at:
        return ""
    day = date_text(study.recording_removed_at.astimezone(study_zone(study)))
    return (
        f"The recording was removed on {day}, when the clinic's time for keeping it ran "
        "out. No ECG can be shown, and the study cannot be amended. The signed report is kept."
    )
