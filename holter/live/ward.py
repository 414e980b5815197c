"""What the ward page shows of each patient, and in which order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import F, Q, QuerySet
from django.urls import reverse

from analysis.findings.phrases import capitalised
from analysis.live.conditions import gravity_rank
from holter.live import status
from holter.live.alerts import unraised_interruptions
from holter.live.models import Alert, Stream
from holter.live.traces import lettered_beats, trace

TILE_S = 12.0  # of signal, which is more than a tile is wide
_TILE_LEADS = 2
_SENT_AGAIN_S = 2.0  # so that a packet that came late is drawn
_MOST_ALERTS = 50  # of one patient; the rest follow as these are acknowledged
_ORDER = ("red", "yellow", "grey", "green")


def ward_tiles(visible: QuerySet[Stream], drawn_s: Mapping[int, float]) -> list[dict[str, Any]]:
    """Gravest first. `drawn_s` says how far the page already has each stream's samples.

    A closed stream stays, after all the open ones, until its alerts are acknowledged.
    """
    unacknowledged = Alert.objects.filter(acknowledged_at=None).values("stream")
    shown = visible.filter(Q(is_purged=False, closed_at=None) | Q(pk__in=unacknowledged))
    streams = list(shown.select_related("patient", "study__patient"))
    alerts = _shown_alerts(streams)
    tiles = []
    for stream in streams:
        tile, end_s = _summary(stream, alerts[stream.pk]), stream.received_s
        if stream.is_open:
            start_s = max(drawn_s.get(stream.pk, 0) - _SENT_AGAIN_S, end_s - TILE_S)
            tile["trace"] = trace(stream, start_s, end_s, _TILE_LEADS)
            tile["beats"] = lettered_beats(stream, end_s - TILE_S, end_s)
        tiles.append(tile)
    return sorted(tiles, key=_gravity)


def alert_history(stream: Stream) -> list[dict[str, Any]]:
    """Its latest alerts, acknowledged or not."""
    latest = stream.alerts.select_related("acknowledged_by").order_by("-pk")[:_MOST_ALERTS]
    return [_alert(each, stream) for each in latest]


def _summary(stream: Stream, stored: Sequence[Alert]) -> dict[str, Any]:
    unraised = [Alert(**vars(each)) for each in unraised_interruptions(stream)]
    alerts = [_alert(each, stream) for each in [*stored, *unraised]]
    alerts = [each for each in alerts if each["ongoing"] or not each["acknowledged"]]
    alerts.sort(key=lambda each: (*_alert_gravity(each), -each["start_s"]))
    vitals, stopped = status.current_vitals(stream), status.interruptions(stream)
    colours = {each["colour"] for each in alerts} | {each.colour for each, _ in stopped}
    colours.add("green" if vitals.heart_rate_bpm else "grey")
    started_at, patient = stream.started_at, None if stream.vacated_site_id else stream.subject
    return {
        "id": stream.pk,
        "patient": patient and {"id": patient.identifier, "name": patient.name},
        "warnings": stream.warnings,
        "leads": stream.leads,
        "calibrated": stream.calibrated,
        "colour": min(colours, key=_ORDER.index),
        "heart_rate_bpm": vitals.heart_rate_bpm,
        "rhythm": capitalised(vitals.rhythm.words),
        "open": stream.is_open,
        "purged": stream.is_purged,
        "behind": status.is_behind(stream),
        "received_s": stream.received_s,
        "silent_s": stream.seconds_since(stream.received_at),
        "started_ms": started_at and started_at.timestamp() * 1000,
        "age_s": stream.seconds_since(started_at) - stream.received_s if started_at else 0,
        "study_url": stream.study_id and reverse("review:study", args=[stream.study_id]),
        "alerts": alerts[:_MOST_ALERTS],
    }


def _shown_alerts(streams: Sequence[Stream]) -> dict[int, list[Alert]]:
    """Those that are not acknowledged, or may be going on."""
    analysed_s = F("stream__analysed") / F("stream__rate_hz")
    may_go_on = Q(end_s__gte=analysed_s - status.ONGOING_WITHIN_S)
    shown = Alert.objects.filter(Q(acknowledged_at=None) | may_go_on, stream__in=streams)
    by_stream = defaultdict(list)
    for alert in shown.select_related("acknowledged_by"):
        by_stream[alert.stream_id].append(alert)
    return by_stream


def _alert(alert: Alert, stream: Stream) -> dict[str, Any]:
    return {
        "id": alert.pk,
        "kind": alert.kind,
        "colour": alert.colour,
        "text": alert.text,
        "start_s": alert.start_s,
        "end_s": alert.end_s,
        "ongoing": status.is_ongoing(alert, stream),
        "acknowledged": alert.acknowledged_by and str(alert.acknowledged_by),
    }


def _alert_gravity(alert: Mapping[str, Any]) -> tuple[int, bool, int]:
    return _ORDER.index(alert["colour"]), bool(alert["acknowledged"]), gravity_rank(alert["kind"])


def _gravity(tile: Mapping[str, Any]) -> tuple[Any, ...]:
    gravest = _alert_gravity(tile["alerts"][0]) if tile["alerts"] else ()
    return not tile["open"], _ORDER.index(tile["colour"]), gravest, tile["id"]
