"""Copes with a full disk.

A reserve file holds a little disk space. It is given up when the disk fills, so that the database
can still record why work waits, and people can still log in and read that.
"""

import errno
import shutil
from contextlib import suppress
from pathlib import Path

from django.conf import settings

from analysis.common.array_files import atomic_write

RESERVE_BYTES = 8 << 20
DISK_FULL = "The server's disk is full."
WAITING_FOR_SPACE = f"{DISK_FULL} The analysis goes on by itself once there is space."
_NO_SPACE_NUMBERS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_SPACE_IN_SQLITE = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
_NO_SPACE_IN_POSTGRESQL = "53100"
_LONGEST_CHAIN = 10


def free_bytes() -> int:
    return shutil.disk_usage(settings.DATA_DIR).free


def has_space(needed_bytes: int = 0) -> bool:
    """Whether this much can be written without touching what the reserve gave up."""
    return free_bytes() > needed_bytes + RESERVE_BYTES


def disk_full_error() -> OSError:
    return OSError(errno.ENOSPC, "the disk is full")


def keep_reserve() -> None:
    if not has_space():
        release_reserve()
    elif has_space(2 * RESERVE_BYTES) and not _reserve().exists():
        with suppress(OSError), atomic_write(_reserve()) as file:
            file.write(bytes(RESERVE_BYTES))


def release_reserve() -> None:
    _reserve().unlink(missing_ok=True)


def is_disk_full(error: BaseException | None) -> bool:
    """Whether `error`, or one that led to it, says that a file or the database has no space."""
    for _ in range(_LONGEST_CHAIN):
        if error is None:
            break
        if (
            (isinstance(error, OSError) and error.errno in _NO_SPACE_NUMBERS)
            or getattr(error, "sqlite_errorname", "") in _NO_SPACE_IN_SQLITE
            or getattr(error, "sqlstate", "") == _NO_SPACE_IN_POSTGRESQL
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


def _reserve() -> Path:
    return Path(settings.DATA_DIR) / "incoming" / "reserve"
