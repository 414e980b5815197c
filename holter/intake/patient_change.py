"""Settles whose a recording is: its study moves to another patient, or stays on a person's word."""

from django.db import transaction
from django.http import HttpRequest

from analysis.errors import InputError
from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, require
from holter.audit.trail import Act, record
from holter.intake.corrections import note_change
from holter.intake.patient_matching import take_back_details
from holter.orders.queries import order_with_accession
from holter.studies.changes import StudyIsSigned, lock, locked_unsigned
from holter.studies.identity import identity_digest
from holter.studies.models import Patient, Study

SIGNED = (
    "A signed report names this patient, so the study cannot be moved. Upload the recording for "
    "the right patient, and ask an administrator to delete this study."
)


@transaction.atomic
def move_study(request: HttpRequest, study: Study, patient: Patient) -> list[str]:
    """With its files, edits and diary. Returns the details that its first patient lost."""
    user = require(request, Action.EDIT)
    lock(study)
    if study.patient_id == patient.pk:
        return []
    if study.reports.exists():
        raise StudyIsSigned(SIGNED)
    detail = f"Moved from patient {study.patient_id} to patient {patient.pk}"
    record(request, Act.EDIT, study, detail=detail)
    taken_back = take_back_details(study, patient)
    study.patient = patient
    if study.assigned_to and not study.assigned_to.sites.filter(pk=patient.site_id).exists():
        study.assigned_to = None
    order = study.accession and order_with_accession(patient.site, study.accession)
    if order and order.patient != patient:
        study.accession = ""  # the first patient's order awaits its recording again
    study.save(update_fields=["patient", "site", "assigned_to", "accession"])
    record(request, Act.EDIT, study, detail=detail)
    note_change(study, user, "moved the study to another patient")
    return taken_back


@transaction.atomic
def confirm_patient(request: HttpRequest, study: Study, in_file: PatientDetails, seen: str) -> None:
    """`seen` is the `identity_digest` of the details that the user compared."""
    user = require(request, Action.EDIT)
    locked_unsigned(study)
    if seen != identity_digest(in_file, Patient.objects.get(pk=study.patient_id)):
        raise InputError("The patient's details have changed meanwhile. Compare them again.")
    study.identity_checked = seen
    study.save(update_fields=["identity_checked"])
    summary = "checked that the recording is this patient’s"
    record(request, Act.EDIT, study, detail=summary)
    note_change(study, user, summary)
