"""Keeps child processes running, and leaves none behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from celery.platforms import set_pdeathsig

from holter.jobs.processes import is_any_alive_in

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE_S = 4.0
_LONGEST_EXIT_S = 10.0  # after SIGKILL; a process that waits for a hung disk may never end
_STEADY_S = 10.0  # a child that lived this long is restarted at once
_LONGEST_DELAY_S = 5.0

log = logging.getLogger(__name__)


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))
    descriptors: Sequence[int] = ()
    _process: subprocess.Popen[bytes] | None = None
    _started_at: float = 0.0
    _due_at: float = 0.0
    _delay_s: float = 0.0

    def keep_running(self) -> None:
        """Start it, or start it again if it has ended. One that keeps ending waits longer."""
        now = time.monotonic()
        if self._process and (status := self._process.poll()) is not None:
            log.warning("The %s ended with status %s, and is started again.", self.name, status)
            self.kill()
            is_steady = now - self._started_at > _STEADY_S
            self._delay_s = 0 if is_steady else min(2 * self._delay_s + 0.1, _LONGEST_DELAY_S)
            self._due_at = now + self._delay_s
        if self._process is None and now >= self._due_at:
            self._started_at = now
            self._process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                pass_fds=self.descriptors,
                start_new_session=True,  # so that Ctrl-C reaches the supervisor alone
                preexec_fn=die_with_parent,
            )

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def await_end(self, deadline: float) -> None:
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(deadline - time.monotonic(), 0))
            self.kill()

    def kill(self) -> None:
        """With any children of its own. They may end later than it does, so this waits for all."""
        if self._process:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            deadline = time.monotonic() + _LONGEST_EXIT_S
            while is_any_alive_in(self._process.pid) and time.monotonic() < deadline:
                time.sleep(0.01)
            self._process = None


class StopRequest:
    """True once Ctrl-C, SIGTERM or a hang-up has come."""

    def __init__(self) -> None:
        self._asked = False
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._note)

    def __bool__(self) -> bool:
        return self._asked

    def _note(self, *signal_arguments: object) -> None:
        self._asked = True


def die_with_parent() -> None:
    """Have Linux kill this process when its parent ends, however that happens."""
    set_pdeathsig("SIGKILL")


def stop(children: Sequence[Child]) -> None:
    for child in children:
        child.ask_to_stop()
    deadline = time.monotonic() + _GRACE_S
    for child in children:
        child.await_end(deadline)
