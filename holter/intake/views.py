"""The pages beside an upload: the demo, its progress, and reading its file another way."""

import re

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from analysis.errors import InputError
from analysis.formats.options import ReadOptions
from holter.accounts.access import (
    Action,
    require,
    study_for,
    visible_sites,
    visible_studies,
)
from holter.accounts.middleware import background
from holter.audit.trail import Act, record
from holter.intake.demo import create_demo
from holter.intake.forms import ReadingForm
from holter.intake.inspection import inspect_study
from holter.intake.read_again import read_again

_MOST_POLLED = 200


@require_http_methods(["GET", "HEAD", "POST"])
def supply(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id, Action.UPLOAD)
    options = ReadOptions.from_json(study.read_options)
    inspection = inspect_study(study, options)
    posted = (request.POST, request.FILES) if request.method == "POST" else ()
    form = ReadingForm(*posted, options=options, channels=inspection.channels)
    if form.is_valid():
        try:
            read_again(study, form.options, form.cleaned_data["more_files"])
        except InputError as error:
            form.add_error(None, str(error))
        else:
            record(request, Act.EDIT, study, detail="changed how the file is read")
            return redirect("review:study", study.pk)
    record(request, Act.VIEW, study)
    context = {"study": study, "form": form, "inspection": inspection}
    return render(request, "intake/supply.html", context)


@require_POST
def demo(request: HttpRequest) -> HttpResponse:
    if (site := visible_sites(require(request, Action.UPLOAD)).first()) is None:
        raise PermissionDenied("Your account belongs to no site. Ask an administrator to add one.")
    return redirect("review:study", create_demo(request, site).pk)


@background
@require_GET
def progress(request: HttpRequest) -> HttpResponse:
    """Of the studies in `?ids=1,2`. One that is gone, or not the user's to see, is left out."""
    ids = re.findall(r"\b[0-9]{1,18}\b", request.GET.get("ids", ""))[:_MOST_POLLED]
    studies = visible_studies(require(request)).filter(pk__in=ids).order_by("pk")
    rows = [
        {
            "id": study.pk,
            "status": study.status,
            "label": study.state_label,
            "percent": study.percent,
            "error": study.error,
        }
        for study in studies
    ]
    return JsonResponse({"studies": rows})
