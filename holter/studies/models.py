"""Patients, studies, the files that they keep and the jobs that analyse them."""

import uuid
from typing import Any

from django.conf import settings
from django.db import models, transaction
from django.db.models import Q
from django.db.models.functions import Now
from django.utils import timezone

from holter.studies.search import SearchTextField, search_words
from holter.studies.validation import validate_birth_date, validate_start, validate_time_zone


class Sex(models.TextChoices):
    FEMALE = "F"
    MALE = "M"


class Status(models.TextChoices):
    """How far the analysis has come."""

    QUEUED = "queued"
    READING = "reading"
    ANALYSING = "analysing"
    ASSEMBLING = "assembling"
    READY = "ready"
    FAILED = "failed"


UNDER_WAY = (Status.QUEUED, Status.READING, Status.ANALYSING, Status.ASSEMBLING)


class Failure(models.TextChoices):
    """Why a study has the status `failed`."""

    UNREADABLE = "unreadable"
    NEEDS_INPUT = "needs_input"  # the user can supply what is missing, with no new upload
    CRASHED = "crashed"
    CANCELLED = "cancelled"
    REPLACED = "replaced"  # by a study of another file


class ReviewStatus(models.TextChoices):
    TO_REVIEW = "to_review", "To review"
    REVIEWED = "reviewed"
    SIGNED = "signed"


class Triage(models.IntegerChoices):
    """In the worklist's order. A study not yet judged may be anything, so it precedes green."""

    RED = 1
    YELLOW = 2
    UNKNOWN = 3
    GREEN = 4


def patients_matching(text: str) -> Q:
    """Every word is in the patient's name or ID."""
    return Q(*(Q(search_text__contains=word) for word in search_words(text)))


class Patient(models.Model):
    """Change a name or an ID with `save`: `update` would leave `search_text` as it was."""

    site = models.ForeignKey("accounts.Site", models.PROTECT, related_name="patients")
    identifier = models.CharField("patient ID", max_length=100)
    name = models.CharField(max_length=200, blank=True)
    birth_date = models.DateField(
        "date of birth", null=True, blank=True, validators=[validate_birth_date]
    )
    sex = models.CharField(max_length=1, choices=Sex, blank=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    search_text = SearchTextField(blank=True, editable=False)

    is_merged = False  # set before deleting a row whose person lives on under another ID

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["site", "identifier"],
                name="one_patient_to_an_identifier",
                violation_error_message="This site already has a patient with that ID.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.identifier})" if self.name else self.identifier

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Waits for a signing of their studies. One who changes site takes the studies along."""
        if kwargs.get("update_fields"):
            kwargs["update_fields"] = {*kwargs["update_fields"], "search_text"}
        with transaction.atomic():
            locked = Study.objects.filter(patient_id=self.pk).select_for_update(no_key=True)
            list(locked.order_by("pk").values_list("pk"))
            super().save(*args, **kwargs)
            moved = self.studies.exclude(site_id=self.site_id)
            moved.exclude(assigned_to__sites=self.site_id).update(assigned_to=None)
            moved.update(site_id=self.site_id)


# What the report prints of the referral. A signature freezes it.
REFERRAL_FIELDS = ("accession", "indication", "referrer", "medication", "recorder", "pacemaker")


class Study(models.Model):
    """One recording of one patient.

    Workers write to a study while people do. Save with `update_fields`, or use `update`.
    """

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="studies")
    # Always the patient's; repeated here so that the worklist needs no join to filter.
    site = models.ForeignKey(
        "accounts.Site", models.PROTECT, related_name="studies", editable=False
    )
    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)  # names its folder
    created_at = models.DateTimeField("uploaded", default=timezone.now, editable=False)
    uploaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="+"
    )

    # The upload, and what the user said of it
    source_name = models.CharField("file", max_length=255, blank=True, editable=False)
    # That of its one file, or of its files' sorted checksums: equal uploads are equal here.
    sha256 = models.CharField("SHA-256", max_length=64, blank=True, db_index=True, editable=False)
    read_options = models.JSONField(default=dict, blank=True, editable=False)  # ReadOptions
    synthetic = models.BooleanField(default=False, editable=False)
    # Names of the uploaded files that are no part of the recording. Null until they are sorted.
    unused_files = models.JSONField(null=True, editable=False)
    replaced_by = models.ForeignKey(
        "self", models.SET_NULL, null=True, editable=False, related_name="+"
    )
    # The patient's details that are known only from uploads, with the ID if this one added them.
    gave_patient = models.JSONField(default=dict, blank=True, editable=False)
    # A hash of the file's patient and ours, when a person said that they are the same.
    identity_checked = models.CharField(max_length=64, blank=True, editable=False)
    accession = models.CharField("accession number", max_length=100, blank=True, db_index=True)
    indication = models.TextField(blank=True)
    referrer = models.CharField(max_length=200, blank=True)
    medication = models.CharField(max_length=2000, blank=True)
    recorder = models.CharField(max_length=200, blank=True)
    # Here and not on the patient, who may be given one later. Null if nobody said.
    pacemaker = models.BooleanField(null=True, blank=True)
    urgent = models.BooleanField(default=False)
    stated_start = models.DateTimeField(
        "start time",
        null=True,
        blank=True,
        validators=[validate_start],
        help_text="Overrides the time that the file gives.",
    )
    time_zone = models.CharField(
        max_length=64,
        blank=True,
        validators=[validate_time_zone],
        help_text="Where it was recorded, if not in the clinic's zone.",
    )

    # The analysis
    run = models.PositiveIntegerField(default=1, editable=False)  # counts analyses begun
    status = models.CharField(max_length=12, choices=Status, default=Status.QUEUED, editable=False)
    progress = models.FloatField(default=0, editable=False)  # 0 to 1, over all stages
    failure = models.CharField(max_length=12, choices=Failure, blank=True, editable=False)
    error = models.TextField(blank=True, editable=False)  # why it failed, or why it is waiting
    finished_at = models.DateTimeField(null=True, editable=False)

    # When the clinic's retention period removed the upload and the signal
    recording_removed_at = models.DateTimeField(null=True, editable=False)

    # Known once the file is read
    recorded_at = models.DateTimeField("recorded", null=True, editable=False)
    duration_s = models.FloatField(null=True, editable=False)

    # The review, and the headline figures with its edits applied; null where not measured
    review_status = models.CharField(
        max_length=12, choices=ReviewStatus, default=ReviewStatus.TO_REVIEW, editable=False
    )
    assigned_to = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="assigned_studies",
    )
    triage = models.PositiveSmallIntegerField(
        choices=Triage, default=Triage.UNKNOWN, editable=False
    )
    triage_reason = models.TextField(blank=True, editable=False)
    # The colour above is the one in force. These are set only while it is a physician's own.
    software_triage = models.PositiveSmallIntegerField(choices=Triage, null=True, editable=False)
    software_triage_reason = models.TextField(blank=True, editable=False)
    headline = models.JSONField(default=dict, blank=True, editable=False)

    class Meta:
        verbose_name_plural = "studies"
        indexes = [
            models.Index(fields=["triage", "-urgent", "-id"], name="worklist"),
            models.Index(  # in the worklist's order, and then all that it filters by
                fields=[
                    "site",
                    "triage",
                    "-urgent",
                    "-id",
                    "review_status",
                    "status",
                    "patient",
                    "assigned_to",
                ],
                name="worklist_of_a_site",
            ),
            models.Index(fields=["site", "review_status", "status"], name="worklist_counts"),
            models.Index(fields=["status"], name="studies_by_status"),
        ]

    def __str__(self) -> str:
        return f"Study {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.site_id = self.patient.site_id
        super().save(*args, **kwargs)

    @property
    def is_ready(self) -> bool:
        return self.status == Status.READY

    @property
    def is_under_way(self) -> bool:
        return self.status in UNDER_WAY

    @property
    def percent(self) -> int:
        return int(self.progress * 100)

    @property
    def state_label(self) -> str:
        """One or two words for where the study stands, from queued to signed."""
        if self.is_ready:
            return self.get_review_status_display()
        if self.failure in (Failure.CANCELLED, Failure.NEEDS_INPUT, Failure.REPLACED):
            return self.get_failure_display().capitalize()
        return self.get_status_display()


class DiaryNote(models.Model):
    """A symptom, typed or from a diary file. Those inside the recording stay in its header.

    It is fixed to the signal by `time_s`, or to the patient's clock by `clock`, or has no time.
    """

    study = models.ForeignKey(Study, models.CASCADE, related_name="diary_notes")
    time_s = models.FloatField("seconds from the start", null=True)
    clock = models.CharField(max_length=60, blank=True)  # see analysis.formats.diary.DiaryLine
    text = models.CharField(max_length=500)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Diary note {self.pk}"


class StoredFile(models.Model):
    """A file that never changes, which backups copy and `holter check` verifies."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="files")
    name = models.CharField(max_length=1100)  # its path inside the study's folder
    size_bytes = models.BigIntegerField()
    sha256 = models.CharField("SHA-256", max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="one_file_to_a_name")]

    def __str__(self) -> str:
        return f"File {self.pk} of study {self.study_id}"


