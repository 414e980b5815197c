"""Sites and patients."""

from datetime import date
from typing import Any, Literal

from django.db import IntegrityError, transaction
from django.http import HttpRequest
from ninja import Field, Query, Router, Schema, Status
from ninja.errors import HttpError

from holter.accounts.access import (
    Action,
    patient_for,
    require,
    site_for,
    visible_patients,
    visible_sites,
)
from holter.accounts.models import Site
from holter.api.fields import BirthDate, Identifier, Name, Strict, Text, Whole
from holter.api.paging import Page, Paging, page
from holter.audit.trail import Act, record
from holter.intake.corrections import correct_patient
from holter.jobs import lifecycle
from holter.studies.models import Patient

router = Router(tags=["patients"])


class SiteOut(Schema):
    id: int
    name: str


class PatientOut(Schema):
    id: int
    patient_id: str = Field(validation_alias="identifier")
    site: int = Field(validation_alias="site_id")
    name: str
    birth_date: date | None
    sex: str


class PatientDetails(Strict):
    name: Name = ""
    birth_date: BirthDate | None = None
    sex: Literal["F", "M", ""] = ""


class PatientAtSite(Strict):
    patient_id: Identifier
    site: Whole | None = Field(None, description="Needed if you belong to several.")


class NewPatient(PatientDetails, PatientAtSite):
    pass


class PatientQuery(Paging):
    patient_id: Text | None = None


@router.get("/sites", response=Page[SiteOut])
def list_sites(request: HttpRequest, paging: Query[Paging]) -> Any:
    """The sites that you belong to."""
    sites = visible_sites(request.user)
    return page(request, paging, sites.count(), list(sites[paging.window]))


@router.get("/patients", response=Page[PatientOut])
def list_patients(request: HttpRequest, query: Query[PatientQuery]) -> Any:
    """Oldest first."""
    patients = visible_patients(request.user).order_by("pk")
    if query.patient_id is not None:
        patients = patients.filter(identifier=query.patient_id)
    record(request, Act.VIEW, detail="List of patients (API)")
    return page(request, query, patients.count(), list(patients[query.window]))


@router.post("/patients", response={201: PatientOut})
def create_patient(request: HttpRequest, new: NewPatient) -> Any:
    site = upload_site(request, new.site)
    details = new.model_dump(include=set(PatientDetails.model_fields))
    try:
        with transaction.atomic():
            patient = Patient.objects.create(site=site, identifier=new.patient_id, **details)
            record(request, Act.EDIT, patient=patient, detail="Added patient (API)")
    except IntegrityError:
        raise HttpError(409, "This site already has a patient with that patient_id.") from None
    return Status(201, patient)


@router.get("/patients/{int:patient}", response=PatientOut)
def get_patient(request: HttpRequest, patient: int) -> Patient:
    found = patient_for(request, patient)
    record(request, Act.VIEW, patient=found, detail="API")
    return found


@router.patch("/patients/{int:patient}", response=PatientOut)
@transaction.atomic
def change_patient(request: HttpRequest, patient: int, details: PatientDetails) -> Patient:
    """Changes only the fields that are sent."""
    found = patient_for(request, patient, Action.EDIT)
    changes = details.model_dump(exclude_unset=True)
    correct_patient(found, require(request), changes)
    record(request, Act.EDIT, patient=found, detail=f"Changed {', '.join(changes)} (API)")
    return found


@router.delete("/patients/{int:patient}", response={204: None})
@transaction.atomic
def delete_patient(request: HttpRequest, patient: int) -> Any:
    """With every study, file and report, for good. For administrators."""
    found = patient_for(request, patient, Action.DELETE)
    record(request, Act.DELETE, patient=found, detail="Deleted patient (API)")
    lifecycle.delete_patient(found)
    return Status(204, None)


def upload_site(request: HttpRequest, site_id: int | None) -> Site:
    """Never a guess: one identifier can mean two people at two sites."""
    if site_id is not None:
        return site_for(request, site_id, Action.UPLOAD)
    sites = list(visible_sites(require(request, Action.UPLOAD)))
    if len(sites) != 1:
        choices = ", ".join(f"{site.pk} ({site.name})" for site in sites) or "none"
        raise HttpError(422, f"site: say which of your sites is meant. You belong to: {choices}.")
    return sites[0]
