"""Patients and studies in the admin, with their findings, reports and audit trail."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from analysis.errors import InputError
from analysis.findings.phrases import listed, uncapitalised
from holter.accounts.access import Action, require
from holter.accounts.site_admin import OwnSitesOnly
from holter.audit.audited_admin import Audited
from holter.audit.trail import Act, record, study_events
from holter.intake.corrections import note_change
from holter.jobs import lifecycle
from holter.results.findings import snapshot_of
from holter.results.revision import revision_of
from holter.results.stored import study_zone
from holter.results.worklist_row import update_worklist_row
from holter.review import editing
from holter.review.admin_changes import ChangesOnlyForm, LocksWhileSaving
from holter.review.templatetags import figures
from holter.review.worklist import reviewers, studies_matching
from holter.studies.changes import log_change
from holter.studies.form_fields import DayField, PacemakerField, WallClockField
from holter.studies.models import REFERRAL_FIELDS, Patient, ReviewStatus, Study, patients_matching
from holter.studies.search_token import search_text_of
from holter.studies.validation import (
    in_zone,
    validate_birth_date,
    validate_start,
    validate_time_zone,
)

_TRAIL_EVENTS = 200
_STYLES = {"all": ["review/admin.css"]}


def _labels(form: forms.BaseForm, names: list[str]) -> str:
    return listed([uncapitalised(str(form[name].label)) for name in names]) if names else ""


class StudyColumns:
    """What a study shows both in the list of studies and on its patient's page."""

    @admin.display(description="triage", ordering="triage")
    def colour(self, study: Study) -> str:
        return render_to_string("review/triage_set_by.html", {"study": study})

    @admin.display(description="findings")
    def reason(self, study: Study) -> str:
        return study.error or study.triage_reason

    @admin.display(description="recorded", ordering="recorded_at")
    def recorded(self, study: Study) -> str:
        known = [figures.began(study), figures.duration(study.duration_s)]
        parts = [[part] for part in known if part != "–"] or [["–"]]
        return format_html_join(" ", '<span class="when">{}</span>', parts)

    @admin.display(description="status", ordering="review_status")
    def state(self, study: Study) -> str:
        return study.state_label + f" ({study.percent} %)" * study.is_under_way

    @admin.display(description="figures")
    def in_brief(self, study: Study) -> str:
        return render_to_string("review/admin/headline.html", {"figures": study.headline})

    @admin.display(description="open")
    def links(self, study: Study) -> str:
        return render_to_string("review/admin/links.html", {"study": study})


class PatientStudies(OwnSitesOnly, StudyColumns, admin.TabularInline[Study, Patient]):
    model = Study
    fields = readonly_fields = (
        "page",
        "recorded",
        "colour",
        "reason",
        "in_brief",
        "state",
        "links",
    )
    ordering = ["-id"]
    can_delete = False

    @admin.display(description="study")
    def page(self, study: Study) -> str:
        address = reverse("admin:studies_study_change", args=[study.pk])
        return format_html('<a href="{}">{}</a>', address, study)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class DeletesWhatItHolds(Audited):
    """Edits, reports and files go with their study, though nobody may delete one alone."""

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        rows = list(objs)
        studies = rows if self.model is Study else Study.objects.filter(patient__in=rows)
        lines = [f"{study} of {study.patient}, with its recording and reports" for study in studies]
        counts = {"studies": len(lines)}
        if self.model is Patient:
            monitored = [row for row in rows if row.streams.filter(closed_at=None).exists()]
            cautions = [
                f"{patient} is being monitored now. Deleting ends the monitoring, and destroys "
                "its recording and alerts."
                for patient in monitored
            ]
            for caution in cautions if "post" not in request.POST else ():
                messages.warning(request, caution)
            lines, counts = [*cautions, *map(str, rows), *lines], {"patients": len(rows), **counts}
        return lines, counts, set(), []


class PatientForm(ChangesOnlyForm):
    birth_date = DayField(label="Date of birth", required=False, validators=[validate_birth_date])


