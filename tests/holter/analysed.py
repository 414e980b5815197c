"""A ready study of the synthetic recording, made from its true beats with no worker."""

from datetime import date

from django.core.files.base import ContentFile
from django.utils import timezone

from analysis.demo import synthetic_beats, synthetic_recording
from analysis.edits.events import KINDS, due_events
from analysis.reading import Reading
from analysis.signal.store import write_store
from holter import storage
from holter.intake.creation import create_study
from holter.results.findings import snapshot_of
from holter.results.revision import revision_of
from holter.results.stored import READING_FILE, signal_store
from holter.review import editing, signing
from holter.review.commands import Decide, Event
from holter.studies.identity import identity_digest
from holter.studies.models import Patient, Status

DURATION_S = 600
IDENTIFIER, NAME, FILE_NAME = "SYNTH-4711", "Zzyzx Synthetic", "zzyzx.edf"


def analysed_study(site, recording=None):
    details = {"name": NAME, "birth_date": date(1950, 1, 2), "sex": "F"}
    patient, _ = Patient.objects.get_or_create(site=site, identifier=IDENTIFIER, defaults=details)
    study = create_study(patient, [ContentFile(b"never read", FILE_NAME)], None)
    folder = storage.path_of(study, storage.run_name(study))
    store = write_store(recording or synthetic_recording(DURATION_S), folder)
    beats = synthetic_beats(store.duration_s)
    Reading.of_beats(beats, store.duration_s, leads=2).save(folder / READING_FILE)
    study.jobs.all().delete()
    study.status, study.progress, study.finished_at = Status.READY, 1, timezone.now()
    study.duration_s = store.duration_s
    study.save()
    return study


def settle_identity(study):
    """As if a person had said that the file's patient is the study's."""
    study.identity_checked = identity_digest(signal_store(study).header.patient, study.patient)
    study.save(update_fields=["identity_checked"])


def sign(study, physician):
    """Sign it, or amend and sign it again, once what must be decided on is accepted."""
    if study.reports.exists():
        signing.amend(revision_of(study), physician, "A test of amending")
    settle_identity(study)
    for due in due_events(snapshot_of(revision_of(study)).events):
        event = Event(kind=KINDS[due["kind"]], start_s=due["start_s"], end_s=due["end_s"])
        editing.make_edit(revision_of(study), physician, Decide(command="accept", event=event))
    signing.sign(revision_of(study), physician)
