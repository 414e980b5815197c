"""Making studies, following their progress, and what can be done to one."""

from datetime import datetime, time
from typing import Any, Literal

from django.db import transaction
from django.http import HttpRequest
from ninja import Field, File, Form, Header, Query, Router, Schema, Status, UploadedFile
from ninja.errors import HttpError

from analysis.formats.diary import LARGEST_BYTES, diary_in_text
from analysis.formats.options import ReadOptions
from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, require, site_for, study_for, visible_studies
from holter.accounts.models import Site
from holter.api.diary import timed_lines
from holter.api.fields import (
    UNKNOWN_FIELD,
    DayOnly,
    Identifier,
    Indication,
    Medication,
    Moment,
    Name,
    Number,
    Strict,
    Text,
    Whole,
    Zone,
)
from holter.api.idempotency import once
from holter.api.paging import Page, Paging, page
from holter.api.patients import upload_site
from holter.audit.trail import Act, record
from holter.intake import admission
from holter.intake.corrections import correct_study
from holter.intake.inspection import inspect
from holter.intake.patient_change import move_study
from holter.intake.patient_matching import match_patient, order_for_upload
from holter.intake.uploads import Upload, received
from holter.jobs import lifecycle
from holter.studies import models
from holter.studies.models import Study, Triage

router = Router(tags=["studies"])

Colour = Literal["red", "yellow", "green"]
IdempotencyHeader: Any = Header(  # type: ignore[type-arg]
    "", alias="Idempotency-Key", description="Repeat a request with it and get the same study."
)


class StudyOut(Schema):
    id: int
    status: models.Status
    progress: float = Field(description="From 0 to 1.")
    failure: models.Failure | None = Field(description="Why the status is `failed`.")
    error: str | None = Field(description="The cause and the remedy, or why it is waiting.")
    patient_id: str = Field(validation_alias="patient.identifier")
    patient: int = Field(validation_alias="patient.pk")
    site: int = Field(validation_alias="site_id")
    triage: Colour | None = Field(description="The physician's if one is set, else the software's.")
    triage_reason: str
    triage_by_physician: bool
    software_triage: Colour | None = Field(description="Whatever a physician has set.")
    software_triage_reason: str
    review_status: models.ReviewStatus
    urgent: bool
    accession: str
    indication: str
    referrer: str
    medication: str
    recorder: str
    pacemaker: bool | None = Field(description="Null if nobody said.")
    synthetic: bool
    unused_files: list[str] | None = Field(description="Null until the upload has been read.")
    replaced_by: int | None = Field(validation_alias="replaced_by_id", description="A study.")
    sha256: str = Field(description="Of the file; for several, of their sorted hex SHA-256s.")
    created_at: datetime
    finished_at: datetime | None
    recorded_at: datetime | None
    duration_s: float | None
    recording_removed_at: datetime | None = Field(description="When its retention period ended.")

    @staticmethod
    def resolve_failure(study: Study) -> str | None:
        return study.failure or None

    @staticmethod
    def resolve_error(study: Study) -> str | None:
        return study.error or None

    @staticmethod
    def resolve_triage(study: Study) -> str | None:
        return _colour(study.triage)

    @staticmethod
    def resolve_triage_by_physician(study: Study) -> bool:
        return study.software_triage is not None

    @staticmethod
    def resolve_software_triage(study: Study) -> str | None:
        return _colour(study.software_triage or study.triage)

    @staticmethod
    def resolve_software_triage_reason(study: Study) -> str:
        return study.software_triage_reason if study.software_triage else study.triage_reason


def _colour(triage: int) -> str | None:
    return None if triage == Triage.UNKNOWN else Triage(triage).name.lower()


