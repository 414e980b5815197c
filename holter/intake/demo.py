"""A study for a user who has no recording at hand."""

from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone

from analysis.demo import synthetic_recording, write_demo
from analysis.formats.diary import DiaryLine
from analysis.formats.recording import PatientDetails
from holter import storage
from holter.accounts.models import Site
from holter.intake.admission import StudyDetails, Way, admit
from holter.intake.uploads import received
from holter.studies.models import UNDER_WAY, Study

DURATION_S = 24 * 3600
IDENTIFIER = "SYNTHETIC-DEMO"


def create_demo(request: HttpRequest, site: Site) -> Study:
    """A second click gives the study that the first is making."""
    meanwhile = Q(created_at__gte=timezone.now()) | Q(status__in=UNDER_WAY)
    demos = site.studies.filter(meanwhile, synthetic=True, patient__identifier=IDENTIFIER)
    if study := demos.last():
        return study
    diary = synthetic_recording(DURATION_S).header.diary  # which its WFDB files cannot hold
    details = StudyDetails(
        indication="Demonstration with a computer-made signal of no real person.",
        diary=tuple(DiaryLine(entry.text, time_s=entry.time_s) for entry in diary),
    )
    patient = PatientDetails(IDENTIFIER, "Synthetic demo")
    with (
        storage.scratch_folder() as folder,
        received(write_demo(folder, DURATION_S)) as upload,
        transaction.atomic(),
    ):
        Site.objects.select_for_update(no_key=True).get(pk=site.pk)
        return demos.last() or admit(request, Way.DEMO, site, patient, upload, details)
