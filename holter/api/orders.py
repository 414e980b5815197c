"""The orders that the hospital has sent."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest
from ninja import Field, Query, Router, Schema

from holter.api.fields import Text
from holter.api.paging import Page, Paging, page
from holter.audit.trail import Act, record
from holter.orders.models import OrderStatus
from holter.orders.queries import visible_orders, with_status

router = Router(tags=["orders"])


class OrderOut(Schema):
    id: int
    status: OrderStatus
    accession: str = Field(description="Send it with the recording.")
    placer_number: str
    patient_id: str = Field(validation_alias="patient.identifier")
    patient: int = Field(validation_alias="patient.pk")
    site: int = Field(validation_alias="patient.site_id")
    procedure: str
    indication: str
    referrer: str
    urgent: bool
    received_at: datetime
    scheduled_at: datetime | None
    due_at: datetime = Field(description="When it is overdue, if it has no recording.")
    cancelled_at: datetime | None
    study: int | None = Field(validation_alias="study_id")


class OrderQuery(Paging):
    status: OrderStatus | None = None
    accession: Text | None = None
    patient_id: Text | None = None


@router.get("/orders", response=Page[OrderOut])
def list_orders(request: HttpRequest, query: Query[OrderQuery]) -> Any:
    """Newest first."""
    wanted = {"accession__iexact": query.accession, "patient__identifier": query.patient_id}
    given = {name: value for name, value in wanted.items() if value is not None}
    orders = visible_orders(request.user).filter(**given)
    orders = (with_status(orders, query.status) if query.status else orders).order_by("-pk")
    record(request, Act.VIEW, detail="List of orders (API)")
    return page(request, query, orders.count(), list(orders[query.window]))
