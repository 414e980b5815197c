"""Brings unsigned studies up to date when the release or the weights have changed."""

import json

from analysis.model.weights import model_name
from holter import storage
from holter.jobs.lifecycle import refresh_unsigned_studies
from holter.results.revision import SOFTWARE

FORMAT_VERSION = 1
RELEASE_FILE = "release.json"


def refresh_after_upgrade() -> None:
    """Else the worklist would keep a green that the findings no longer give."""
    files = storage.backend()
    now = {"format_version": FORMAT_VERSION, "software": SOFTWARE, "model": model_name()}
    content = json.dumps(now).encode()
    if not files.exists(RELEASE_FILE) or files.read(RELEASE_FILE) != content:
        refresh_unsigned_studies()
        files.write(RELEASE_FILE, content)