class Reading(Strict):
    """What the file does not say, or says wrongly."""

    fs: Number | None = Field(None, gt=0, description="Sampling rate in Hz.")
    leads: Text = Field("", max_length=1000, description="Names or numbers, between commas.")
    member: Text = Field("", max_length=1000, description="Which recording of an archive.")

    def read_options(self) -> ReadOptions:
        leads = tuple(name.strip() for name in self.leads.split(",") if name.strip())
        return ReadOptions(self.fs, leads or None, self.member or None)


class Referral(Strict):
    accession: Text = Field("", max_length=100, description="The number of its order.")
    indication: Indication = ""
    referrer: Name = ""
    medication: Medication = ""
    recorder: Name = Field("", description="The device's make, model or serial number.")
    pacemaker: bool | None = Field(None, description="Whether the patient has one.")
    urgent: bool = False


class NewStudy(Referral, Reading):
    patient_id: Identifier | None = Field(None, description="Needed unless an order gives it.")
    site: Whole | None = Field(None, description="Needed if you belong to several.")
    diary: Text = Field("", max_length=LARGEST_BYTES, description="Lines such as `09:35 Dizzy`.")
    start: Moment | None = Field(None, description="Overrides the file's start time.")
    time_zone: Zone = Field("", description="Where it was recorded, if not in the clinic's zone.")

    def details(self, upload: Upload) -> admission.StudyDetails:
        return admission.StudyDetails(
            **self.model_dump(include={*Referral.model_fields, "time_zone"}),
            stated_start=self._start(upload),
            read_options=self.read_options(),
            diary=tuple(timed_lines(diary_in_text(self.diary))),
        )

    def _start(self, upload: Upload) -> datetime | None:
        """A date alone does not move a file's own time to midnight."""
        if not isinstance(self.start, DayOnly):
            return self.start
        if not (in_file := inspect(upload.folder, self.read_options()).form_values.get("start")):
            return datetime.combine(self.start, time())
        if datetime.fromisoformat(in_file).date() != self.start.date():
            raise HttpError(
                422, f"start: the file says {in_file}. Give a time too, to overrule it."
            )
        return None


class StudyWithFiles(NewStudy):
    sha256: list[str] = Field([], description="Of each file, in their order, to be checked.")


class StudyChange(Referral):
    patient_id: Identifier = Field("", description="Moves an unsigned study to this patient.")
    site: Whole | None = Field(None, description="That patient's, if it is not the study's.")


class StudyQuery(Paging):
    patient_id: Text | None = None
    accession: Text | None = None
    status: models.Status | None = None
    review_status: models.ReviewStatus | None = None
    triage: Colour | None = None


@router.get("/studies", response=Page[StudyOut])
def list_studies(request: HttpRequest, query: Query[StudyQuery]) -> Any:
    """Newest first."""
    wanted = {
        "patient__identifier": query.patient_id,
        "accession": query.accession,
        "status": query.status,
        "review_status": query.review_status,
        "triage": query.triage and Triage[query.triage.upper()],
    }
    given = {name: value for name, value in wanted.items() if value is not None}
    studies = visible_studies(request.user).filter(**given).order_by("-pk")
    keys = list(studies.values_list("pk", flat=True)[query.window])  # so that no row is sorted
    rows = Study.objects.filter(pk__in=keys).select_related("patient").order_by("-pk")
    record(request, Act.VIEW, detail="List of studies (API)")
    return page(request, query, studies.count(), list(rows))


@router.post("/studies", response={201: StudyOut})
def create_study(
    request: HttpRequest,
    new: Form[StudyWithFiles],
    files: File[list[UploadedFile]],
    key: str = IdempotencyHeader,
) -> Any:
    """An unknown `patient_id` makes the patient. A file that cannot be read still makes a study,
    which fails with its cause."""
    site = upload_site(request, new.site)
    # django-ninja passes on only the fields of a form that it knows.
    unknown = (request.POST.keys() - StudyWithFiles.model_fields) | (
        request.FILES.keys() - {"files"}
    )
    if unknown:
        raise HttpError(422, " ".join(f"{name}: {_misplaced(name)}." for name in sorted(unknown)))
    with received(files) as upload:
        stated = [each.strip().lower() for each in new.sha256 if each]
        if stated and stated != [file.sha256 for file in upload.files]:
            raise HttpError(422, "sha256: it does not match the files that arrived. Send again.")
        return Status(201, admit(request, key, site, new, upload))


