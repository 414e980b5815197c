"""Plays samples through a monitor with no server, to measure what a stream of them would give."""

from dataclasses import dataclass, field

import numpy as np

from analysis.common.arrays import Floats
from analysis.live.conditions import Condition
from analysis.live.monitor import Monitor
from analysis.live.revision import SAME_BEAT_S, revise
from analysis.live.update import Update
from analysis.live.vitals import Vitals
from analysis.reading.beats import Beats
from analysis.thresholds import Thresholds

_Row = tuple[float, int, int, float]  # a beat's time, label, first label, and when it was given out


@dataclass(frozen=True, eq=False)
class InMemory:
    """The samples of a stream, as a monitor asks for them."""

    samples: Floats  # (leads, samples); NaN where missing

    def read(self, first: int, after: int) -> Floats:
        return self.samples[:, first:after].astype(np.float32)

    def next_present(self, first: int) -> int:
        return first + int(np.argmax(~np.isnan(self.samples[:, first:]).all(axis=0)))


@dataclass
class Raised:
    condition: Condition
    raised_s: float  # how much of the stream had been sent by then
    changed_s: float  # and by the time that it got its present kind and colour


@dataclass
class Replay:
    """Keeps what the server would: the beats, and one alert for each event."""

    monitor: Monitor
    rate_hz: float
    limits: Thresholds = field(default_factory=Thresholds)
    alerts: list[Raised] = field(default_factory=list)
    vitals: Vitals | None = None
    _rows: list[_Row] = field(default_factory=list)

    @property
    def beats(self) -> Beats:
        return Beats.at([row[0] for row in self._rows], [row[1] for row in self._rows])

    @property
    def first_labels(self) -> Beats:
        """The same beats, as they were labelled when first given out."""
        return Beats.at([row[0] for row in self._rows], [row[2] for row in self._rows])

    @property
    def delays_s(self) -> Floats:
        """For each beat, the signal that had followed it when it was first given out."""
        return np.array([row[3] - row[0] for row in self._rows])

    def send(self, length: int) -> None:
        while self.monitor.analysed < length:
            if update := self.monitor.look(length, self.limits):
                self.vitals = update.vitals or self.vitals
                self._keep_beats(update, length / self.rate_hz)
                for condition in update.conditions:
                    self._keep_alert(condition, length / self.rate_hz)

    def play(self, length: int, packet_s: float = 0.25) -> "Replay":
        step = round(packet_s * self.rate_hz)
        for sent in range(self.monitor.analysed + step, length + step, step):
            self.send(min(sent, length))
        return self

    def _keep_beats(self, update: Update, now_s: float) -> None:
        recent: list[_Row] = []
        while self._rows and self._rows[-1][0] >= update.from_s - 2 * SAME_BEAT_S:
            recent.append(self._rows.pop())
        time_s, labels = (np.array([row[column] for row in recent]) for column in (0, 1))
        revision = revise(time_s, labels, update.beats, update.from_s, update.until_s)
        for at, label in zip(revision.relabelled, revision.new_labels, strict=True):
            beat_s, _, first_label, given_s = recent[at]
            recent[at] = (beat_s, int(label), first_label, given_s)
        kept = [row for at, row in enumerate(recent) if at not in revision.dropped]
        added = zip(revision.added.time_s.tolist(), revision.added.label.tolist(), strict=True)
        self._rows += sorted([*kept, *((at_s, label, label, now_s) for at_s, label in added)])

    def _keep_alert(self, condition: Condition, now_s: float) -> None:
        alert = next((a for a in reversed(self.alerts) if condition.continues(a.condition)), None)
        if alert is None:
            self.alerts.append(Raised(condition, now_s, now_s))
            return
        joined = condition.updating(alert.condition)
        if joined.colour is not alert.condition.colour:
            alert.changed_s = now_s
        alert.condition = joined
