from django.db import models
from django.db.models.functions import Now

from holter.studies.models import Patient


class Receipt(models.Model):
    """A message that was applied. It outlives the patient, so a repeat brings nobody back."""

    fingerprint = models.CharField(max_length=64, primary_key=True)
    received_at = models.DateTimeField(db_default=Now())

    def __str__(self) -> str:
        return self.fingerprint


class Identity(models.Model):
    """A patient's ID and name with all their components, which a result gives back."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    identifier = models.JSONField()  # one repetition of PID-3
    names = models.JSONField(default=list)  # every repetition of PID-5

    def __str__(self) -> str:
        return f"Identity of patient {self.pk}"
