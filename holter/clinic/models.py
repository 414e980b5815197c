"""The clinic's letterhead, thresholds and retention, in one row, and the letterheads of sites."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from analysis.report.context import Paper

ONLY_ROW = 1
_LONGEST_RETENTION_DAYS = 36500


class LetterheadFields(models.Model):
    name = models.CharField(max_length=120, blank=True)
    address = models.CharField(max_length=240, blank=True)
    logo = models.BinaryField(default=b"")  # a small PNG, here so that a backup holds it
    paper = models.CharField(
        max_length=8, choices=[(Paper.A4.value, "A4"), (Paper.LETTER.value, "Letter")], default="a4"
    )

    class Meta:
        abstract = True


class SiteLetterhead(LetterheadFields):
    """Takes the place of the clinic's on the reports of one site."""

    site = models.OneToOneField("accounts.Site", models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"Letterhead of {self.site}"


class Clinic(LetterheadFields):
    thresholds = models.JSONField(default=dict, editable=False)  # those off their defaults

    phrases = models.TextField(
        blank=True, max_length=20_000, help_text="One a line. A reviewer inserts them with a key."
    )

    keep_recordings_days = models.PositiveIntegerField(
        "keep recordings for (days after signing)",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(_LONGEST_RETENTION_DAYS)],
        help_text="Leave empty to keep them for good.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "clinic settings"
        constraints = [models.CheckConstraint(condition=models.Q(id=ONLY_ROW), name="one_clinic")]

    def __str__(self) -> str:
        return "Letterhead, thresholds and retention"
