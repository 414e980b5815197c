"""The ward page, and what its script asks for."""

import re

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST

from holter.accounts.access import Action, require, visible_sites
from holter.accounts.middleware import ward
from holter.audit.trail import Act, record
from holter.live import alerts, closing, demo
from holter.live.access import alert_for, stream_for, ward_streams
from holter.live.packets import Conflict, TooMany
from holter.live.traces import lettered_beats, trace
from holter.live.ward import alert_history, ward_tiles

_LONGEST_STRIP_S = 60.0
_SECONDS = r"\d{1,9}(?:\.\d{1,20})?"


@ward
@require_GET
def ward_page(request: HttpRequest) -> HttpResponse:
    require(request)
    return render(request, "live/ward.html")


@ward
@require_GET
def tiles(request: HttpRequest) -> HttpResponse:
    """`drawn` is a list of `stream:seconds`."""
    pairs = re.findall(rf"(\d{{1,18}}):({_SECONDS})", request.GET.get("drawn", ""))
    drawn_s = {int(stream): float(seconds) for stream, seconds in pairs}
    found = ward_tiles(ward_streams(require(request)), drawn_s)
    record(request, Act.VIEW, detail="Ward")
    return JsonResponse({"tiles": found})


@require_POST
def start_demo(request: HttpRequest) -> HttpResponse:
    site = visible_sites(require(request, Action.UPLOAD)).first()
    try:
        if site:
            demo.start_demo(request, site)
    except TooMany as error:
        messages.error(request, str(error))
    return redirect("live:ward")


@ward
@require_GET
def history(request: HttpRequest, stream_id: int) -> HttpResponse:
    stream = stream_for(request, stream_id)
    record(request, Act.VIEW, patient=stream.subject, detail=f"Stream {stream.pk}")
    return JsonResponse({"alerts": alert_history(stream)})


@ward
@require_GET
def strip(request: HttpRequest, stream_id: int) -> HttpResponse:
    """Every lead, and the beats, from `start_s` to `end_s`."""
    stream = stream_for(request, stream_id)
    given = [request.GET.get(name, "0") for name in ("start_s", "end_s")]
    if not all(re.fullmatch(_SECONDS, each) for each in given):
        raise BadRequest("start_s and end_s must be seconds.")
    start_s = float(given[0])
    end_s = min(float(given[1]), start_s + _LONGEST_STRIP_S)
    record(request, Act.VIEW, patient=stream.subject, detail=f"Stream {stream.pk}")
    found = {"trace": trace(stream, start_s, end_s)}
    return JsonResponse(found | {"beats": lettered_beats(stream, start_s, end_s)})


@ward
@require_POST
def acknowledge(request: HttpRequest, stream_id: int, alert_id: int) -> HttpResponse:
    alert = alert_for(request, stream_id, alert_id, Action.EDIT)
    try:
        alerts.acknowledge(request, alert, request.POST.get("colour"))
    except Conflict as error:
        return JsonResponse({"detail": str(error)}, status=409)
    return JsonResponse({})


@require_POST
def close(request: HttpRequest, stream_id: int) -> HttpResponse:
    try:
        study_id = closing.close_stream(stream_for(request, stream_id, Action.UPLOAD), request)
    except Conflict as error:
        messages.error(request, str(error))
        study_id = None
    return redirect("review:study", study_id) if study_id else redirect("live:ward")
