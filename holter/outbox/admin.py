"""Results that have not arrived. An administrator may give up one that will never be accepted."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from holter.accounts.site_admin import OwnSitesOnly
from holter.audit.audited_admin import Audited
from holter.audit.trail import Act, record
from holter.outbox.models import Delivery


@admin.register(Delivery)
class DeliveryAdmin(OwnSitesOnly, Audited):
    site_path = "report__study__site"
    list_display = fields = ("report", "created_at", "attempts")
    list_select_related = ["report"]
    ordering = ["created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Delivery]:
        return super().get_queryset(request).filter(sent_at=None)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> list[Any]:
        for report in (delivery.report for delivery in queryset):
            record(request, Act.DELETE, report.study, detail=f"Gave up sending {report}")
        return []

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Delivery | None = None) -> bool:
        return False
