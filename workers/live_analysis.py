"""Analyses the streams that one process holds, each as soon as it has new samples."""

import logging
import time
from dataclasses import dataclass

from django.conf import settings
from django.db import Error as DatabaseError

from analysis.live.monitor import Monitor
from analysis.model.loading import Model
from analysis.thresholds import Thresholds
from holter.clinic.current import current_thresholds
from holter.live import leases
from holter.live.models import Stream
from holter.live.packets import StoredSamples
from holter.live.results import store_look, take_late_from

_CLAIM_EVERY_S = 0.4
_CLAIMED_AT_ONCE = 8  # so that processes share the streams of one that died
_RENEW_EVERY_S = leases.LEASE_S / 4
_POLL_EVERY_S = 0.03
_LOOKS_APART_S = 0.15  # however short the packets are
_WAIT_AFTER_CRASH_S = 5.0
# A stream's next turn is put back by this many times what its last look took. So under load, one
# with many leads or a long backlog is the one that waits.
_PUT_BACK = 4

log = logging.getLogger(__name__)


@dataclass
class _Followed:
    monitor: Monitor
    not_before: float = 0.0
    turn: float = 0.0


class Analyst:
    def __init__(self, holder: str) -> None:
        self.holder = holder
        self._followed: dict[int, _Followed] = {}
        self._thresholds = Thresholds()
        self._claimed_at = self._renewed_at = -float("inf")

    def step(self) -> float:
        """Look at the stream whose turn it is. Returns how long to wait before the next step."""
        self._keep_leases()
        if not self._followed:
            return _CLAIM_EVERY_S
        now = time.monotonic()
        due = [
            (followed.turn, pk)
            for pk in leases.waiting_for(self.holder)
            if (followed := self._followed.get(pk)) and followed.not_before <= now
        ]
        if not due:
            return _POLL_EVERY_S
        if stream := leases.still_held(min(due)[1], self.holder):
            self._look(stream, self._followed[stream.pk])
        return 0.0

    def forget(self) -> None:
        """After a fault of the database, since a look may not have been stored."""
        self._followed.clear()

    def _keep_leases(self) -> None:
        now = time.monotonic()
        if now - self._claimed_at < _CLAIM_EVERY_S:
            return
        self._claimed_at = now
        if self._followed and now - self._renewed_at >= _RENEW_EVERY_S:
            leases.renew(self.holder)
            self._renewed_at, self._thresholds = now, current_thresholds()
        leases.claim_some(self.holder, _CLAIMED_AT_ONCE)
        held = leases.held_by(self.holder)
        keys = set(held.values_list("pk", flat=True))
        self._followed = {pk: each for pk, each in self._followed.items() if pk in keys}
        if new := keys - self._followed.keys():
            self._thresholds = current_thresholds()
            for stream in held.filter(pk__in=new):
                from_s = min(stream.analysed_s, stream.received_s)
                self._followed[stream.pk] = _Followed(_monitor(stream, from_s))

    def _look(self, stream: Stream, followed: _Followed) -> None:
        began, monitor = time.monotonic(), followed.monitor
        if stream.late_from is not None:
            take_late_from(stream)
            monitor.go_back(stream.late_from)
        try:
            update = monitor.look(stream.received, self._thresholds)
        except DatabaseError:
            raise
        except Exception:  # the other patients must not suffer, and this one shows as behind
            log.exception("The analysis of stream %s failed.", stream.pk)
            followed.monitor = _monitor(stream, stream.received_s)
            followed.not_before = time.monotonic() + _WAIT_AFTER_CRASH_S
            return
        if not store_look(stream, monitor.analysed, update):
            del self._followed[stream.pk]
        ended = time.monotonic()
        followed.turn = ended + _PUT_BACK * (ended - began)
        followed.not_before = began + _LOOKS_APART_S * (monitor.analysed >= stream.received)


def _monitor(stream: Stream, from_s: float) -> Monitor:
    return Monitor(stream.header, StoredSamples(stream), Model(settings.NETWORK_BACKEND), from_s)
