"""Takes what a deleted patient left in SQLite's files out of them.

`secure_delete` is not enough: the write-ahead log keeps earlier pages, and a page that was once
split or rearranged keeps stale copies of its rows. Only writing the file anew removes those.
"""

import logging
import uuid
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection, transaction

_MARK = "erase-"  # the start of an empty file's name, which outlasts a process that is killed

log = logging.getLogger(__name__)


def erase_on_commit(**signal: Any) -> None:
    if connection.vendor == "sqlite":
        (settings.DATA_DIR / f"{_MARK}{uuid.uuid4().hex}").touch()
        transaction.on_commit(erase_deleted_rows)


def erase_deleted_rows() -> None:
    """Does nothing unless a patient was deleted since it last succeeded."""
    if not (marks := list(settings.DATA_DIR.glob(f"{_MARK}*"))):
        return
    try:
        with connection.cursor() as cursor:
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            is_done = not cursor.fetchone()[0]  # a reader may be holding on to the log
    except DatabaseError:
        is_done = False
    if is_done:
        for mark in marks:
            mark.unlink(missing_ok=True)
    else:
        log.warning("A deleted patient could not yet be erased from the database's files.")
