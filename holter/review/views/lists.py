"""The worklist, with its search and its export, and a patient's page."""

from typing import Any

from django.contrib import messages
from django.db.models import Count
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme
from django.views.decorators.http import require_GET, require_POST

from holter.accounts.access import patient_for, require, visible_sites
from holter.accounts.middleware import background
from holter.accounts.models import User
from holter.audit.trail import Act, record
from holter.orders.queries import open_orders
from holter.outbox.status import failing_deliveries
from holter.review.cohort_export import MOST_STUDIES, cohort_table
from holter.review.worklist import TABS, Filters, reviewers, selected_studies, worklist
from holter.studies.search_token import search_text_of, search_token

_MOST_DELIVERIES_SHOWN = 5
_NOT_IN_ADDRESS = ("to", "csrfmiddlewaretoken")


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


@require_POST
def search(request: HttpRequest) -> HttpResponse:
    """Leads to the page in `to`, with the form's fields in the address, and `q` as a token."""
    query, to = request.POST.copy(), request.POST.get("to", "")
    if not url_has_allowed_host_and_scheme(to, allowed_hosts=None):
        to = reverse("review:worklist")
    text = request.POST.get("q", "").strip()
    query["q"] = text and search_token(request, text)
    for name in [name for name, value in query.items() if not value or name in _NOT_IN_ADDRESS]:
        del query[name]
    return HttpResponseRedirect(f"{to}?{query.urlencode()}", status=303)


@require_GET
def export(request: HttpRequest) -> HttpResponse:
    selected = selected_studies(require(request), _filters(request))
    studies = list(selected.select_related("patient", "site")[: MOST_STUDIES + 1])
    if not 0 < len(studies) <= MOST_STUDIES:
        messages.warning(
            request, f"A table takes 1 to {MOST_STUDIES:,} studies. Change the filters."
        )
        return HttpResponseRedirect(f"{reverse('review:worklist')}?{request.GET.urlencode()}")
    content = cohort_table(studies)
    for study in studies:
        record(request, Act.DOWNLOAD, study, detail="cohort.csv")
    headers = {"Content-Disposition": content_disposition_header(True, "cohort.csv") or ""}
    return HttpResponse(content, "text/csv; charset=utf-8", headers=headers)


@require_GET
def patient_page(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_for(request, patient_id)
    record(request, Act.VIEW, patient=patient)
    newest_first = Coalesce("stated_start", "recorded_at", "created_at").desc()
    studies = patient.studies.annotate(signed_versions=Count("reports"))
    context = {
        "patient": patient,
        "studies": studies.order_by(newest_first, "-id"),
        "list": {"orders": open_orders(patient.orders.all())},
    }
    return render(request, "review/patient.html", context)


def _filters(request: HttpRequest) -> Filters:
    return Filters(request.GET.dict() | {"q": search_text_of(request, request.GET.get("q", ""))})


def _listing(request: HttpRequest) -> dict[str, Any]:
    record(request, Act.VIEW, detail="Worklist")
    filters = _filters(request)
    listed, failing = worklist(require(request), filters), failing_deliveries(request.user)
    tabs = [
        (name, tab.title, listed.counts[name])
        for name, tab in TABS.items()
        if name != "orders" or listed.counts[name] or name == listed.tab
    ]
    return {
        "filters": filters,
        "list": listed,
        "tabs": tabs,
        "failing": list(failing[:_MOST_DELIVERIES_SHOWN]),
        "more_failing": failing[_MOST_DELIVERIES_SHOWN:].count(),
    }


def _colleagues(site_ids: list[int]) -> dict[str, Any]:
    memberships = User.sites.through.objects.filter(site__in=site_ids, user__in=reviewers(site_ids))
    return {"memberships": memberships.select_related("user").order_by("user__username")}
