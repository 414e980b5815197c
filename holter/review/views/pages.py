"""The worklist, a patient's page, and a study's: its dashboard, or how far its analysis is."""

from typing import Any

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.http import require_GET

from analysis.clock import Clock
from analysis.export.tables import Table
from holter.accounts.access import patient_for, require, study_for, visible_sites
from holter.accounts.middleware import background
from holter.accounts.models import User
from holter.audit.trail import Act, record
from holter.results.json_text import json_element
from holter.results.revision import revision_of
from holter.review.report_commands import LONGEST_CONCLUSION
from holter.review.state import recording_json, state_json
from holter.review.worklist import TABS, Filters, reviewers, worklist


@require_GET
def worklist_page(request: HttpRequest) -> HttpResponse:
    sites = list(visible_sites(require(request)))
    context = _listing(request) | {"sites": sites, **_colleagues([site.pk for site in sites])}
    return render(request, "review/worklist.html", context)


@background
@require_GET
def worklist_rows(request: HttpRequest) -> HttpResponse:
    """The part of the worklist that the page keeps fresh."""
    return render(request, "review/worklist_rows.html", _listing(request))


@require_GET
def patient_page(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_for(request, patient_id)
    record(request, Act.VIEW, patient=patient)
    studies = patient.studies.annotate(signed_versions=Count("reports")).order_by("-id")
    return render(request, "review/patient.html", {"patient": patient, "studies": studies})


@require_GET
@ensure_csrf_cookie
def study_page(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id)
    record(request, Act.VIEW, study)
    if not study.is_ready:
        return render(request, "review/waiting.html", {"study": study})
    revision = revision_of(study)
    recording = recording_json(revision)
    clock = Clock(revision.header.start, recording["duration_s"])
    context = {
        "study": study,
        "recording": recording,
        "recording_element": json_element(recording, "recording"),
        "state_element": json_element(state_json(revision, require(request)), "state"),
        "clock": clock,
        "start": f"{clock.day(0, year=True)} {clock.time(0, seconds=False)}" if clock.start else "",
        "tables": [table.value for table in Table],
        "longest_conclusion": LONGEST_CONCLUSION,
    }
    return render(request, "review/dashboard.html", context)


def _listing(request: HttpRequest) -> dict[str, Any]:
    record(request, Act.VIEW, detail="Worklist")
    filters = Filters(request.GET)
    listed = worklist(require(request), filters)
    tabs = [(name, tab.title, listed.counts[name]) for name, tab in TABS.items()]
    return {"filters": filters, "list": listed, "tabs": tabs}


def _colleagues(site_ids: list[int]) -> dict[str, Any]:
    memberships = User.sites.through.objects.filter(site__in=site_ids, user__in=reviewers(site_ids))
    return {"memberships": memberships.select_related("user").order_by("user__username")}
