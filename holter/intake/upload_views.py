"""The two pages of an upload: choose the files, then confirm what is in doubt."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_http_methods

from analysis.errors import InputError
from analysis.formats.format_table import ACCEPTED
from holter.accounts.access import (
    Action,
    patient_for,
    require,
    study_for,
    visible_sites,
    visible_studies,
)
from holter.accounts.models import User
from holter.audit.trail import Act, record
from holter.intake import batches, suggestion, transfers
from holter.intake.confirmation import Confirmation
from holter.intake.forms import FilesForm, StudyForm, UploadForm
from holter.intake.replacement import require_replaceable
from holter.orders.queries import order_for
from holter.studies.models import Study
from holter.studies.validation import time_zones

_RECORDINGS_TO_A_PAGE = 30  # Django takes 1,000 fields in one request

page = require_http_methods(["GET", "HEAD", "POST"])


@page
def upload(request: HttpRequest) -> HttpResponse:
    """`?patient=`, `?order=` or `?replaces=` with a study's number fills in the form."""
    user, replaced = require(request, Action.UPLOAD), None
    if "replaces" in request.GET:
        replaced = study_for(request, request.GET["replaces"], Action.UPLOAD)
        try:
            require_replaceable(replaced)
        except InputError as error:
            messages.warning(request, str(error))
            return redirect("review:study", replaced.replaced_by_id or replaced.pk)
    known = _known_values(request, replaced)
    form = UploadForm(sites=visible_sites(user), initial=known)
    if request.method == "POST":
        # A failed study's page sends files alone. A whole form has every field, even if empty.
        posted = (
            request.POST.dict() if "patient_id" in request.POST else known | request.POST.dict()
        )
        form = UploadForm(posted, request.FILES, sites=visible_sites(user))
    if form.can_keep_files:
        try:
            site_id, replaces = form.cleaned_data["site"].pk, replaced.pk if replaced else None
            return _admit_or_ask(request, _receive(user, form, site_id, form.typed, replaces))
        except (InputError, Http404) as error:
            form.add_error(None, str(error))
    context = {"form": form, "zones": time_zones(), "waiting": batches.waiting(user)}
    context |= {"formats": ACCEPTED, "replaced": replaced}
    return render(request, "intake/upload.html", context)


@page
def confirm(request: HttpRequest, key: UUID) -> HttpResponse:
    user = require(request, Action.UPLOAD)
    try:
        with batches.opened(user, key) as batch:
            return _confirm(request, batch)
    except Http404:  # a second click, or the Back button, finds what the first click made
        made = list(visible_studies(user).filter(fingerprint__batch=key, uploaded_by=user)[:2])
        if not made:
            raise
        return redirect("review:worklist") if made[1:] else redirect("review:study", made[0].pk)


def _confirm(request: HttpRequest, batch: batches.Batch) -> HttpResponse:
    if "discard" in request.POST:
        batch.discard()
        messages.info(request, "The upload was discarded.")
        return redirect("intake:upload")
    shown = request.POST.getlist("shown")
    unsettled, studies, begun = [], [], []
    for entry in [each for each in batch.entries if str(each.number) in shown]:
        confirmation = Confirmation(request, batch, entry, request.POST)
        if confirmation.is_left_out:
            batch.settle(entry)
        elif not confirmation.files_form.is_valid():
            unsettled.append(confirmation)
        elif confirmation.files_form.has_files:
            key = _take_another_file(confirmation)
            begun += [key] if key else []
            unsettled += [] if key else [confirmation]
        elif study := confirmation.confirm():
            studies.append(study)
        else:
            unsettled.append(confirmation)
    if studies and batch.is_lone:
        return redirect("review:study", studies[0].pk)
    if count := len(studies):
        messages.success(request, f"Queued {count} {pluralize(count, 'study,studies')}.")
    if not batch.entries:
        return _admit_or_ask(request, begun[0]) if begun else redirect("review:worklist")
    fresh = [] if unsettled else batch.entries[:_RECORDINGS_TO_A_PAGE]
    not_copied = batch.typed.keys() - suggestion.typed_for_each(batch).keys()
    context = {
        "batch": batch,
        "confirmations": unsettled + [Confirmation(request, batch, entry) for entry in fresh],
        "not_copied": [field for field in StudyForm(batch.typed) if field.name in not_copied],
        "waiting": [each for each in batches.waiting(require(request)) if each.key in begun],
        "zones": time_zones(),
    }
    return render(request, "intake/confirm.html", context)


def _take_another_file(confirmation: Confirmation) -> UUID | None:
    """The key of the upload that takes the recording's place, with all that was typed for it."""
    batch, form = confirmation.batch, confirmation.files_form
    try:
        typed = confirmation.typed_for_another_file
        key = _receive(confirmation.user, form, batch.site_id, typed, batch.replaces)
    except (InputError, Http404) as error:
        form.add_error("files", str(error))
        return None
    batch.settle(confirmation.entry)
    return key


def _known_values(request: HttpRequest, replaced: Study | None) -> dict[str, Any]:
    if replaced:
        patient, values = replaced.patient, suggestion.study_values(replaced)
    elif "order" in request.GET:
        order = order_for(request, request.GET["order"], Action.UPLOAD)
        patient, values = order.patient, suggestion.order_values(order)
    elif "patient" in request.GET:
        patient = patient_for(request, request.GET["patient"], Action.UPLOAD)
        values = suggestion.patient_values(patient)
    else:
        return {}
    record(request, Act.VIEW, replaced, patient=patient)
    return values | {"site": patient.site_id}


def _receive(
    user: User, form: FilesForm, site_id: int, typed: dict[str, Any], replaces: int | None
) -> UUID:
    values = form.cleaned_data
    if values["files"]:
        return batches.begin(user, site_id, typed, values["files"], replaces)
    with transfers.transfer_of(user, values["transfer"]).completed(values["seal"]) as folder:
        return batches.begin(user, site_id, typed, [folder], replaces)


def _admit_or_ask(request: HttpRequest, key: UUID) -> HttpResponse:
    """One recording, for a patient whom a person named, needs no confirming if nothing is amiss."""
    with batches.opened(require(request), key) as batch:
        first = Confirmation(request, batch, batch.entries[0])
        if batch.is_lone and "patient_id" in first.stated and (study := first.confirm()):
            return redirect("review:study", study.pk)
    return redirect("intake:confirm", key)
