"""The buttons that act on a study as a whole. Each goes back to the page that it was on."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from analysis.errors import InputError
from holter.accounts.access import Action, require, study_for
from holter.audit.trail import Act, record
from holter.jobs import lifecycle
from holter.review import editing
from holter.review.worklist import reviewers
from holter.studies.models import Study


@require_POST
def cancel(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id, Action.EDIT)
    if not lifecycle.cancel(study):
        return _refused(request, study, "The analysis had already ended.")
    return _done(request, study, "cancelled the analysis")


@require_POST
def retry(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id, Action.EDIT)
    if not lifecycle.retry(study):
        return _refused(request, study, "This study has not failed, so there is nothing to retry.")
    return _done(request, study, "retried the analysis")


@require_POST
def analyse_again(request: HttpRequest, study_id: int) -> HttpResponse:
    study, discard = (
        study_for(request, study_id, Action.EDIT),
        request.POST.get("edits") == "discard",
    )
    try:
        editing.analyse_again(study, require(request), discard, request.POST.get("revision"))
    except InputError as error:
        return _refused(request, study, str(error))
    return _done(request, study, f"analysed again, {'discarding' if discard else 'keeping'} edits")


@require_POST
def urgent(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id, Action.EDIT)
    lifecycle.set_urgent(study, request.POST.get("urgent") == "yes")
    return _done(request, study, "marked urgent" if study.urgent else "marked not urgent")


@require_POST
def assign(request: HttpRequest, study_id: int) -> HttpResponse:
    study, wanted = study_for(request, study_id, Action.EDIT), request.POST.get("user", "")
    colleagues = {str(user.pk): user for user in reviewers([study.site_id])}
    if wanted and wanted not in colleagues:
        return _refused(request, study, "That user cannot review studies at this site.")
    study.assigned_to = user = colleagues.get(wanted)
    study.save(update_fields=["assigned_to"])
    return _done(request, study, f"assigned to {user.username if user else 'nobody'}")


def _done(request: HttpRequest, study: Study, detail: str) -> HttpResponse:
    record(request, Act.EDIT, study, detail=detail)
    return _back(request, study)


def _refused(request: HttpRequest, study: Study, reason: str) -> HttpResponse:
    messages.warning(request, reason)
    return _back(request, study)


def _back(request: HttpRequest, study: Study) -> HttpResponse:
    came_from = request.headers.get("Referer", "")
    if url_has_allowed_host_and_scheme(came_from, {request.get_host()}) and "://" in came_from:
        return redirect(came_from)
    return redirect("review:study", study.pk)
