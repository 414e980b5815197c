"""Live streams: samples in; beats, rhythm and alerts out."""

from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from ninja import Field, Query, Router, Schema, Status
from pydantic import AfterValidator, PlainValidator

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.channels import Channel, distinct_names
from analysis.formats.limits import FASTEST_HZ, SLOWEST_HZ
from analysis.formats.recording import PatientDetails
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading.beats import BeatClass
from holter.accounts.access import Action
from holter.api.fields import Day, Identifier, Number, Seconds, Strict, Text, Whole
from holter.api.paging import Page, Paging, page
from holter.api.patients import upload_site
from holter.api.results import Label
from holter.api.studies import Referral
from holter.audit.trail import Act, record
from holter.live import alerts, closing, limits, opening, packets, status
from holter.live.access import alert_for, stream_for, visible_streams
from holter.live.models import Alert, Stream
from holter.live.results import beats_between

router = Router(tags=["streams"])

_LATEST_ALERTS = 100
_LABELS = [each.public_name for each in BeatClass]


def _as_array(leads: object) -> Floats:
    if not isinstance(leads, list) or not leads or not all(type(row) is list for row in leads):
        raise ValueError("must be a list that holds a list of millivolts for each lead")
    if sum(map(len, leads)) > limits.MOST_PACKET_VALUES:
        raise ValueError(f"a packet holds {limits.MOST_PACKET_VALUES:,} values at most; split it")
    if len({len(row) for row in leads}) > 1:
        raise ValueError("every lead must have as many as the others; send null for a missing one")
    if not {type(value) for row in leads for value in row} <= {int, float, type(None)}:
        raise ValueError("must be numbers, or null where a sample is missing")
    if any(value and abs(value) > limits.LARGEST_VALUE for row in leads for value in row):
        raise ValueError(f"must lie within ±{limits.LARGEST_VALUE:,.0f}")
    return np.array(leads, np.float32)


def _distinct(names: list[str]) -> list[str]:
    """As a file's reader would give them."""
    tidied = distinct_names([Channel(" ".join(name.split())) for name in names])
    if len(set(tidied)) < len(tidied):
        raise ValueError("must differ from each other")
    return tidied


LeadName = Annotated[Text, Field(max_length=limits.LONGEST_LEAD_NAME)]
FileText = Annotated[Text, Field(max_length=limits.LONGEST_FILE_TEXT)]


class PlayedFile(Strict):
    """The file that the samples come from, and the patient whom it names."""

    name: Annotated[FileText, Field(min_length=1)]
    patient_id: FileText = ""
    patient_name: FileText = ""
    birth_date: Day | None = None  # even an impossible one, which is only compared
    sex: Literal["F", "M", ""] = ""

    def patient(self) -> PatientDetails:
        return PatientDetails(self.patient_id, self.patient_name, self.birth_date, self.sex)


class NewStream(Referral):
    patient_id: Identifier | None = Field(None, description="Needed unless there is a `file`.")
    site: Whole | None = Field(None, description="Needed if you belong to several.")
    file: PlayedFile | None = None
    rate_hz: Annotated[Number, Field(ge=SLOWEST_HZ, le=FASTEST_HZ)]
    leads: Annotated[
        list[LeadName],
        Field(min_length=1, max_length=limits.MOST_LEADS, description="Their names."),
        AfterValidator(_distinct),
    ]
    calibrated: bool = Field(True, description="False if the samples are not millivolts.")


class Samples(Strict):
    offset: Annotated[Whole, Field(ge=0, le=2**53, description="The first sample's number.")]
    samples: Annotated[
        Any,
        PlainValidator(_as_array, json_schema_input_type=list[list[float | None]]),
        Field(description="A list of millivolts for each lead; null where one is missing."),
    ]
    age_s: Annotated[
        Number,
        Field(ge=0, le=10 * 365 * 86400, description="Since its last sample was recorded."),
    ] = 0


class ReceiptOut(Schema):
    received: int = Field(description="The number after that of the stream's last sample.")


class AlertOut(Schema):
    id: int | None = Field(description="Null if no worker is alive to store it.")
    kind: str
    colour: Literal["red", "yellow"]
    text: str
    start_s: float
    end_s: float
    ongoing: bool
    raised_at: datetime
    acknowledged_at: datetime | None


class StreamInList(Schema):
    id: int
    patient_id: str
    patient: int
    site: int
    rate_hz: float
    leads: list[str]
    status: Literal["live", "silent", "behind", "closed"]
    heart_rate_bpm: float | None = Field(description="Null unless it is known of the present.")
    rhythm: RhythmName
    opened_at: datetime
    started_at: datetime | None = Field(description="The time of sample 0.")
    received_s: float
    analysed_s: float
    timed_out: bool = Field(description="A long silence closed it.")
    study: int | None


class StreamOut(StreamInList):
    warnings: list[str] = Field(description="Whether `file` names another patient.")
    alerts: list[AlertOut] = Field(description=f"The latest {_LATEST_ALERTS}, oldest first.")


class StreamQuery(Paging):
    open: bool | None = None


class LiveBeatOut(Schema):
    time_s: float
    label: Label


class LiveBeatQuery(Paging):
    limit: int = Field(20_000, ge=1, le=20_000)
    start_s: Seconds = 0
    end_s: Seconds = limits.LONGEST_DAYS * 86400


class ClosedOut(Schema):
    study: int | None = Field(description="Null if the stream never had a sample.")


@router.get("/streams", response=Page[StreamInList])
def list_streams(request: HttpRequest, query: Query[StreamQuery]) -> Any:
    """Newest first."""
    wanted = Q() if query.open is None else Q(closed_at__isnull=query.open)
    streams = visible_streams(request.user).filter(wanted).order_by("-pk")
    streams = streams.select_related("patient", "study__patient")
    record(request, Act.VIEW, detail="List of streams (API)")
    return page(request, query, streams.count(), [_described(s) for s in streams[query.window]])


