"""Synthetic patients for an empty ward. A worker sends their samples, as a device would."""

from contextlib import suppress
from functools import cache

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from analysis.common.arrays import Floats
from analysis.demo import synthetic_recording
from analysis.demo.recording import RATE_HZ
from analysis.demo.waves import LEAD_NAMES
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site
from holter.live import limits
from holter.live.closing import close_stream
from holter.live.models import Stream
from holter.live.opening import open_stream, open_streams
from holter.live.packets import Conflict, receive

DURATION_S = 180
_RECORDING_S = 600
# Where each begins in that recording: 20 s before its VT, 40 s before its pause, and at its ectopy.
_STARTS_S = (142, 416, 0)
_INDICATION = "Demonstration with a computer-made signal of no real person."


@transaction.atomic
def start_demo(request: HttpRequest, site: Site) -> None:
    if _running().filter(patient__site=site).exists():
        return
    for number, from_s in enumerate(_STARTS_S, 1):
        patient = PatientDetails(f"SYNTHETIC-LIVE-{number}", f"Synthetic demo {number}")
        open_stream(
            request,
            site,
            patient,
            referral={"indication": _INDICATION},
            rate_hz=RATE_HZ,
            leads=list(LEAD_NAMES),
            demo_from_s=from_s,
        )


def feed_demos() -> bool:
    """Send each demo the samples that are due. Several workers may, since packets can repeat.

    False if there is no demo.
    """
    streams = _running()
    for stream in streams:
        due = round(min(stream.seconds_since(stream.opened_at), DURATION_S) * RATE_HZ)
        due = min(due, stream.received + limits.MOST_PACKET_VALUES // len(LEAD_NAMES))
        samples = _samples()[:, round((stream.demo_from_s or 0) * RATE_HZ) :]
        with suppress(Conflict):  # someone has closed or deleted it
            if due > stream.received:
                receive(stream, stream.received, samples[:, stream.received : due])
            elif stream.received_s >= DURATION_S:
                close_stream(stream, None)
    return bool(streams)


def _running() -> QuerySet[Stream]:
    return open_streams().filter(demo_from_s__isnull=False)


@cache
def _samples() -> Floats:
    blocks = synthetic_recording(_RECORDING_S).blocks()
    return np.concatenate([block.samples for block in blocks]).T
