"""A stream, with the samples that it was sent and what was found in them.

Every time of day in these rows is by the database's clock, the only one that all hosts share.
"""

from __future__ import annotations

from datetime import date, datetime

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now
from django.utils import timezone

from analysis.formats.identity import mismatch_warnings
from analysis.formats.recording import Header, Lead, PatientDetails
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import RhythmName
from analysis.live.conditions import Condition
from holter.studies.models import Patient, Study


class StreamsWithClock(models.Manager["Stream"]):
    def get_queryset(self) -> models.QuerySet[Stream]:
        return super().get_queryset().annotate(fetched_at=Now())  # type: ignore[no-redef]


class Stream(models.Model):
    """The web server and a worker write to it at once, so change it only with `update`.

    It has one owner at a time: its patient, and once it has a study, that study alone. So it goes
    wherever the study is moved. holter.live.deletion deals with a patient who is deleted.
    """

    patient = models.ForeignKey(Patient, models.DO_NOTHING, null=True, related_name="streams")
    study = models.OneToOneField(Study, models.CASCADE, null=True, related_name="+")
    vacated_site = models.ForeignKey("accounts.Site", models.CASCADE, null=True, related_name="+")

    opened_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+"
    )
    opened_at = models.DateTimeField(db_default=Now())
    rate_hz = models.FloatField()
    leads = models.JSONField()  # their names
    calibrated = models.BooleanField(default=True)  # the samples are millivolts
    referral = models.JSONField(default=dict)  # fields of the study that it will become
    in_file = models.JSONField(default=dict)  # fields of PatientDetails, from a file being played
    demo_from_s = models.FloatField(null=True)  # a demo's place in the synthetic recording

    # What has arrived
    started_at = models.DateTimeField(null=True)  # of sample 0, reckoned from the first packet
    length = models.BigIntegerField(default=0)  # the number after that of the last sample
    received = models.BigIntegerField(default=0)  # the same, but for strays: see position.py
    received_at = models.DateTimeField(db_default=Now())  # when `received` last changed
    jumps = models.JSONField(default=list)  # [from, to], where `received` outran the clock
    packet_count = models.BigIntegerField(default=0)
    rate_used_until = models.FloatField(default=0)  # Unix time; each packet moves it on
    late_from = models.BigIntegerField(null=True)  # the first late sample that is not analysed
    unanalysed_since = models.DateTimeField(null=True)

    # The analysis
    holder = models.CharField(max_length=200, blank=True)
    lease_ends = models.DateTimeField(db_default=Now())
    analysed = models.BigIntegerField(default=0)  # as `received`
    analysed_at = models.DateTimeField(db_default=Now())
    heart_rate_bpm = models.FloatField(null=True)
    rhythm = models.CharField(max_length=20, default=RhythmName.UNDETERMINED.value)

    # The end
    closed_at = models.DateTimeField(null=True)  # no packet is taken after it
    timed_out = models.BooleanField(default=False)  # a long silence closed it, not a person
    is_purged = models.BooleanField(default=False)  # its packets and beats are deleted

    objects = StreamsWithClock()
    fetched_at: datetime

    class Meta:
        indexes = [
            models.Index(fields=["closed_at"], condition=Q(is_purged=False), name="kept_streams")
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(patient__isnull=False, study=None, vacated_site=None)
                | Q(patient=None, study__isnull=False, vacated_site=None)
                | Q(patient=None, study=None, vacated_site__isnull=False),
                name="one_owner_of_a_stream",
            )
        ]

    def __str__(self) -> str:
        return f"Stream {self.pk}"

    @property
    def subject(self) -> Patient:
        """Whose ECG it is. Raises Patient.DoesNotExist if they were deleted while it was open."""
        if patient := self.study.patient if self.study else self.patient:
            return patient
        raise Patient.DoesNotExist

    @property
    def site_id(self) -> int:
        return self.vacated_site_id or self.subject.site_id

    @property
    def warnings(self) -> tuple[str, ...]:
        """As its study will give them."""
        if not (self.in_file and (patient := self.patient)):
            return ()
        born = self.in_file.get("birth_date")
        in_file = PatientDetails(**self.in_file | {"birth_date": born and date.fromisoformat(born)})
        chosen = PatientDetails(patient.identifier, patient.name, patient.birth_date, patient.sex)
        return mismatch_warnings(in_file, chosen)

    @property
    def is_open(self) -> bool:
        return self.closed_at is None

    @property
    def is_demo(self) -> bool:
        return self.demo_from_s is not None

    @property
    def received_s(self) -> float:
        return self.received / self.rate_hz

    @property
    def analysed_s(self) -> float:
        return self.analysed / self.rate_hz

    @property
    def header(self) -> Header:
        leads = tuple(Lead(name, self.calibrated) for name in self.leads)
        start = timezone.localtime(self.started_at or self.opened_at)
        patient = PatientDetails(birth_date=self.subject.birth_date)  # a child has other limits
        pacemaker = self.referral.get("pacemaker")
        return Header("Live stream", self.rate_hz, leads, start, patient, pacemaker=pacemaker)

    def seconds_since(self, moment: datetime) -> float:
        return (self.fetched_at - moment).total_seconds()


class Packet(models.Model):
    """Consecutive samples. Those of one stream never overlap."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="packets", db_index=False)
    first = models.BigIntegerField()
    after = models.BigIntegerField()
    values = models.BinaryField()  # little-endian float32 (leads, samples); NaN where missing

    class Meta:
        constraints = [models.UniqueConstraint(fields=["stream", "after"], name="each_packet_once")]

    def __str__(self) -> str:
        return f"Packet {self.pk} of stream {self.stream_id}"


class Beat(models.Model):
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="beats", db_index=False)
    time_s = models.FloatField()
    label = models.PositiveSmallIntegerField()  # a BeatClass

    class Meta:
        indexes = [models.Index(fields=["stream", "time_s"], name="beats_of_a_stream")]

    def __str__(self) -> str:
        return f"Beat {self.pk} of stream {self.stream_id}"


class Alert(models.Model):
    """One event. It grows while the event lasts, and is never withdrawn."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="alerts", db_index=False)
    kind = models.CharField(max_length=30)
    colour = models.CharField(max_length=6)
    start_s = models.FloatField()
    end_s = models.FloatField()
    text = models.TextField()
    described_s = models.FloatField(default=0)
    raised_at = models.DateTimeField(db_default=Now())
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )

    class Meta:
        indexes = [
            models.Index(fields=["stream", "end_s"], name="alerts_of_a_stream"),
            models.Index(fields=["stream"], condition=Q(acknowledged_at=None), name="open_alerts"),
        ]

    def __str__(self) -> str:
        return f"Alert {self.pk} of stream {self.stream_id}"

    @property
    def condition(self) -> Condition:
        colour = Colour(self.colour)
        return Condition(self.kind, colour, self.start_s, self.end_s, self.text, self.described_s)
