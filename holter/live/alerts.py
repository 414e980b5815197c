"""Raises alerts, and takes their acknowledgement."""

from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now
from django.http import HttpRequest

from analysis.kinds.criteria import Colour
from analysis.live.conditions import LONGEST_BREAK_S, Condition, Technical
from holter.accounts.access import Action, require
from holter.audit.trail import Act, record
from holter.jobs.queue import queue_refreshes
from holter.live.models import Alert, Stream
from holter.live.opening import open_streams
from holter.live.packets import Conflict
from holter.live.status import interruptions
from holter.studies.models import Study
from holter.webhooks.outbox import Event, announce

_REPEATED_AFTER = timedelta(minutes=5)  # an interruption whose last alert is still open


def raise_alerts(stream: Stream, conditions: Sequence[Condition]) -> None:
    """Each makes an alert, or extends that of its event. Call it with the stream's row locked."""
    if not conditions:
        return
    since_s = min(each.start_s for each in conditions) - LONGEST_BREAK_S
    recent = list(Alert.objects.filter(stream=stream, end_s__gte=since_s).order_by("-pk"))
    for condition in conditions:
        if alert := next((each for each in recent if condition.continues(each.condition)), None):
            _extend(stream, alert, condition.updating(alert.condition))
        else:
            recent.insert(0, _raise(stream, condition))
    # The last samples may be analysed after the study is made, and the study lists every alert.
    if study_id := Stream.objects.values_list("study", flat=True).get(pk=stream.pk):
        queue_refreshes(Study.objects.filter(pk=study_id))


def raise_ended(stream: Stream, cause: str) -> None:
    """For a stream that ended though nobody at the bedside or the ward chose that."""
    at_s, text = stream.received_s, f"Monitoring has ended: {cause}"
    _raise(stream, Condition(Technical.ENDED, Colour.YELLOW, at_s, at_s, text))


def _raise(stream: Stream, condition: Condition) -> Alert:
    alert = Alert.objects.create(stream=stream, **vars(condition))
    _announce(stream, alert)
    return alert


def _extend(stream: Stream, alert: Alert, condition: Condition) -> None:
    """One that turns red is raised anew, even if it was acknowledged while yellow."""
    if condition == alert.condition:
        return
    changes = dict(vars(condition))
    if turns_red := condition.colour is not Colour(alert.colour):
        changes |= {"raised_at": Now(), "acknowledged_at": None, "acknowledged_by": None}
    Alert.objects.filter(pk=alert.pk).update(**changes)
    vars(alert).update(vars(condition))
    if turns_red:
        _announce(stream, alert)


def _announce(stream: Stream, alert: Alert) -> None:
    if not stream.is_demo:
        site = stream.site_id
        announce(Event.ALERT, site=site, stream=stream.pk, alert=alert.pk, colour=alert.colour)


def unraised_interruptions(stream: Stream) -> list[Condition]:
    """A silent sender or a late analysis that has no alert yet, as when no worker is alive."""
    unraised = []
    for condition, since in interruptions(stream):
        earlier = stream.alerts.filter(kind=condition.kind)
        is_open = Q(acknowledged_at=None, raised_at__gte=stream.fetched_at - _REPEATED_AFTER)
        if not earlier.filter(Q(raised_at__gte=since) | is_open).exists():
            unraised.append(condition)
    return unraised


def raise_interruptions() -> None:
    for stream in open_streams():
        if unraised_interruptions(stream):
            with transaction.atomic():  # every worker does this, and one must get there first
                for locked in open_streams().filter(pk=stream.pk).select_for_update():
                    for condition in unraised_interruptions(locked):
                        _raise(locked, condition)


@transaction.atomic
def acknowledge(request: HttpRequest, alert: Alert, seen_colour: str | None = None) -> None:
    """Safe to repeat. With `seen_colour`, an alert that has turned red since is refused."""
    user = require(request, Action.EDIT)
    try:
        alert.refresh_from_db(from_queryset=Alert.objects.select_for_update())
    except Alert.DoesNotExist:
        raise Conflict("The alert has been deleted with its patient or its study.") from None
    if seen_colour and seen_colour != alert.colour:
        raise Conflict(f"The alert is now {alert.colour}. Look at it again.")
    if alert.acknowledged_at is None:
        Alert.objects.filter(pk=alert.pk).update(acknowledged_at=Now(), acknowledged_by=user)
        detail = f"Alert {alert.pk} of stream {alert.stream_id}, {alert.colour}"
        stream = alert.stream
        record(request, Act.ACKNOWLEDGE, stream.study, patient=stream.patient, detail=detail)
        alert.refresh_from_db()
