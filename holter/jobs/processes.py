"""Which processes of this machine are alive. A zombie is not: nothing may be there to reap it."""

import os

import psutil


def is_alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def is_any_alive_in(group: int) -> bool:
    return any(_group_of(pid) == group and is_alive(pid) for pid in psutil.pids())


def _group_of(pid: int) -> int | None:
    try:
        return os.getpgid(pid)
    except OSError:
        return None
