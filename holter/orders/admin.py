"""Every order, to read. An administrator may delete one that its sender will never cancel."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from holter.accounts.site_admin import OwnSitesOnly
from holter.audit.audited_admin import Audited
from holter.audit.trail import Act, record
from holter.orders.models import Order


@admin.register(Order)
class OrderAdmin(OwnSitesOnly, Audited):
    site_path = "patient__site"
    list_display = ["accession", "placer_number", "patient", "procedure", "received_at", "state"]
    list_select_related = ["patient"]

    @admin.display(description="status")
    def state(self, order: Order) -> str:
        return order.status_label

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        record(request, Act.VIEW, detail="List of orders (admin)")
        return response

    def render_delete_form(self, request: HttpRequest, context: Any) -> HttpResponse:
        record(request, Act.VIEW, patient=context["object"].patient, detail="Order (admin)")
        return super().render_delete_form(request, context)

    def render_change_form(
        self, request: HttpRequest, context: Any, *arguments: Any, **options: Any
    ) -> HttpResponse:
        record(request, Act.VIEW, patient=options["obj"].patient, detail="Order (admin)")
        return super().render_change_form(request, context, *arguments, **options)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> list[Any]:
        for order in queryset:
            record(request, Act.DELETE, patient=order.patient, detail=f"Deleted order {order.pk}")
        return []

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Order | None = None) -> bool:
        return False