class Stage(models.TextChoices):
    INGEST = "ingest"
    CHUNK = "chunk"
    ASSEMBLE = "assemble"
    REFRESH = "refresh"  # of a ready study, after the clinic's settings or the release changed


class Job(models.Model):
    """Work still to do. The row goes when the work is done; the broker only wakes workers."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="jobs")
    stage = models.CharField(max_length=8, choices=Stage)
    chunk = models.PositiveIntegerField(default=0)
    urgent = models.BooleanField(default=False)  # the study's, so that one index orders the queue
    turn = models.FloatField()  # the lowest goes first; see holter.jobs.queue
    attempts = models.PositiveSmallIntegerField(default=0)
    not_before = models.DateTimeField(db_default=Now())
    holder = models.CharField(max_length=200, blank=True)  # the process that is working on it
    claim = models.UUIDField(null=True)
    lease_ends = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["-urgent", "turn"], condition=Q(claim=None), name="waiting_jobs"),
            models.Index(
                fields=["lease_ends"], condition=Q(claim__isnull=False), name="claimed_jobs"
            ),
        ]
        constraints = [
            models.UniqueConstraint(fields=["study", "stage", "chunk"], name="each_job_once")
        ]

    def __str__(self) -> str:
        chunk = f" {self.chunk}" if self.stage == Stage.CHUNK else ""
        return f"{self.stage}{chunk} of study {self.study_id}"


class Removal(models.Model):
    """The folder of a deleted study, remembered until no worker can still be writing to it."""

    key = models.UUIDField(primary_key=True)
    asked_at = models.DateTimeField(db_default=Now())

    def __str__(self) -> str:
        return f"Removal of {self.key}"


class ImportMark(models.Model):
    """A file that `holter import` has dealt with. It outlives the study, so that a patient who
    was deleted does not come back from a watched folder."""

    fingerprint = models.CharField(max_length=64, primary_key=True)  # a hash of place, size, time
    place = models.CharField(max_length=64, blank=True, db_index=True)  # a hash of site and path
    study = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return self.fingerprint
