"""Tries each due delivery of a channel. Any number of processes may do so at once."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Exists, OuterRef
from django.db.models.functions import Now

from holter.outbox.models import Channel, Delivery
from holter.outbox.status import unsent

_CLAIM_MARGIN_S = 10

log = logging.getLogger(__name__)


class NotTaken(Exception):
    """`cause` is logged. The receiver's own words may name the patient, so they are only stored."""

    def __init__(self, cause: str, receivers_words: str = "") -> None:
        super().__init__(f"{cause}: {receivers_words}" if receivers_words else cause)
        self.cause = cause


@dataclass(frozen=True)
class Sender:
    channel: Channel
    send: Callable[[Delivery], None]  # raises NotTaken, within `timeout_s`
    timeout_s: float
    longest_wait_s: float
    given_up_after: timedelta | None = None


def send_due(sender: Sender) -> None:
    """New ones go before those that are retried. A report waits for its earlier versions."""
    waiting = unsent(sender.channel)
    earlier = waiting.filter(
        report__study=OuterRef("report__study"), report__version__lt=OuterRef("report__version")
    )
    due = waiting.filter(not_before__lte=Now())
    claimed_for = timedelta(seconds=sender.timeout_s + _CLAIM_MARGIN_S)  # should this process die
    while delivery := due.filter(~Exists(earlier)).order_by("attempts", "created_at").first():
        if due.filter(pk=delivery.pk).update(not_before=Now() + claimed_for):
            _attempt(sender, delivery)


def _attempt(sender: Sender, delivery: Delivery) -> None:
    row = unsent(sender.channel).filter(pk=delivery.pk)
    try:
        sender.send(delivery)
    except NotTaken as failure:
        name, limit = f"{sender.channel} delivery {delivery.key}", sender.given_up_after
        if limit and row.filter(created_at__lt=Now() - limit).delete()[0]:
            log.error("The %s is given up. %s.", name, failure.cause)
            return
        wait = timedelta(seconds=min(2**delivery.attempts, sender.longest_wait_s))
        words = str(failure).rstrip(".")[:300]
        row.update(attempts=delivery.attempts + 1, failure=words, not_before=Now() + wait)
        log.warning("The %s failed, and is retried. %s.", name, failure.cause)
    else:
        if delivery.report_id:
            row.update(sent_at=Now(), content={}, failure="")
        else:
            row.delete()
