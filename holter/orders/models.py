from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from holter.studies.models import Patient, Study


class OrderStatus(models.TextChoices):
    AWAITING = "awaiting", "Awaiting recording"
    OVERDUE = "overdue", "Overdue"
    RECORDED = "recorded", "Recorded"
    CANCELLED = "cancelled", "Cancelled"


class Order(models.Model):
    """A study is on it if it has the same patient and accession number."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="orders")
    accession = models.CharField("accession number", max_length=100, db_index=True)
    placer_number = models.CharField("placer’s number", max_length=100, db_index=True)
    procedure = models.CharField(max_length=200, blank=True)
    indication = models.TextField(blank=True)
    referrer = models.CharField(max_length=200, blank=True)
    urgent = models.BooleanField(default=False)
    received_at = models.DateTimeField("received", default=timezone.now)
    scheduled_at = models.DateTimeField("scheduled", null=True)
    cancelled_at = models.DateTimeField("cancelled", null=True)
    # The HL7 fields that a result repeats, by place ("OBR-4"), with all their components.
    hl7_fields = models.JSONField(default=dict, editable=False)
    # The latest study on it, kept by `matching`, so that an index can hold the open orders.
    study = models.ForeignKey(Study, models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        indexes = [
            models.Index(
                fields=["-urgent", "id"],
                condition=Q(study=None, cancelled_at=None),
                name="open_orders",
            )
        ]

    def __str__(self) -> str:
        return f"Order {self.pk}"

    @property
    def due_at(self) -> datetime:
        return (self.scheduled_at or self.received_at) + timedelta(days=settings.ORDER_OVERDUE_DAYS)

    @property
    def status(self) -> OrderStatus:
        if self.cancelled_at:
            return OrderStatus.CANCELLED
        if self.study_id:
            return OrderStatus.RECORDED
        return OrderStatus.OVERDUE if self.due_at < timezone.now() else OrderStatus.AWAITING

    @property
    def status_label(self) -> str:
        return self.status.label
