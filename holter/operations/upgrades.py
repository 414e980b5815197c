"""Brings unsigned studies up to date when the release or the weights have changed."""

import json
from pathlib import Path

from django.conf import settings

from analysis.archive import whole_file
from analysis.weights import model_name
from holter.review.basis import SOFTWARE
from holter.studies.lifecycle import refresh_unsigned_studies

FORMAT_VERSION = 1
RELEASE_FILE = "release.json"


def refresh_after_upgrade() -> None:
    """Else the worklist would keep a green that the findings no longer give."""
    path = Path(settings.DATA_DIR, RELEASE_FILE)
    now = {"format_version": FORMAT_VERSION, "software": SOFTWARE, "model": model_name()}
    content = json.dumps(now).encode()
    if not path.exists() or path.read_bytes() != content:
        refresh_unsigned_studies()
        with whole_file(path) as file:
            file.write(content)