@router.post("/streams", response={201: StreamOut})
def open_stream(request: HttpRequest, new: NewStream) -> Any:
    """An unknown `patient_id` makes the patient."""
    site = upload_site(request, new.site)
    if not (new.patient_id or new.file):
        raise InputError("patient_id: Field required.")
    if new.rate_hz * len(new.leads) > limits.MOST_VALUES_A_SECOND:
        raise InputError(
            f"rate_hz: all leads together may send {limits.MOST_VALUES_A_SECOND:,} values a "
            "second. Send fewer leads, or at a lower rate."
        )
    stream = opening.open_stream(
        request,
        site,
        PatientDetails(new.patient_id or ""),
        new.file.patient() if new.file else None,
        new.file.name if new.file else "",
        referral=new.model_dump(include={*Referral.model_fields}),
        **new.model_dump(include={"rate_hz", "leads", "calibrated"}),
    )
    return Status(201, _described(stream) | {"alerts": []})


@router.get("/streams/{int:stream}", response=StreamOut)
def get_stream(request: HttpRequest, stream: int) -> Any:
    """The present rate and rhythm, and the alerts."""
    found = _viewed(request, stream)
    stored = reversed(found.alerts.order_by("-pk")[:_LATEST_ALERTS])
    unraised = (
        Alert(raised_at=found.fetched_at, **vars(each))
        for each in alerts.unraised_interruptions(found)
    )
    return _described(found) | {"alerts": [_alert(each, found) for each in [*stored, *unraised]]}


@router.post("/streams/{int:stream}/samples", response=ReceiptOut)
def send_samples(request: HttpRequest, stream: int, packet: Samples) -> HttpResponse:
    """Safe to repeat, and to send in any order. Once it is answered, the samples are on disk."""
    found = stream_for(request, stream, Action.UPLOAD)
    length = packets.receive(found, packet.offset, packet.samples, packet.age_s)
    return JsonResponse({"received": length})


@router.get("/streams/{int:stream}/beats", response=Page[LiveBeatOut])
def list_live_beats(request: HttpRequest, stream: int, query: Query[LiveBeatQuery]) -> HttpResponse:
    """In time order. A beat keeps its time, but one of the last two minutes may change or go."""
    found = _viewed(request, stream)
    if found.is_purged:
        raise packets.Conflict("The stream was closed long ago. Ask its study for the beats.")
    rows = beats_between(found, query.start_s, query.end_s, query.limit, query.offset)
    items = [{"time_s": time_s, "label": _LABELS[label]} for _, time_s, label in rows]
    count = len(items)
    if count == query.limit or query.offset:
        count = found.beats.filter(time_s__gte=query.start_s, time_s__lt=query.end_s).count()
    return JsonResponse(page(request, query, count, items))


@router.get("/streams/{int:stream}/alerts", response=Page[AlertOut])
def list_alerts(request: HttpRequest, stream: int, paging: Query[Paging]) -> Any:
    """Oldest first."""
    found = _viewed(request, stream)
    items = [_alert(each, found) for each in found.alerts.order_by("pk")[paging.window]]
    return page(request, paging, found.alerts.count(), items)


@router.post("/streams/{int:stream}/alerts/{int:alert}/acknowledge", response=AlertOut)
def acknowledge_alert(request: HttpRequest, stream: int, alert: int) -> Any:
    """Safe to repeat."""
    found = alert_for(request, stream, alert, Action.EDIT)
    alerts.acknowledge(request, found)
    return _alert(found, Stream.objects.get(pk=stream))


@router.post("/streams/{int:stream}/close", response=ClosedOut)
def close_stream(request: HttpRequest, stream: int, interrupted: bool = False) -> Any:
    """Makes an ordinary study of all that has arrived. Safe to repeat.

    Say `interrupted` unless a person chose to end the monitoring. The ward then gets an alert.
    """
    found = stream_for(request, stream, Action.UPLOAD)
    interruption = closing.Interruption.SENDER if interrupted else None
    return {"study": closing.close_stream(found, request, interruption)}


def _viewed(request: HttpRequest, stream_id: int) -> Stream:
    stream = stream_for(request, stream_id)
    record(request, Act.VIEW, patient=stream.subject, detail=f"Stream {stream.pk} (API)")
    return stream


def _described(stream: Stream) -> dict[str, Any]:
    vitals, patient = status.current_vitals(stream), stream.subject
    return {
        "id": stream.pk,
        "patient_id": patient.identifier,
        "patient": patient.pk,
        "site": patient.site_id,
        "rate_hz": stream.rate_hz,
        "leads": stream.leads,
        "status": _state(stream),
        "heart_rate_bpm": vitals.heart_rate_bpm and round(vitals.heart_rate_bpm, 1),
        "rhythm": vitals.rhythm,
        "opened_at": stream.opened_at,
        "started_at": stream.started_at,
        "received_s": stream.received_s,
        "analysed_s": stream.analysed_s,
        "timed_out": stream.timed_out,
        "study": stream.study_id,
        "warnings": stream.warnings,
    }


def _state(stream: Stream) -> str:
    if not stream.is_open:
        return "closed"
    if status.is_behind(stream):
        return "behind"
    return "silent" if status.is_silent(stream) else "live"


def _alert(alert: Alert, stream: Stream) -> dict[str, Any]:
    fields = {name: getattr(alert, name, None) for name in AlertOut.model_fields}
    times = {"start_s": round(alert.start_s, 3), "end_s": round(alert.end_s, 3)}
    return fields | times | {"ongoing": status.is_ongoing(alert, stream)}
