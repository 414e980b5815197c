"""Opens a stream."""

import secrets
from dataclasses import asdict
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, require
from holter.accounts.models import Site
from holter.audit.trail import Act, record
from holter.intake.patient_matching import order_for_upload, patient_of
from holter.live.models import Stream
from holter.live.packets import TooMany


def open_streams() -> QuerySet[Stream]:
    return Stream.objects.filter(is_purged=False, closed_at=None)


@transaction.atomic
def open_stream(
    request: HttpRequest,
    site: Site,
    stated: PatientDetails,
    in_file: PatientDetails | None = None,
    file_name: str = "",
    **fields: Any,
) -> Stream:
    """The patient is found as an upload's is. `fields` are those of Stream.

    The caller has checked that the site is the user's.
    """
    user, in_file = require(request, Action.UPLOAD), in_file or PatientDetails()
    # Any one row that all requests agree on, so that they count and open one at a time.
    Site.objects.select_for_update(no_key=True).order_by("pk").first()
    if open_streams().count() >= settings.LIVE_STREAMS:
        raise TooMany(
            f"The server has {settings.LIVE_STREAMS} streams open, which is its limit. "
            "Close one, or have HOLTER_LIVE_STREAMS raised."
        )
    # A stream has no checksum yet to tell two people of one ID apart, so chance stands in.
    patient = patient_of(site, stated, in_file, file_name, secrets.token_hex())
    order_for_upload(site, fields["referral"].get("accession", ""), patient.identifier)
    named = {name: str(value) for name, value in asdict(in_file).items() if value}
    stream = Stream.objects.create(patient=patient, opened_by=user, in_file=named, **fields)
    record(request, Act.UPLOAD, patient=patient, detail=f"Opened stream {stream.pk}")
    return Stream.objects.get(pk=stream.pk)