@admin.register(Patient)
class PatientAdmin(LocksWhileSaving, OwnSitesOnly, DeletesWhatItHolds):
    form = PatientForm
    list_display = ["identifier", "name", "birth_date", "sex", "site"]
    list_filter = [("site", admin.RelatedOnlyFieldListFilter)]
    search_fields = ["search_text"]
    ordering = ["-id"]
    fields = ["identifier", "name", "birth_date", "sex", "site"]
    inlines = [PatientStudies]

    class Media:
        css = _STYLES

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Patient], search_term: str
    ) -> tuple[QuerySet[Patient], bool]:
        return queryset.filter(patients_matching(search_text_of(request, search_term))), False

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.save()
        if names := _labels(form, form.changed_data):
            for study in obj.studies.exclude(review_status=ReviewStatus.SIGNED):
                note_change(study, require(request), f"changed the patient's details ({names})")

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        lifecycle.delete_patient(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for patient in queryset:
            lifecycle.delete_patient(patient)


class StudyForm(ChangesOnlyForm):
    """As on the upload page, the start is by the clock where the study was recorded."""

    pacemaker = PacemakerField(required=False)
    stated_start = WallClockField(
        label="Start of the recording",
        required=False,
        validators=[validate_start],
        help_text="By the clock where it was recorded. Overrides the time that the file gives.",
    )
    time_zone = forms.CharField(
        required=False,
        validators=[validate_time_zone],
        help_text="Where it was recorded, if not in the clinic's zone.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if start := self.instance.stated_start:
            local = start.astimezone(study_zone(self.instance))
            self.initial["stated_start"] = local.replace(tzinfo=None, microsecond=0)

    def clean(self) -> None:
        super().clean()
        if start := self.cleaned_data.get("stated_start"):
            self.cleaned_data["stated_start"] = in_zone(
                start, self.cleaned_data.get("time_zone", "")
            )

    def clean_assigned_to(self) -> Any:
        user = self.cleaned_data["assigned_to"]
        allowed = [None, self.instance.assigned_to, *reviewers([self.instance.site_id])]
        if "assigned_to" in self.changed_data and user not in allowed:
            raise forms.ValidationError("That user cannot review studies at this site.")
        return user


@admin.register(Study)
class StudyAdmin(LocksWhileSaving, OwnSitesOnly, StudyColumns, DeletesWhatItHolds):
    form = StudyForm
    list_display = ["__str__", "colour", "patient", "reason", "recorded", "state", "links"]
    list_filter = [
        "triage",
        "review_status",
        "status",
        "urgent",
        ("assigned_to", admin.RelatedOnlyFieldListFilter),
    ]
    list_select_related = ["patient"]
    search_fields = ["patient__search_text"]
    ordering = ["triage", "-urgent", "-id"]
    show_full_result_count = False
    actions = ["analyse_again"]
    change_form_template = "review/admin/study.html"
    fieldsets = [
        (None, {"fields": ["patient", "state", "recorded", "assigned_to", "urgent"]}),
        ("Referral", {"fields": REFERRAL_FIELDS}),
        (
            "Recording",
            {
                "classes": ["collapse"],
                "fields": ["stated_start", "time_zone", "source_name", "sha256", "created_at"],
            },
        ),
    ]

    class Media:
        css = _STYLES

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # a study is made by uploading a recording

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Study], search_term: str
    ) -> tuple[QuerySet[Study], bool]:
        return queryset.filter(studies_matching(search_text_of(request, search_term))), False

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        fixed = ["patient", "state", "recorded", "source_name", "sha256", "created_at"]
        signed = obj is not None and obj.review_status == ReviewStatus.SIGNED
        return fixed + [*REFERRAL_FIELDS, "stated_start", "time_zone"] * signed

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        changed = form.changed_data + ["stated_start"] * ("time_zone" in form.changed_data)
        obj.save(update_fields=changed)  # a worker may be writing the other fields
        obj.refresh_from_db()
        if printed := [name for name in form.changed_data if name not in ("urgent", "assigned_to")]:
            log_change(obj, require(request), f"changed the {_labels(form, printed)}")
        if obj.is_ready:
            revision = revision_of(obj)
            Study.objects.filter(pk=obj.pk).update(recorded_at=revision.header.start)
            update_worklist_row(revision)

    def render_change_form(
        self, request: HttpRequest, context: Any, *arguments: Any, **options: Any
    ) -> Any:
        study = Study.objects.get(pk=options["obj"].pk)  # as saved, whatever the form holds
        context |= {
            "study": study,
            "findings": snapshot_of(revision_of(study)).overview if study.is_ready else None,
            "trail": study_events(study)[:_TRAIL_EVENTS],
        }
        return super().render_change_form(request, context, *arguments, **options)

    @admin.action(description="Analyse again, keeping the edits", permissions=["change"])
    def analyse_again(self, request: HttpRequest, queryset: QuerySet[Study]) -> None:
        queued = 0
        for study in queryset:
            try:
                editing.analyse_again(study, require(request, Action.EDIT))
            except InputError as error:
                self.message_user(request, f"{study}: {error}", messages.WARNING)
            else:
                record(request, Act.EDIT, study, detail="analysed again, keeping edits")
                queued += 1
        if queued:
            self.message_user(request, f"Queued for analysis: {queued}.", messages.SUCCESS)
