import uuid
from datetime import timedelta
from enum import StrEnum

from django.db import models
from django.db.models import Q
from django.db.models.functions import Now
from django.utils import timezone

# A delivery counts as failing after this many attempts, or after this long: no worker may be alive.
FAILING_ATTEMPTS = 4
FAILING_AFTER = timedelta(minutes=5)


class Channel(models.TextChoices):
    WEBHOOK = "webhook"
    HL7 = "hl7"


class State(StrEnum):
    WAITING = "waiting"
    FAILING = "failing"
    SENT = "sent"


class Delivery(models.Model):
    """Written in the transaction that makes it true, and tried until the receiver takes it.

    That of a report then stays, as the record that it arrived. Any other goes.
    """

    key = models.UUIDField(default=uuid.uuid4, primary_key=True)
    channel = models.CharField(max_length=10, choices=Channel)
    report = models.ForeignKey("review.Report", models.CASCADE, null=True, related_name="+")
    content = models.JSONField()  # as its channel needs it
    created_at = models.DateTimeField(db_default=Now())
    attempts = models.PositiveIntegerField(default=0)  # that failed
    failure = models.CharField(max_length=300, blank=True)  # the last one; may quote a receiver
    not_before = models.DateTimeField(db_default=Now())
    sent_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(fields=["channel", "not_before"], condition=Q(sent_at=None), name="unsent")
        ]

    def __str__(self) -> str:
        return f"Delivery {self.key}"

    @property
    def state(self) -> State:
        if self.sent_at:
            return State.SENT
        is_late = self.created_at < timezone.now() - FAILING_AFTER
        return State.FAILING if is_late or self.attempts >= FAILING_ATTEMPTS else State.WAITING

    @property
    def description(self) -> str:
        """Of a report's delivery."""
        version = f"Version {self.report.version}" if self.report else "The event"
        if self.sent_at:
            at = timezone.localtime(self.sent_at)
            return f"{version} reached the hospital’s system on {at.day} {at:%b %Y at %H:%M}."
        if self.state is State.WAITING:
            return f"{version} is on its way to the hospital’s system."
        cause = self.failure or "It waits for an earlier version, or for a worker to send it"
        return f"{version} has not reached the hospital’s system, and is being retried. {cause}."
