"""The layout of stored files, which is the same in the data folder and in a bucket:

    incoming/                         uploads on their way in
    studies/ab/ab12…/upload/          the upload, untouched
                     runs/1/cd34…/    the signal, or the reading, of the first analysis
                     runs/1/work/     what that analysis needs only while it runs
                     runs/1/cache/    what can be derived again at any time
                     reports/         signed reports

A name is a path inside a study's folder.
"""

import uuid

from holter.studies.models import Study

STUDIES = "studies"
UPLOAD = "upload"


def full_name(key: uuid.UUID, name: str = "") -> str:
    """What the backend calls a study's file, or its folder."""
    return f"{STUDIES}/{key.hex[:2]}/{key.hex}/{name}".rstrip("/")


def run_name(study: Study, name: str = "") -> str:
    """The name of a file that belongs to the study's current analysis."""
    return f"runs/{study.run}/{name}"


def result_name(study: Study, file_name: str) -> str:
    """Of a file of the current analysis. Release 0.2.0 put them directly in the run's folder."""
    kept = study.files.filter(name__startswith=run_name(study), name__endswith=f"/{file_name}")
    return kept.values_list("name", flat=True).first() or run_name(study, file_name)
