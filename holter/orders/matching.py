"""Keeps each order's `study` right as studies and orders come, change and go."""

from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from holter.orders.models import Order
from holter.studies.models import Study

_MATCHED_BY = {"patient", "patient_id", "accession"}


def match_studies(orders: QuerySet[Order]) -> None:
    studies = Study.objects.filter(
        patient=OuterRef("patient"), accession__iexact=OuterRef("accession")
    )
    orders.update(study=Subquery(studies.order_by("-pk").values("pk")[:1]))


def study_changed(
    instance: Study, update_fields: frozenset[str] | None = None, **signal: Any
) -> None:
    if update_fields is None or update_fields & _MATCHED_BY:
        match_studies(Order.objects.filter(Q(patient=instance.patient_id) | Q(study=instance.pk)))
