"""Derives what users will ask for first, so that they need not wait for it."""

from holter.results.findings import snapshot_of
from holter.results.report import current_report
from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from holter.studies.models import Study


def publish(study: Study) -> None:
    """Bring the worklist's figures, the dashboard and the preliminary report up to date."""
    revision = revision_of(study)
    update_worklist_row(revision)
    snapshot_of(revision)
    current_report(study)
