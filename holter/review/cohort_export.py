"""The worklist's selection as the table that `holter analyze --summary` writes."""

import json
from collections.abc import Iterable
from pathlib import PurePosixPath

from analysis.export.cohort import Row, cohort_csv, findings_row, refused_row
from holter import storage
from holter.results.findings import reviewed
from holter.results.revision import revision_of
from holter.results.summary import reviewed_json
from holter.studies.models import Study

MOST_STUDIES = 1000


def cohort_table(studies: Iterable[Study]) -> bytes:
    return cohort_csv([_figures(study) | _identity(study) for study in studies])


def _figures(study: Study) -> Row:
    """Stored, so that an export which a proxy cut off goes on where it was."""
    name = PurePosixPath(study.source_name.partition(", ")[0]).stem
    if not study.is_ready:
        return refused_row(name, study.error or "Its analysis has not ended.")
    revision = revision_of(study)
    cached = f"cohort-{revision.tag}.json"
    if content := storage.read_cache(study, cached):
        return dict(json.loads(content))
    row = findings_row(name, reviewed_json(reviewed(revision)))
    storage.clear_cache(study, "cohort-*")
    storage.write_cache(study, cached, json.dumps(row).encode())
    return row


def _identity(study: Study) -> Row:
    return {
        "study.id": study.pk,
        "study.patient_id": study.patient.identifier,
        "study.site": study.site.name,
        "study.accession": study.accession,
        "study.review_status": study.review_status,
    }
