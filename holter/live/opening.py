"""Opens a stream."""

from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, require
from holter.accounts.models import Site
from holter.audit.trail import Act, record
from holter.intake.patient_matching import match_patient
from holter.live.models import Stream
from holter.live.packets import TooMany


def open_streams() -> QuerySet[Stream]:
    return Stream.objects.filter(is_purged=False, closed_at=None)


@transaction.atomic
def open_stream(request: HttpRequest, site: Site, patient: PatientDetails, **fields: Any) -> Stream:
    """`fields` are those of Stream. The caller has checked that the site is the user's."""
    user = require(request, Action.UPLOAD)
    if open_streams().count() >= settings.LIVE_STREAMS:
        raise TooMany(
            f"The server has {settings.LIVE_STREAMS} streams open, which is its limit. "
            "Close one, or have HOLTER_LIVE_STREAMS raised."
        )
    stream = Stream.objects.create(patient=match_patient(site, patient), opened_by=user, **fields)
    record(request, Act.UPLOAD, patient=stream.patient, detail=f"Opened stream {stream.pk}")
    return Stream.objects.select_related("patient").get(pk=stream.pk)
