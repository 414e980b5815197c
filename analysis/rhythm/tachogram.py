"""The RR intervals, and which of them may be measured."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.coverage import intervals_in
from analysis.rhythm.episode import Episode

# Times are sample numbers over a rate, so an interval of exactly 2 s may come out a hair short.
SLACK = 1e-6
_AROUND = 4  # intervals on each side, whose mean carries an episode over a stray beat


@dataclass(frozen=True, eq=False)
class Tachogram:
    """Interval i runs from beat i to beat i + 1."""

    time_s: Floats
    label: Ints
    rr_s: Floats
    valid: Flags  # for each interval: it lies wholly in signal where beats can be seen

    @classmethod
    def of(cls, beats: Beats, measurable: Spans) -> Tachogram:
        rr_s = np.diff(beats.time_s)
        valid = intervals_in(measurable, beats.time_s) & (rr_s > 0)
        return cls(beats.time_s, beats.label, rr_s, valid)

    @cached_property
    def sure(self) -> Flags:
        """Valid intervals with no Q beat at either end: an artefact cannot have shortened them."""
        known = self.label != BeatClass.Q
        return np.asarray(self.valid & known[:-1] & known[1:])

    @cached_property
    def _breaks(self) -> Ints:
        return np.flatnonzero(~self.valid)

    @cached_property
    def _sure_before(self) -> tuple[Ints, Floats]:
        count, seconds = np.zeros(len(self.sure) + 1, np.int32), np.zeros(len(self.sure) + 1)
        np.cumsum(self.sure, out=count[1:], dtype=np.int32)
        np.cumsum(self.rr_s * self.sure, out=seconds[1:])
        return count, seconds

    @property
    def local_bpm(self) -> Floats:
        """For each interval, the mean rate of the sure ones around it; NaN if there are none."""

        def around(before: Floats | Ints) -> Floats:
            padded = np.pad(before, _AROUND, mode="edge")
            return np.asarray(padded[2 * _AROUND + 1 :] - padded[: -2 * _AROUND - 1])

        count, seconds = around(self._sure_before[0]), around(self._sure_before[1])
        seconds[count == 0] = np.nan
        count *= 60
        return np.asarray(np.divide(count, seconds, out=seconds))

    def unbroken(self, first: Ints, last: Ints) -> Flags:
        """Is every interval from beat `first` to beat `last` valid?"""
        return np.asarray(self._breaks.searchsorted(first) == self._breaks.searchsorted(last))

    def sure_bpm(self, first: Ints, last: Ints) -> Floats:
        """The mean rate of the sure intervals between two beats; NaN if there are none."""
        count, seconds = (total[last] - total[first] for total in self._sure_before)
        return np.asarray(60 * count / np.where(count > 0, seconds, np.nan))

    def within(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The first beat in a span, and the one after its last."""
        first, after = np.searchsorted(self.time_s, [start_s - SLACK, end_s + SLACK])
        return int(first), int(after)

    def mean_bpm(self, start_s: float, end_s: float) -> float | None:
        first, after = self.within(start_s, end_s)
        inside = slice(first, max(first, after - 1))
        rr_s = self.rr_s[inside][self.valid[inside]]
        return 60 / float(rr_s.mean()) if len(rr_s) else None

    def episode(self, kind: Kind, start_s: float, end_s: float) -> Episode:
        """An episode of any span, with the beats and the rate inside it."""
        if not kind.record.has_beats:
            return Episode(kind, start_s, end_s)
        first, after = self.within(start_s, end_s)
        return Episode(kind, start_s, end_s, after - first or None, self.mean_bpm(start_s, end_s))

    def run_bpm(self, first: Ints, last: Ints) -> Floats:
        """As `sure_bpm`, but of all the intervals where none is sure."""
        sure_bpm, length_s = self.sure_bpm(first, last), self.time_s[last] - self.time_s[first]
        return np.where(np.isnan(sure_bpm), 60 * (last - first) / length_s, sure_bpm)

    def episodes(self, kind: Kind, first: Ints, last: Ints) -> list[Episode]:
        """Episodes from each `first` beat to each `last`, which must be unbroken."""
        if not len(first):
            return []
        start_s, end_s, bpm = self.time_s[first], self.time_s[last], self.run_bpm(first, last)
        columns = (column.tolist() for column in (start_s, end_s, last - first + 1, bpm))
        return [Episode(kind, *row) for row in zip(*columns, strict=True)]

    def fastest_bpm(self, episode: Episode, over_s: float) -> float:
        """The highest mean rate held for `over_s` inside an episode; 0 if it is not that long."""
        if episode.duration_s < over_s - SLACK:
            return 0.0
        begin, after = self.within(episode.start_s, episode.end_s)
        first = np.arange(begin, after)
        last = np.searchsorted(self.time_s, self.time_s[first] + over_s - SLACK)
        bpm = self.sure_bpm(first[last < after], last[last < after])
        return float(np.nanmax(bpm, initial=episode.mean_bpm or 0.0))
