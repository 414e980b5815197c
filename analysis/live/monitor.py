"""Follows one stream. Its time and memory do not grow with the stream's length.

The stream is cut into spans of a few seconds, and each is read as a chunk of a recording is, once
enough signal has followed it. What lies after the last of them is provisional, and is read again
every second or two. The rhythm is read from the spans of the last minutes and the provisional
one. In between, only the newest beats are labelled.
"""

from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.findings.age import Age, limits_for
from analysis.formats.recording import Header
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import RhythmName
from analysis.live.checking import Checker
from analysis.live.conditions import Condition, one_for_each_event
from analysis.live.revision import SAME_BEAT_S
from analysis.live.rules import SURE_AFTER_S, find_conditions
from analysis.live.update import Update
from analysis.live.vitals import Vitals, vitals_at
from analysis.live.window import Received, SignalWindow
from analysis.model.loading import DEFAULT_MODEL, Model
from analysis.pipeline.seams import join_spans
from analysis.pipeline.span import analyse_span, label_span
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.pacing import with_stated_pacing
from analysis.rhythm.stage import Rhythm
from analysis.signal.chunks import MARGIN_S
from analysis.signal.faults import Fault
from analysis.signal.store import SHORTEST_S
from analysis.thresholds import Thresholds

HISTORY_S = 300.0  # what the rhythm is read from
REVISED_S = 120.0  # how far back a label may change, as when AF turns out to have begun there
_AFTER_BEAT_S = 0.2  # of signal, before a beat is labelled: the rest of its QRS
_FIRST_LOOK_S = 1.0
_RHYTHM_EVERY_S = 1.0
_CALM_RHYTHM_EVERY_S = 2.0  # while the newest beats are neither ventricular, fast nor slow
_CALM_RR_S = (0.4, 1.5)
_CALM_LABELS = (BeatClass.N, BeatClass.S, BeatClass.PACED)
_LONGEST_WAIT_S = 0.45  # between looks while no beat is due; an early one waits so long at most
_DUE_FROM = 0.9  # of the shortest of the last intervals
_SPAN_S = 10.0  # also the least signal that follows a span before it is settled
_LONGEST_SPAN_S = 120.0  # when catching up
_WINDOW_S = 30.0  # ten seconds would lose a tenth of the S beats
# Beats are judged against the usual one. So that a long VT or asystole does not become the usual,
# the window reaches back over several times its length.
_WINDOW_TO_EPISODE, _LONGEST_WINDOW_S = 3, 180.0
_UNUSUAL = (Kind.VF, Kind.VT, Kind.IDIOVENTRICULAR, Kind.PAUSE)


