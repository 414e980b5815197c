"""What the analysis found, with the reviewers' edits applied."""

from typing import Any, Literal

import numpy as np
from django.http import HttpRequest, HttpResponse, JsonResponse
from ninja import Field, Query, Router, Schema
from ninja.errors import HttpError

from analysis.export.tables import episode_rows
from analysis.export.wfdb_annotations import annotation_bytes
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.beats import BeatClass
from holter.api.downloads import download, media
from holter.api.fields import Seconds
from holter.api.paging import LongPaging, Page, Paging, page
from holter.api.studies import ready_study
from holter.audit.trail import Act, record
from holter.results.findings import current_findings, reviewed
from holter.results.revision import revision_of
from holter.results.stored import require_recording, signal_store
from holter.results.summary import reviewed_json

router = Router(tags=["results"])

MOST_SIGNAL_VALUES = 1_000_000
Label = Literal["N", "S", "V", "F", "paced", "Q"]
_LABELS = [each.public_name for each in BeatClass]


class BeatOut(Schema):
    time_s: float
    label: Label
    confidence: float


class BeatQuery(LongPaging):
    start_s: Seconds = 0
    end_s: Seconds | None = None
    label: Label | None = None


class EpisodeOut(Schema):
    kind: Kind
    start_s: float
    end_s: float
    clock: str | None = Field(description="Its start in ISO 8601, if the recording's is known.")
    duration_s: float
    beats: int | None
    mean_bpm: float | None
    open_ended: bool = Field(description="It may have gone on where nothing could be read.")
    subtype: Subtype | None = Field(None, description="Of a pause, or of second-degree AV block.")


class EpisodeQuery(Paging):
    kind: Kind | None = None


class LeadOut(Schema):
    name: str
    unit: Literal["mV"] | None = Field(description="Null if the signal is not calibrated.")
    samples: list[float | None] = Field(description="Null where the recording has a gap.")


class SignalOut(Schema):
    start_s: float = Field(description="The time of the first sample.")
    rate_hz: float
    leads: list[LeadOut]


@router.get("/studies/{int:study}/findings", response=dict[str, Any])
def get_findings(request: HttpRequest, study: int) -> HttpResponse:
    """The JSON that `holter analyze` writes. What could not be measured is null.

    The triage, conclusion and intervals are the physician's where they set them. The software's
    are then under `review`, with any findings that they added.
    """
    found = ready_study(request, study)
    record(request, Act.VIEW, found, detail="Findings (API)")
    return JsonResponse(reviewed_json(reviewed(revision_of(found))))


@router.get("/studies/{int:study}/beats", response=Page[BeatOut])
def list_beats(request: HttpRequest, study: int, query: Query[BeatQuery]) -> HttpResponse:
    """In time order, from `start_s` up to but not at `end_s`."""
    found = ready_study(request, study)
    end_s = np.inf if query.end_s is None else query.end_s
    beats = current_findings(found).beats.between(query.start_s, end_s)
    if query.label:
        beats = beats[beats.label == _LABELS.index(query.label)]
    shown = beats[query.window]
    columns = (shown.time_s.tolist(), shown.label.tolist(), shown.confidence.tolist())
    items = [
        {"time_s": round(time_s, 4), "label": _LABELS[label], "confidence": round(confidence, 4)}
        for time_s, label, confidence in zip(*columns, strict=True)
    ]
    record(request, Act.VIEW, found, detail="Beats (API)")
    return JsonResponse(page(request, query, len(beats), items))


@router.get("/studies/{int:study}/episodes", response=Page[EpisodeOut])
def list_episodes(request: HttpRequest, study: int, query: Query[EpisodeQuery]) -> Any:
    found = ready_study(request, study)
    rows = episode_rows(current_findings(found))
    rows = [row for row in rows if query.kind in (None, row["kind"])]
    record(request, Act.VIEW, found, detail="Episodes (API)")
    return page(request, query, len(rows), rows[query.window])


@router.get("/studies/{int:study}/signal", response=SignalOut)
def get_signal(request: HttpRequest, study: int, start_s: Seconds, end_s: Seconds) -> HttpResponse:
    """Unfiltered, at the recording's own rate, and cut off at its end. At most a million values."""
    found = ready_study(request, study)
    require_recording(found)
    store = signal_store(found)
    rate_hz, leads = store.header.rate_hz, store.header.leads
    first, after = round(start_s * rate_hz), min(round(end_s * rate_hz), store.length)
    if first >= after:
        raise HttpError(422, f"start_s: it must lie before end_s and {store.duration_s:g} s.")
    if (after - first) * len(leads) > MOST_SIGNAL_VALUES:
        longest_s = MOST_SIGNAL_VALUES // (len(leads) * rate_hz)
        raise HttpError(422, f"end_s: ask for at most {longest_s:.0f} s of this study at a time.")
    rows = [
        {
            "name": lead.name,
            "unit": "mV" if lead.calibrated else None,
            "samples": [None if value != value else float(f"{value:.6g}") for value in values],
        }
        for lead, values in zip(leads, store.read_samples(first, after).tolist(), strict=True)
    ]
    record(request, Act.VIEW, found, detail="Signal (API)")
    return JsonResponse({"start_s": first / rate_hz, "rate_hz": rate_hz, "leads": rows})


@router.get("/studies/{int:study}/annotations.hol", openapi_extra=media("application/octet-stream"))
def get_annotations(request: HttpRequest, study: int) -> HttpResponse:
    """Beats and rhythm as WFDB annotations."""
    found = ready_study(request, study)
    content = annotation_bytes(current_findings(found))
    return download(request, found, content, f"study-{found.pk}.hol")
