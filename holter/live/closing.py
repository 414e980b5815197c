"""Makes an ordinary study of a stream, and later deletes the stream's own copy of the samples."""

from datetime import timedelta
from enum import StrEnum

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now
from django.http import HttpRequest

from analysis.formats.options import ReadOptions
from analysis.formats.recording import PatientDetails
from holter import storage
from holter.audit.trail import Act, record
from holter.intake.admission import StudyDetails, Way, admit
from holter.intake.uploads import received
from holter.live.alerts import raise_ended
from holter.live.models import Beat, Packet, Stream
from holter.live.packets import Conflict
from holter.live.record_files import write_record

KEPT_AFTER_CLOSING = timedelta(hours=24)  # for the strips of alerts that are still open
_CUT_OFF_AFTER = timedelta(minutes=10)  # a closing that has made no study by then was interrupted
_ROWS_DELETED_AT_ONCE = 2000  # so that no packet of another stream waits long for the database
_DELETED = "The stream has been deleted with its patient or its study."


class Interruption(StrEnum):
    """Why a stream ends that no person has ended, in its alert's words."""

    SILENCE = "no signal came for a long time"
    SENDER = "the device or its program stopped"


def close_stream(
    stream: Stream, who: HttpRequest | None, interruption: Interruption | None = None
) -> int | None:
    """Its study's number; None if it never had a sample. Safe to repeat, even at the same time."""
    with transaction.atomic():
        if (stream := _locked(stream.pk)).is_open:
            timed_out = interruption is Interruption.SILENCE
            Stream.objects.filter(pk=stream.pk).update(closed_at=Now(), timed_out=timed_out)
            record(who, Act.EDIT, patient=stream.patient, detail=f"Closed stream {stream.pk}")
            if interruption:
                raise_ended(stream, interruption)
    if stream.study_id or not stream.length:
        return stream.study_id
    with storage.scratch_folder() as folder:
        if not (files := write_record(stream, folder)):
            raise Conflict(_DELETED)
        with received(files) as upload, transaction.atomic():
            if (stream := _locked(stream.pk)).study_id:
                return stream.study_id
            patient, way = stream.subject, Way.DEMO if stream.is_demo else Way.STREAM
            stated = PatientDetails(patient.identifier)
            study = admit(who, way, patient.site, stated, upload, _details(stream))
            Stream.objects.filter(pk=stream.pk).update(study=study, patient=None, in_file={})
    return study.pk


def _locked(pk: int) -> Stream:
    """The stream as it now is. A deletion of its patient waits for this lock."""
    if stream := Stream.objects.select_for_update().filter(pk=pk, vacated_site=None).first():
        return stream
    raise Conflict(_DELETED)


def _details(stream: Stream) -> StudyDetails:
    # Every lead is named, since the reader would pass over one whose name is not an ECG's.
    return StudyDetails(
        **stream.referral,
        stated_start=stream.started_at,
        read_options=ReadOptions(leads=tuple(stream.leads)),
        source_name=f"Live stream {stream.pk}",
    )


def streams_to_close() -> QuerySet[Stream]:
    """Those that have long been silent, and those whose closing was cut off."""
    silent_since = Now() - timedelta(minutes=settings.LIVE_SILENCE_MINUTES)
    is_silent = Q(closed_at=None, received_at__lt=silent_since)
    is_cut_off = Q(closed_at__lt=Now() - _CUT_OFF_AFTER, study=None, length__gt=0)
    return Stream.objects.filter(is_silent | is_cut_off, is_purged=False)


def purge_some() -> None:
    """Delete some rows of one stream whose study has long had the samples."""
    due = Stream.objects.filter(is_purged=False, closed_at__lt=Now() - KEPT_AFTER_CLOSING)
    if not (stream := due.filter(Q(study__isnull=False) | Q(length=0)).first()):
        return
    for model in (Packet, Beat):
        keys = model.objects.filter(stream=stream).values_list("pk", flat=True)[
            :_ROWS_DELETED_AT_ONCE
        ]
        if model.objects.filter(pk__in=keys).delete()[0]:
            return
    due.filter(pk=stream.pk).update(is_purged=True)
