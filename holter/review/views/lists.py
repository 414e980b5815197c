"""The worklist and a patient's page."""

from typing import Any

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from holter.accounts.access import patient_for, require, visible_sites
from holter.accounts.middleware import background
from holter.accounts.models import User
from holter.audit.trail import Act, record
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


def _listing(request: HttpRequest) -> dict[str, Any]:
    record(request, Act.VIEW, detail="Worklist")
    filters = Filters(request.GET)
    listed = worklist(require(request), filters)
    tabs = [(name, tab.title, listed.counts[name]) for name, tab in TABS.items()]
    return {"filters": filters, "list": listed, "tabs": tabs}


def _colleagues(site_ids: list[int]) -> dict[str, Any]:
    memberships = User.sites.through.objects.filter(site__in=site_ids, user__in=reviewers(site_ids))
    return {"memberships": memberships.select_related("user").order_by("user__username")}
