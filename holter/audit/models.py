"""One row for each thing that someone saw or did. The database refuses to change or delete it."""

from django.db import models
from django.utils import timezone


class Act(models.TextChoices):
    LOGIN = "login", "Logged in"
    LOGIN_FAILED = "login_failed", "Failed to log in"
    LOGOUT = "logout", "Logged out"
    VIEW = "view", "Viewed"
    DOWNLOAD = "download", "Downloaded"
    EXPORT_TRAINING = "export_training", "Exported for training"
    UPLOAD = "upload", "Uploaded"
    EDIT = "edit", "Edited"
    SIGN = "sign", "Signed"
    ACKNOWLEDGE = "acknowledge", "Acknowledged an alert"
    DELETE = "delete", "Deleted"
    ACCOUNT = "account", "Changed an account"
    SETTINGS = "settings", "Changed settings"


class Event(models.Model):
    """Patients and studies are named by key alone, so the row outlives them and tells nothing."""

    at = models.DateTimeField("time", default=timezone.now, db_index=True)
    user = models.ForeignKey("accounts.User", models.PROTECT, null=True, related_name="+")
    username = models.CharField("user name", max_length=150, blank=True)
    address = models.GenericIPAddressField(null=True)
    act = models.CharField(max_length=20, choices=Act)
    site = models.ForeignKey("accounts.Site", models.PROTECT, null=True, related_name="+")
    patient_key = models.CharField("patient", max_length=36, blank=True, db_index=True)
    study_key = models.CharField("study", max_length=36, blank=True, db_index=True)
    detail = models.CharField(max_length=300, blank=True)

    class Meta:
        verbose_name = "audit event"
        verbose_name_plural = "audit events"
        ordering = ["-pk"]
        # Finds a repeated view in constant time, however long the trail has grown.
        indexes = [models.Index(fields=["user", "study_key", "at"], name="recent_views")]

    def __str__(self) -> str:
        return f"{self.at:%Y-%m-%d %H:%M:%S} {self.username} {self.act}"
