"""The page on which a user settles whose a recording is."""

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from analysis.errors import InputError
from analysis.formats.description import describe_patient
from analysis.formats.identity import disagreements
from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, patient_for, require, study_for, visible_patients
from holter.audit.trail import Act, record
from holter.intake.forms import PatientForm
from holter.intake.patient_change import SIGNED, confirm_patient, move_study
from holter.intake.patient_matching import known_patient, match_patient
from holter.results.stored import signal_store
from holter.studies.identity import details_of, identity_digest, open_disagreements
from holter.studies.models import Patient, ReviewStatus, Study, patients_matching
from holter.studies.search_token import search_text_of

_MOST_PATIENTS = 20


@require_http_methods(["GET", "HEAD", "POST"])
def move(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id, Action.EDIT)
    form = PatientForm(request.POST if "patient_id" in request.POST else None)
    in_file = signal_store(study).header.patient if study.is_ready else PatientDetails()
    try:
        if "checked" in request.POST:
            confirm_patient(request, study, in_file, request.POST["checked"])
            return redirect("review:study", study.pk)
        with transaction.atomic():
            if patient := _chosen(request, study, form):
                messages.success(request, _move(request, study, patient))
                return redirect("review:patient", patient.pk)
    except InputError as error:
        if str(error) != SIGNED:  # which the page says anyway
            messages.warning(request, str(error))
    record(request, Act.VIEW, study)
    text = search_text_of(request, request.GET["q"]) if "q" in request.GET else in_file.identifier
    is_signed = study.review_status == ReviewStatus.SIGNED
    others = visible_patients(require(request)).exclude(pk=study.patient_id).select_related("site")
    wanted = patients_matching(text)
    found = others.filter(wanted).order_by("identifier")[:_MOST_PATIENTS] if wanted else []
    context = {
        "study": study,
        "refusal": SIGNED if study.reports.exists() else "",
        "filed_under": describe_patient(details_of(study.patient)),
        "in_file": describe_patient(in_file) if in_file != PatientDetails() else "",
        "differing": () if is_signed else open_disagreements(study, in_file),
        "compared": identity_digest(in_file, study.patient),
        "text": text,
        "found": [(each, disagreements(in_file, details_of(each))) for each in found],
        "most": _MOST_PATIENTS,
        "form": form,
    }
    return render(request, "intake/move.html", context)


def _move(request: HttpRequest, study: Study, patient: Patient) -> str:
    first_id = study.patient.identifier
    done = f"{study} now belongs to {patient}."
    if taken_back := move_study(request, study, patient):
        done += f" Its upload had given {first_id} a {', '.join(taken_back)}, now removed."
    return done


def _chosen(request: HttpRequest, study: Study, form: PatientForm) -> Patient | None:
    if "patient" in request.POST:
        return patient_for(request, request.POST["patient"], Action.EDIT)
    if not form.is_valid():
        return None
    if not form.patient.identifier:
        form.add_error("patient_id", "Give the patient's ID.")
    elif known := known_patient(study.site, form.patient.identifier):
        form.add_error("patient_id", f"This is the ID of {known}. Search for them above.")
    return None if form.errors else match_patient(study.site, form.patient)
