"""The worklist's filters and its page, in a number of queries that no size of clinic changes."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.db.models import Count, Q, QuerySet

from holter.accounts.access import visible_sites
from holter.accounts.models import User
from holter.accounts.roles import Role
from holter.orders.models import Order, OrderStatus
from holter.orders.queries import open_orders, visible_orders, with_status
from holter.studies.models import (
    UNDER_WAY,
    Failure,
    Patient,
    ReviewStatus,
    Status,
    Study,
    Triage,
    patients_matching,
)

PAGE_STUDIES = 50
ORDERS_UNDER_STUDIES = 10
_UNSIGNED = (ReviewStatus.TO_REVIEW, ReviewStatus.REVIEWED)


@dataclass(frozen=True)
class Tab:
    title: str
    statuses: tuple[str, ...]
    review_statuses: tuple[str, ...] = tuple(ReviewStatus)


TABS = {
    "open": Tab("Open", tuple(Status), _UNSIGNED),
    "orders": Tab("Awaiting recording", ()),
    "analysing": Tab("Analysing", UNDER_WAY),
    "to_review": Tab("To review", (Status.READY,), (ReviewStatus.TO_REVIEW,)),
    "reviewed": Tab("Reviewed", (Status.READY,), (ReviewStatus.REVIEWED,)),
    "signed": Tab("Signed", tuple(Status), (ReviewStatus.SIGNED,)),
    "failed": Tab("Failed", (Status.FAILED,)),
    "all": Tab("All", tuple(Status)),
}


class Filters(forms.Form):
    """A value that is not valid is left out, so that an old bookmark still opens."""

    q = forms.CharField(required=False, max_length=200)
    status = forms.ChoiceField(required=False, choices=[(name, name) for name in TABS])
    triage = forms.TypedChoiceField(
        required=False,
        coerce=int,
        choices=[("", "Any triage"), *((t, t.label) for t in Triage if t != Triage.UNKNOWN)],
    )
    assigned = forms.ChoiceField(
        required=False,
        choices=[("", "Assigned or not"), ("me", "Assigned to me"), ("nobody", "Not assigned")],
    )
    site = forms.IntegerField(required=False, min_value=0, max_value=2**31)
    page = forms.IntegerField(required=False, min_value=1, max_value=10**6)


@dataclass(frozen=True)
class Worklist:
    studies: list[Study]
    orders: list[Order]
    tab: str
    counts: dict[str, int]  # by tab, of what the other filters leave
    overdue: int
    narrowed: bool
    has_sites: bool  # the user has several
    page: int
    has_more: bool

    @property
    def elsewhere(self) -> int:
        """The studies that a search found, and that this tab hides."""
        shown = 0 if self.tab == "orders" else self.counts[self.tab]
        return self.counts["all"] - shown


def worklist(user: User, filters: Filters) -> Worklist:
    chosen = _chosen(filters)
    name, page = chosen.pop("status", "open"), chosen.pop("page", 1)
    site_ids = list(visible_sites(user).values_list("pk", flat=True))
    studies, orders = _studies(user, site_ids, chosen), _orders(user, chosen)
    groups = list(studies.values_list("review_status", "status").annotate(Count("pk")))
    counts = {
        key: sum(
            n for review, at, n in groups if at in tab.statuses and review in tab.review_statuses
        )
        for key, tab in TABS.items()
    } | {"orders": orders.count()}
    window = slice((page - 1) * PAGE_STUDIES, page * PAGE_STUDIES)
    # Keys first, so that the sort and the offset handle no whole row.
    keys = _in_order(studies.filter(_in_tab(TABS[name]))).values_list("pk", flat=True)[window]
    rows = _in_order(Study.objects.filter(pk__in=list(keys) or [0]))
    under_studies = slice(ORDERS_UNDER_STUDIES if name == "open" else 0)
    return Worklist(
        studies=list(rows.select_related("patient", "site", "assigned_to")),
        orders=list(orders[window if name == "orders" else under_studies]),
        tab=name,
        counts=counts,
        overdue=with_status(orders, OrderStatus.OVERDUE).count(),
        narrowed=bool(chosen),
        has_sites=len(site_ids) > 1,
        page=page,
        has_more=counts[name] > window.stop,
    )


def selected_studies(user: User, filters: Filters) -> QuerySet[Study]:
    """Those on all the pages of the list."""
    chosen, site_ids = _chosen(filters), list(visible_sites(user).values_list("pk", flat=True))
    tab = TABS[chosen.get("status", "open")]
    return _in_order(_studies(user, site_ids, chosen).filter(_in_tab(tab)))


def reviewers(site_ids: list[int]) -> QuerySet[User]:
    """Those to whom a study of one of these sites can be assigned."""
    members = User.objects.filter(is_active=True, sites__in=site_ids)
    return members.exclude(role=Role.READ_ONLY).distinct()


def _chosen(filters: Filters) -> dict[str, Any]:
    filters.is_valid()
    return {name: value for name, value in filters.cleaned_data.items() if value}


def _studies(user: User, site_ids: list[int], chosen: dict[str, Any]) -> QuerySet[Study]:
    # By their keys, so that the index of the worklist still answers alone.
    replaced = Study.objects.filter(status=Status.FAILED, failure=Failure.REPLACED)
    wanted = Study.objects.filter(studies_matching(chosen.get("q", "")), site__in=site_ids)
    if "assigned" in chosen:
        wanted = wanted.filter(assigned_to=user if chosen["assigned"] == "me" else None)
    wanted = wanted.filter(**{key: chosen[key] for key in ("triage", "site") if key in chosen})
    return wanted.exclude(status=Status.FAILED, pk__in=replaced)


def _orders(user: User, chosen: dict[str, Any]) -> QuerySet[Order]:
    orders = open_orders(visible_orders(user))
    if "triage" in chosen or chosen.get("assigned") == "me":
        return orders.none()
    if by_patient := patients_matching(text := chosen.get("q", "")):
        patients = Patient.objects.filter(by_patient)
        orders = orders.filter(Q(patient__in=patients) | Q(accession__iexact=text))
    return orders.filter(patient__site=chosen["site"]) if "site" in chosen else orders


def _in_order(studies: QuerySet[Study]) -> QuerySet[Study]:
    return studies.order_by("triage", "-urgent", "-id")


def _in_tab(tab: Tab) -> Q:
    wanted = Q()
    if len(tab.statuses) < len(Status):
        wanted &= Q(status__in=tab.statuses)
    if len(tab.review_statuses) < len(ReviewStatus):
        wanted &= Q(review_status__in=tab.review_statuses)
    return wanted


def studies_matching(text: str) -> Q:
    """Every word is in the patient's name or ID; or the text is an accession or study number."""
    if not (by_patient := patients_matching(text)):
        return Q()
    patients = Patient.objects.filter(by_patient)
    is_number = text.isdecimal() and len(text) < 12
    numbered = Study.objects.filter(accession__in={text, text.upper(), text.lower()})
    return Q(patient__in=patients) | Q(pk__in=numbered) | (Q(pk=int(text)) if is_number else Q())