class Monitor:
    analysed: int  # samples
    _settled_s: float  # where the last settled span ends
    _rhythm_read_s: float
    _next_look_s: float
    _window_s: float

    def __init__(
        self, header: Header, received: Received, model: Model = DEFAULT_MODEL, from_s: float = 0.0
    ) -> None:
        """`from_s` is where an earlier monitor left off."""
        self._header, self._received, self._model = header, received, model
        self._window = SignalWindow(header, received)
        self._start_again(from_s - HISTORY_S)

    def look(self, length: int, limits: Thresholds) -> Update | None:
        """Analyse on, given that samples up to `length` have been sent. None if it waits for more.

        Far behind, it goes only part of the way: call it until `analysed` is `length`.
        """
        now_s = length / self._header.rate_hz
        if now_s - self._settled_s > _LONGEST_SPAN_S + _SPAN_S:
            return self._catch_up(length, limits)
        self.analysed = length
        if now_s < self._next_look_s:
            return None
        # Held whatever this look reads, so that nothing is fetched twice.
        self._hold(min(self._settled_s - self._margin_s, now_s - self._window_s), length)
        every_s = _CALM_RHYTHM_EVERY_S if self._is_calm else _RHYTHM_EVERY_S
        if now_s - self._rhythm_read_s < every_s - 1e-6:
            return self._label_newest(now_s)

        from_s, until_s = self._settled_s, now_s - _AFTER_BEAT_S
        if now_s >= max(self._settled_s + 2 * _SPAN_S, _WINDOW_S):
            from_s = min(from_s, now_s - REVISED_S)
            self._settle(now_s - _SPAN_S)
        margin_s = self._window_s - (now_s - self._settled_s)
        newest = self._read(until_s, max(margin_s, _AFTER_BEAT_S))  # forward to the last sample
        self._rhythm_read_s = now_s
        return self._judge(join_spans([*self._history, newest]), from_s, limits)

    def go_back(self, first: int) -> None:
        """Samples from `first` on have changed, since a packet came late."""
        time_s = first / self._header.rate_hz
        self._window.forget_from(first)
        self.analysed = min(self.analysed, first)
        self._rhythm_read_s, self._next_look_s = -np.inf, _FIRST_LOOK_S
        if time_s >= self._settled_s:
            return
        while self._spans and self._spans[-1].duration_s > time_s - SAME_BEAT_S:
            self._spans.pop()
        if self._spans:
            self._join_history()
        else:
            self._start_again(time_s - REVISED_S)

    def _start_again(self, start_s: float) -> None:
        self._start_s = self._settled_s = max(start_s, 0.0)
        self._spans: deque[Reading] = deque()
        self._history: list[Reading] = []  # the spans joined, if there are any
        self._is_calm, self._next_look_s = False, _FIRST_LOOK_S
        self._seen: list[Condition] = []
        self._vf: Condition | None = None  # the latest
        read = partial(analyse_span, model=self._model, margin_s=0)
        self._checker = Checker(self._window, read)
        self._vitals = Vitals(None, RhythmName.UNDETERMINED)
        self._window_s, self._longest_until_s = _WINDOW_S, 0.0
        self._rhythm_read_s = -np.inf
        self.analysed = round(self._settled_s * self._header.rate_hz)

    @property
    def _margin_s(self) -> float:
        return max(self._window_s, MARGIN_S)

    def _hold(self, start_s: float, after: int) -> None:
        self._window.move(max(int(start_s * self._header.rate_hz), 0), after)

    def _catch_up(self, length: int, limits: Thresholds) -> Update:
        rate_hz = self._header.rate_hz
        signal_s = self._received.next_present(round(self._settled_s * rate_hz)) / rate_hz
        if signal_s - self._settled_s > HISTORY_S:  # nothing is read across such a gap
            self._start_again(signal_s - _SPAN_S)
            return Update(self._settled_s, self._settled_s, Beats.at([]), self._vitals)
        from_s, end_s = self._settled_s, self._settled_s + _LONGEST_SPAN_S
        self._hold(from_s - self._margin_s, min(round((end_s + MARGIN_S) * rate_hz), length))
        self._settle(end_s)
        self.analysed, self._rhythm_read_s = round(end_s * rate_hz), -np.inf
        return self._judge(self._history[0], from_s - REVISED_S / 2, limits)

    def _read(self, end_s: float, margin_s: float) -> Reading:
        """From the last settled span on.

        Half a minute of a broad, smooth rhythm can pass for a signal that is no ECG, and the VF
        that follows would be dismissed with it. So that is judged only on the longest window.
        """
        span = analyse_span(self._window, self._settled_s, end_s, self._model, margin_s)
        if not any(each.fault is Fault.OTHER_SIGNAL for each in span.faults):
            return span
        self._longest_until_s = end_s + _LONGEST_WINDOW_S
        if self._window_s == _LONGEST_WINDOW_S:
            return span
        self._window_s = _LONGEST_WINDOW_S
        self._hold(self._settled_s - _LONGEST_WINDOW_S, self._window.length)
        return self._read(end_s, _LONGEST_WINDOW_S)

    def _settle(self, end_s: float) -> None:
        self._spans.append(self._read(end_s, self._margin_s))
        while self._spans[0].duration_s < end_s - HISTORY_S:
            self._start_s = self._spans.popleft().duration_s
        self._join_history()

    def _join_history(self) -> None:
        joined, last = join_spans(self._spans), self._spans[-1]
        overhang = last.beats[last.beats.time_s > last.duration_s]  # the next join needs these
        self._history = [replace(joined, beats=Beats.joined([joined.beats, overhang]))]
        self._settled_s = last.duration_s

    def _label_newest(self, now_s: float) -> Update:
        from_s = max(self._rhythm_read_s - _AFTER_BEAT_S - SAME_BEAT_S, 0)
        until_s = now_s - _AFTER_BEAT_S
        if self._vitals.rhythm is RhythmName.VF:
            return Update(until_s, until_s, Beats.at([]))
        start_s = until_s - SURE_AFTER_S
        margin_s = self._window_s - (now_s - start_s)
        beats = label_span(self._window, start_s, until_s, self._model, margin_s)
        if self._vitals.rhythm in (RhythmName.AF, RhythmName.FLUTTER):  # no S beats are counted
            label = np.where(beats.label == BeatClass.S, np.uint8(BeatClass.N), beats.label)
            beats = replace(beats, label=label)
        self._plan_next_look(beats, until_s)
        return Update(from_s, until_s, beats.between(from_s - SAME_BEAT_S, until_s))

    def _judge(self, reading: Reading, from_s: float, limits: Thresholds) -> Update:
        from_s, until_s = max(from_s, self._start_s), reading.duration_s
        limits = limits_for(Age.of(self._header), limits)
        reading = with_stated_pacing(reading, self._header)
        rhythm = self._checker.rhythm_of(reading, limits)
        self._vitals = vitals_at(until_s, rhythm, limits)
        if until_s > self._longest_until_s:
            self._window_s = _window_for(rhythm, until_s)
        found = find_conditions(reading, rhythm, self._header, self._start_s, limits)
        found = one_for_each_event(found)
        self._vf = next((each for each in reversed(found) if each.kind == Kind.VF), self._vf)
        found = [each for each in found if not (self._vf and each.is_part_of(self._vf))]
        found = [each for each in found if each.end_s >= from_s and until_s >= SHORTEST_S]
        sure = tuple(each for each in found if self._is_sure(each, until_s))
        self._seen = found
        self._plan_next_look(rhythm.beats, until_s)
        beats = rhythm.beats.between(from_s - SAME_BEAT_S, until_s)
        return Update(from_s, until_s, beats, self._vitals, sure)

    def _plan_next_look(self, beats: Beats, until_s: float) -> None:
        newest = beats.between(until_s - SURE_AFTER_S, until_s)
        self._is_calm = _is_calm(newest, until_s)
        if self._is_calm:
            due_s = newest.time_s[-1] + _DUE_FROM * np.diff(newest.time_s).min()
            self._next_look_s = min(due_s, until_s + _LONGEST_WAIT_S) + _AFTER_BEAT_S

    def _is_sure(self, condition: Condition, until_s: float) -> bool:
        """The newest labels may yet change, so what is not red must be seen twice."""
        return (
            condition.colour is Colour.RED
            or condition.end_s <= until_s - SURE_AFTER_S
            or any(condition.continues(earlier) for earlier in self._seen)
        )


def _is_calm(newest: Beats, until_s: float) -> bool:
    rr_s, (shortest_s, longest_s) = np.diff(newest.time_s, append=until_s), _CALM_RR_S
    is_usual_rate = len(newest) > 1 and rr_s[:-1].min() >= shortest_s and rr_s.max() <= longest_s
    return bool(is_usual_rate and np.isin(newest.label, _CALM_LABELS).all())


def _window_for(rhythm: Rhythm, until_s: float) -> float:
    unusual = rhythm.spans_of(*_UNUSUAL).bridged(_SPAN_S)
    is_recent = unusual.end_s > until_s - _SPAN_S
    length_s = float(np.sum((unusual.end_s - unusual.start_s)[is_recent]))
    return min(_WINDOW_S + _WINDOW_TO_EPISODE * round(length_s), _LONGEST_WINDOW_S)
