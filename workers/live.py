"""The processes that a worker keeps for live monitoring, beside its pool.

They take no jobs and need no broker, so the queue and the live patients cannot hold each other
up. Some analyse streams. One more does the rest: alerts for interruptions, closing, the demo,
the webhook and HL7 results.
"""

import logging
import multiprocessing
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

from celery import bootsteps
from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.db.backends.signals import connection_created

from holter.hl7.sending import send_due_results
from holter.jobs.holders import this_holder
from holter.live import alerts, closing, demo, leases, sql
from holter.live.packets import Conflict
from holter.operations.commands import core_count
from holter.operations.supervisor import StopRequest, die_with_parent
from holter.webhooks.sending import send_due
from workers.live_analysis import Analyst

_MOST_BY_DEFAULT = 4
_RESTART_EVERY_S = 1.0
_GRACE_S = 1.0
_WAIT_AFTER_FAULT_S = 2.0
_STALLED_AFTER_S = 60
_RECONNECTION_S = 60.0  # after a start, senders get this long before their silence closes a stream

log = logging.getLogger(__name__)


class LiveProcesses(bootsteps.StartStopStep):  # type: ignore[misc]
    """Forks them from the worker's main process, and again if one ends."""

    requires = ("celery.worker.components:Timer", "celery.worker.components:Pool")

    def __init__(self, worker: Any, **options: Any) -> None:
        super().__init__(worker, **options)
        # Half the cores, so that the queue keeps the others.
        analysts = settings.LIVE_PROCESSES or max(1, min(core_count() // 2, _MOST_BY_DEFAULT))
        self._tasks = [*[_analyse] * analysts, _run_timed_tasks]
        self._processes: dict[int, BaseProcess] = {}
        self._entry: Any = None

    def start(self, worker: Any) -> None:
        self._keep_running()

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        if self._entry:
            self._entry.cancel()
        self._entry = hub.call_repeatedly(_RESTART_EVERY_S, self._keep_running)

    def stop(self, worker: Any) -> None:
        self._tasks = []
        for process in self._processes.values():
            process.terminate()
        for process in self._processes.values():
            process.join(_GRACE_S)
            process.kill()

    terminate = stop

    def _keep_running(self) -> None:
        for number, task in enumerate(self._tasks):
            if (process := self._processes.get(number)) and process.is_alive():
                continue
            if process:
                log.warning("A live process ended with status %s.", process.exitcode)
            connection.close()  # none may be open at a fork
            process = multiprocessing.get_context("fork").Process(target=_run, args=[task])
            process.daemon = True
            process.start()
            self._processes[number] = process


def _run(task: Callable[[StopRequest], None]) -> None:
    die_with_parent()
    task(StopRequest())


def _analyse(stop: StopRequest) -> None:
    analyst = Analyst(this_holder())
    connection_created.connect(sql.commit_without_flushing)

    def step() -> float:
        signal.alarm(_STALLED_AFTER_S)  # its default action ends even a process stuck in C code
        return analyst.step()

    _repeat(step, stop, analyst.forget)
    with suppress(DatabaseError):
        leases.release(analyst.holder)


def _run_timed_tasks(stop: StopRequest) -> None:
    """Each task has a thread, so that a slow receiver or a long closing delays no other."""
    began = time.monotonic()

    def close_streams() -> None:
        if time.monotonic() - began > _RECONNECTION_S:
            closing.purge_some()
            # In no fixed order, so that one that cannot be closed does not keep the rest open.
            for stream in closing.streams_to_close().order_by("?")[:1]:
                with suppress(Conflict):  # it was deleted meanwhile
                    closing.close_stream(stream, None, closing.Interruption.SILENCE)

    def feed_demos() -> float:
        return 0.25 if demo.feed_demos() else 1.0

    def every(wait_s: float, task: Callable[[], None]) -> Callable[[], float]:
        def step() -> float:
            task()
            return wait_s

        return step

    others = [
        feed_demos,
        every(1.0, send_due),
        every(1.0, send_due_results),
        every(2.0, close_streams),
    ]
    for step in others:
        threading.Thread(target=_repeat, args=[step, stop], daemon=True).start()
    _repeat(every(1.0, alerts.raise_interruptions), stop)


def _repeat(
    step: Callable[[], float], stop: StopRequest, after_fault: Callable[[], None] = lambda: None
) -> None:
    """`step` returns how long to wait before it is run again."""
    while not stop:
        try:
            time.sleep(step())
        except Exception as error:
            if isinstance(error, DatabaseError | OSError):
                log.warning("The database or the storage is away (%s).", type(error).__name__)
            else:
                log.exception("A task of live monitoring failed.")
            after_fault()
            with suppress(DatabaseError):
                connection.close()
            time.sleep(_WAIT_AFTER_FAULT_S)
