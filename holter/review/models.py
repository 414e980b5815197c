"""The log of a study's review, and its signed reports. Rows of either are only ever added."""

from datetime import date
from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from analysis.edits.history import Move
from analysis.formats.recording import PatientDetails
from holter.studies.models import Study

LONGEST_SUMMARY = 200


class Final(models.Model):
    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError(f"A saved {self._meta.verbose_name} never changes.")
        super().save(*args, **kwargs)


class Edit(Final):
    study = models.ForeignKey(Study, models.CASCADE, related_name="edits")
    number = models.PositiveIntegerField()
    move = models.CharField(max_length=8, choices=[(move.value, move.value) for move in Move])
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField("time", default=timezone.now)
    # No patient data, since the audit trail repeats it.
    summary = models.CharField(max_length=LONGEST_SUMMARY)
    reason = models.TextField(blank=True)  # for an amendment
    steps = models.JSONField(null=True)  # see analysis.edits.steps
    # Of an amendment: what was signed and lies outside the log, for cancelling it.
    before = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    # Chosen by the page, so that a save whose answer was lost is recognised when it is sent again.
    request_id = models.CharField(max_length=40, blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(fields=["study", "number"], name="one_edit_to_a_number")
        ]

    def __str__(self) -> str:
        return f"Edit {self.number} of study {self.study_id}"


class Report(Final):
    """A signed report, with all that made it."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="reports")
    version = models.PositiveIntegerField()
    signed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    signer_name = models.CharField("signed by", max_length=150)
    signed_at = models.DateTimeField("signed")
    amendment_reason = models.TextField(blank=True)
    patient = models.JSONField(null=True, encoder=DjangoJSONEncoder)  # as printed; since 0.4.0
    conclusion = models.TextField()
    # Blank in reports that 0.2.0 signed. The software's own stay on record beside the physician's.
    triage = models.CharField(max_length=6, blank=True)
    triage_reason = models.TextField(blank=True)
    software_triage = models.CharField(max_length=6, blank=True)
    software_triage_reason = models.TextField(blank=True)
    software_conclusion = models.TextField(blank=True)
    software = models.CharField(max_length=100)
    model = models.CharField(max_length=200, blank=True)
    thresholds = models.JSONField()
    run = models.PositiveIntegerField("analysis")
    edit_number = models.PositiveIntegerField()
    sha256 = models.CharField("SHA-256", max_length=64)

    class Meta:
        ordering = ["version"]
        verbose_name = "signed report"
        constraints = [
            models.UniqueConstraint(fields=["study", "version"], name="one_report_to_a_version")
        ]

    def __str__(self) -> str:
        return f"Report {self.version} of study {self.study_id}"

    @property
    def patient_details(self) -> PatientDetails | None:
        if not self.patient:
            return None
        born = self.patient["birth_date"]
        return PatientDetails(**self.patient | {"birth_date": born and date.fromisoformat(born)})

    @property
    def file_name(self) -> str:
        return f"reports/{self.version}.pdf"
