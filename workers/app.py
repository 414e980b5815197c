"""The Celery app that `holter worker` runs, and its tasks."""

import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from celery import signals
from celery.worker.request import Request
from django.conf import settings
from django.db import Error as DatabaseError
from django.db import close_old_connections, connection
from kombu.transport.virtual import QoS

from holter.operations.startup import load_django

load_django()

from holter.jobs import broker, housekeeping  # noqa: E402
from holter.operations.erasure import erase_deleted_rows  # noqa: E402
from holter.storage import StorageUnavailable  # noqa: E402
from workers import runner  # noqa: E402
from workers.live import LiveProcesses  # noqa: E402
from workers.periodic import PeriodicSteps, report_lost_child  # noqa: E402

STALLED_AFTER_S = 15 * 60
_QUEUE_NICENESS = 10  # about a tenth of a contested core, so that the queue never stops

# A worker that freezes in a transaction loses its locks when it loses its job.
settings.LOCK_WAIT_S = settings.IDLE_TRANSACTION_S = settings.LEASE_S

app = broker.celery_app()
app.conf.update(
    task_acks_late=True,  # so that a worker takes a message only when it has a process free
    worker_prefetch_multiplier=1,
    worker_enable_prefetch_count_reduction=False,
    worker_enable_remote_control=False,
    worker_lost_wait=0.1,  # a task has no result that could still be on its way
    worker_proc_alive_timeout=60,
    worker_max_memory_per_child=600_000,  # kB; a process past it is replaced between jobs
    worker_cancel_long_running_tasks_on_connection_loss=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_channel_error_retry=True,
    broker_transport_options={
        # The broker is told nothing when a task ends, since a sweep queues lost work again.
        # An acknowledgement that failed would cost the worker one of its processes for good.
        "ack_emulation": False,
        # After the broker restarts, Kombu may wait this long for a reply that it never asked for.
        "socket_timeout": 3,
        "socket_connect_timeout": 5,
    },
)
QoS.restore_at_shutdown = False  # with the broker away, it would dump its messages into /tmp
app.steps["worker"].add(PeriodicSteps)
app.steps["worker"].add(LiveProcesses)


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def keep_djangos_logging(**signal_arguments: Any) -> None:
    """Celery's own formatter would print the messages of exceptions."""


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def lower_priority(**signal_arguments: Any) -> None:
    """Live patients and people at a screen get the cores first, and the queue the rest."""
    os.nice(_QUEUE_NICENESS)


class DeathReportingRequest(Request):  # type: ignore[misc]
    """Lives in the worker's main process, which alone learns how a child died."""

    def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> Any:
        if self.worker_pid:
            report_lost_child(self.worker_pid, _cause_of_death(str(exc_info.exception)))
        return super().on_failure(exc_info, *args, **kwargs)


@app.task(name=broker.TASK, Request=DeathReportingRequest)  # type: ignore[untyped-decorator]
def work() -> None:
    with _in_a_task():
        runner.run_next_job(_restart_stall_alarm)


@app.task(name=broker.REMOVAL_TASK)  # type: ignore[untyped-decorator]
def finish_removals() -> None:
    with _in_a_task(), suppress(StorageUnavailable):
        housekeeping.finish_removals()


@app.task(name=broker.SCAN_TASK)  # type: ignore[untyped-decorator]
def scan() -> None:
    with _in_a_task(), suppress(StorageUnavailable):
        erase_deleted_rows()
        housekeeping.scan()


@contextmanager
def _in_a_task() -> Iterator[None]:
    close_old_connections()
    _restart_stall_alarm()
    try:
        yield
    except DatabaseError:  # a sweep wakes a worker again once the database is back
        with suppress(DatabaseError):
            connection.close()
    finally:
        signal.alarm(0)


def _restart_stall_alarm() -> None:
    """Left to its default action, the alarm ends even a process that is stuck in C code."""
    signal.alarm(STALLED_AFTER_S)


def _cause_of_death(report: str) -> str:
    match re.findall(r"SIG[A-Z]+", report)[:1]:
        case ["SIGALRM"]:
            return f"it made no progress for {STALLED_AFTER_S // 60} minutes"
        case ["SIGKILL"]:
            return "its worker process was killed (SIGKILL), as happens when memory runs out"
        case [name]:
            return f"its worker process crashed ({name})"
    return "its worker process crashed"
