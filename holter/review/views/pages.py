"""A study's page: its dashboard, or how far its analysis is."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.http import require_GET

from analysis.export.tables import Table
from holter.accounts.access import require, study_for
from holter.audit.trail import Act, record
from holter.results.json_text import json_element
from holter.results.revision import revision_of
from holter.review.report_commands import LONGEST_CONCLUSION
from holter.review.state import recording_json, state_json


@require_GET
@ensure_csrf_cookie
def study_page(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id)
    record(request, Act.VIEW, study)
    if not study.is_ready:
        return render(request, "review/waiting.html", {"study": study})
    revision = revision_of(study)
    recording = recording_json(revision)
    context = {
        "study": study,
        "recording": recording,
        "recording_element": json_element(recording, "recording"),
        "state_element": json_element(state_json(revision, require(request)), "state"),
        "tables": [table.value for table in Table],
        "longest_conclusion": LONGEST_CONCLUSION,
    }
    return render(request, "review/dashboard.html", context)