def _misplaced(name: str) -> str:
    if name in StudyWithFiles.model_fields:
        return "send it as text, and every file in the field `files`"
    return "send a file, not text" if name == "files" else UNKNOWN_FIELD


def admit(request: HttpRequest, key: str, site: Site, new: NewStudy, upload: Upload) -> Study:
    order = order_for_upload(site, new.accession, new.patient_id or "")
    if not (identifier := order.patient.identifier if order else new.patient_id):
        raise HttpError(422, "patient_id: it is required, unless `accession` is an order's.")
    asked = f"{site.pk} {upload.sha256} {identifier!r} {new.member!r}"
    patient, way = PatientDetails(identifier), admission.Way.API
    details = new.details(upload)
    return once(
        request,
        key,
        asked,
        lambda: admission.admit(request, way, site, patient, upload, details),
    )


@router.get("/studies/{int:study}", response=StudyOut)
def get_study(request: HttpRequest, study: int) -> Study:
    """Ask until `status` is `ready` or `failed`."""
    found = study_for(request, study)
    record(request, Act.VIEW, found, detail="API")
    return found


@router.patch("/studies/{int:study}", response=StudyOut)
@transaction.atomic
def change_study(request: HttpRequest, study: int, change: StudyChange) -> Study:
    """Changes only the fields that are sent."""
    found = study_for(request, study, Action.EDIT)
    changes = change.model_dump(exclude_unset=True, include=set(Referral.model_fields))
    if change.patient_id:
        site = found.site if change.site is None else site_for(request, change.site, Action.EDIT)
        move_study(request, found, match_patient(site, PatientDetails(change.patient_id)))
    elif change.site is not None:
        raise HttpError(422, "site: send it with the patient_id of the patient to move to.")
    if changes:
        correct_study(found, require(request), changes)
        record(request, Act.EDIT, found, detail=f"Changed {', '.join(changes)} (API)")
    else:
        record(request, Act.VIEW, found, detail="API")
    return found


@router.post("/studies/{int:study}/cancel", response=StudyOut)
@transaction.atomic
def cancel_study(request: HttpRequest, study: int) -> Study:
    """It becomes `failed`, and keeps its upload."""
    found = study_for(request, study, Action.EDIT)
    if not lifecycle.cancel(found):
        raise HttpError(409, f"The analysis has already ended: the study is {found.status}.")
    record(request, Act.EDIT, found, detail="Cancelled (API)")
    return study_for(request, study)


@router.post("/studies/{int:study}/retry", response=StudyOut)
@transaction.atomic
def retry_study(request: HttpRequest, study: int, reading: Query[Reading]) -> Study:
    """Analyse a failed study again, with whatever its `error` asked for."""
    found = study_for(request, study, Action.EDIT)
    options = found.read_options | reading.read_options().to_json()
    if not lifecycle.retry(found, read_options=options):
        state = found.failure or found.status
        raise HttpError(409, f"Only a failed study can be retried, and this is {state}.")
    record(request, Act.EDIT, found, detail="Retried (API)")
    return found


@router.delete("/studies/{int:study}", response={204: None})
@transaction.atomic
def delete_study(request: HttpRequest, study: int) -> Any:
    """With its files and reports, for good. For administrators."""
    found = study_for(request, study, Action.DELETE)
    record(request, Act.DELETE, found, detail="Deleted study (API)")
    found.delete()
    return Status(204, None)


def ready_study(request: HttpRequest, study_id: int) -> Study:
    study = study_for(request, study_id)
    if not study.is_ready:
        then = study.error or "Ask again when it is ready."
        raise HttpError(409, f"The study's status is {study.status}. {then}")
    return study
