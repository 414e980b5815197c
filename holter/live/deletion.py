"""What becomes of streams when their patient or their study is deleted."""

from typing import Any

from django.db.models.functions import Now

from holter.live.models import Alert, Beat, Packet, Stream
from holter.studies.models import Patient


def end_streams_of_patient(instance: Patient, **signal: Any) -> None:
    """An open one leaves an empty row and an alert, so that the ward sees that monitoring ended."""
    from holter.live.alerts import raise_ended  # which most commands need not load

    for stream in Stream.objects.select_for_update().filter(patient=instance):
        if not stream.is_open:
            stream.delete()
            continue
        for model in (Packet, Beat, Alert):
            model.objects.filter(stream=stream).delete()
        row = Stream.objects.filter(pk=stream.pk)
        row.update(patient=None, vacated_site=instance.site_id, referral={}, in_file={})
        row.update(closed_at=Now(), holder="", is_purged=True, heart_rate_bpm=None)
        raise_ended(row.get(), "the patient was deleted")


def lock_stream(instance: Stream, **signal: Any) -> None:
    """Every writer of a stream's rows locks it first, so none is added while they are deleted."""
    list(Stream.objects.select_for_update().filter(pk=instance.pk).values_list("pk"))
