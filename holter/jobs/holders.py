"""Names the process that holds a job, so that its death is seen before its lease runs out."""

import os
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path

from holter.jobs.processes import is_alive


@cache
def machine() -> str:
    """Equal for two processes only if a process ID means the same to both."""
    name = socket.gethostname()[:100]
    with suppress(OSError):  # only Linux has these, and only Linux has containers
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        return f"{name}/{boot}/{Path('/proc/self/ns/pid').stat().st_ino}"
    return name


def holder_name(worker_pid: int, child_pid: int) -> str:
    return f"{machine()} {worker_pid} {child_pid}"


def this_holder() -> str:
    return holder_name(os.getppid(), os.getpid())


def is_orphaned(holder: str) -> bool:
    """True if the process ran here and is gone, and so is the worker that would report that."""
    where, *pids = holder.rsplit(" ", 2)
    return where == machine() and not any(is_alive(int(pid)) for pid in pids)
