"""The clinic's one page of settings, and the letterheads of sites."""

from base64 import b64encode
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from analysis.thresholds import SETTINGS
from holter.accounts.site_admin import OwnSitesOnly
from holter.audit.audited_admin import Audited
from holter.audit.trail import Act, record
from holter.clinic.forms import ClinicForm, LetterheadForm
from holter.clinic.models import ONLY_ROW, Clinic, LetterheadFields, SiteLetterhead

_LETTERHEAD = ["name", "address", "current_logo", "new_logo", "remove_logo", "paper"]
_TRIAGE = [each.name for each in SETTINGS if each.label.startswith(("Red", "Yellow"))]
_FINDINGS = [each.name for each in SETTINGS if each.name not in _TRIAGE]
_REACH = "A change applies to every study that is not signed. Signed reports never change."
_RETENTION = (
    "When this time has passed, a signed study's upload and ECG are removed for good, at every "
    "site, and it can no longer be amended. That begins within the hour, also for studies signed "
    "long ago. Its signed reports, findings and edits stay."
)


class LetterheadAdmin(Audited):
    readonly_fields = ["current_logo"]

    @admin.display(description="Logo")
    def current_logo(self, row: LetterheadFields) -> str:
        if not row.logo:
            return "None"
        picture = b64encode(row.logo).decode()
        return format_html('<img src="data:image/png;base64,{}" alt="Logo" height="48">', picture)


@admin.register(SiteLetterhead)
class SiteLetterheadAdmin(OwnSitesOnly, LetterheadAdmin):
    form = LetterheadForm
    fields = ["site", *_LETTERHEAD]
    list_display = ["site", "name", "address"]


@admin.register(Clinic)
class ClinicAdmin(LetterheadAdmin):
    form = ClinicForm
    save_on_top = True
    fieldsets = [
        ("Letterhead", {"fields": [*_LETTERHEAD], "description": "For sites that have none."}),
        ("Recommendations", {"fields": ["phrases"]}),
        ("Findings", {"fields": [*_FINDINGS], "description": _REACH}),
        ("Triage", {"fields": [*_TRIAGE]}),
        ("Retention", {"fields": ["keep_recordings_days"], "description": _RETENTION}),
    ]

    def save_model(self, request: HttpRequest, obj: Clinic, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if "keep_recordings_days" in form.changed_data:
            days = obj.keep_recordings_days
            period = f"for {days} days after signing" if days else "for good"
            record(request, Act.SETTINGS, detail=f"Recordings are kept {period}")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Clinic | None = None) -> bool:
        return False

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        return redirect("admin:clinic_clinic_change", ONLY_ROW)

    def get_object(
        self, request: HttpRequest, object_id: str, from_field: str | None = None
    ) -> Clinic | None:
        """The row is made by its first save."""
        if object_id != str(ONLY_ROW):
            return None
        return Clinic.objects.first() or Clinic(id=ONLY_ROW)
