"""The audit trail in the admin: to read and search, never to change."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.timezone import localtime

from analysis.common.clock import date_text
from holter.accounts.access import visible_sites, visible_users
from holter.audit.models import Event


@admin.register(Event)
class EventAdmin(admin.ModelAdmin[Event]):
    list_display = ["time", "username", "act", "site", "patient_key", "study_key", "detail"]
    exclude = ["user"]
    list_filter = ["act", "at"]
    list_select_related = ["site"]
    search_fields = ["username__iexact", "study_key__exact", "patient_key__exact"]
    search_help_text = "A user name, or the number of a study or patient."
    show_full_result_count = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Event]:
        """What touched the administrator's sites, and what their users did at no site."""
        own_users = Q(user=None) | Q(user__in=visible_users(request.user))
        return Event.objects.filter(
            Q(site__in=visible_sites(request.user)) | Q(own_users, site=None)
        )

    @admin.display(ordering="at")
    def time(self, event: Event) -> str:
        return f"{date_text(at := localtime(event.at))} {at:%H:%M:%S}"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
