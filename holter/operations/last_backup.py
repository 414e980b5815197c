"""When the last backup finished. It is kept with the stored files, which every host can read."""

import json
import time
from math import inf

from holter import storage

FORMAT_VERSION = 1
_FILE = "last-backup.json"


def note_backup() -> None:
    content = {"format_version": FORMAT_VERSION, "finished_at": time.time()}
    storage.backend().write(_FILE, json.dumps(content).encode())


def backup_age_s() -> float:
    """Infinite if none is known, so that an alert on the age fires then too."""
    try:
        return time.time() - float(json.loads(storage.backend().read(_FILE))["finished_at"])
    except OSError:
        return inf
