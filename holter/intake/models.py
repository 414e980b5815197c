"""What tells that a recording has been uploaded before."""

from django.db import models


class Fingerprint(models.Model):
    """The checksum of a recording's own files, which stays the same however they were packed."""

    study = models.OneToOneField("studies.Study", models.CASCADE, related_name="fingerprint")
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    batch = models.UUIDField(null=True, db_index=True)  # so that a second click finds the study

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Fingerprint of study {self.study_id}"
