"""Notes an event for the webhook, in the transaction that makes it true."""

from enum import StrEnum
from typing import Any

from django.conf import settings

from holter.outbox.models import Channel, Delivery
from holter.review.models import Report
from holter.studies.models import Study


class Event(StrEnum):
    ALERT = "stream.alert"
    RED_STUDY = "study.red"
    SIGNED_REPORT = "report.signed"


def announce(event: Event, **fields: int | str) -> None:
    """`fields` are the server's own numbers, and nothing of a patient."""
    if settings.WEBHOOK_URL:
        Delivery.objects.create(channel=Channel.WEBHOOK, content={"event": event, **fields})


def announce_red_study(study: Study, **signal: Any) -> None:
    if not study.synthetic:
        announce(Event.RED_STUDY, site=study.site_id, study=study.pk)


def announce_signed_report(instance: Report, created: bool, **signal: Any) -> None:
    study = instance.study
    if created and not study.synthetic:
        announce(Event.SIGNED_REPORT, site=study.site_id, study=study.pk, version=instance.version)
