"""From seconds into a recording to the time on the patient's clock."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property

import numpy as np

from analysis.common.arrays import Floats

HOUR_S = 3600
DAY_S = 86400
# Not strftime's names, which follow the process's locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def date_text(day: date, year: bool = True) -> str:
    """`6 Jan 2025`, which no country reads as another day."""
    return f"{day.day} {_MONTHS[day.month - 1]}" + f" {day.year}" * year


def in_zone(start: datetime | None, zone: tzinfo | None) -> datetime | None:
    """A start that states its own zone keeps its moment, and any other its clock time."""
    if not (start and zone):
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


@dataclass(frozen=True)
class Clock:
    """Follows daylight saving if `start` has a zone. With no start, it shows elapsed time."""

    start: datetime | None
    duration_s: float

    def at(self, time_s: float) -> datetime | None:
        """None if there is no start, or the calendar has no such day."""
        if self.start is None:
            return None
        try:
            elapsed = timedelta(seconds=float(time_s))
            if self.start.tzinfo is None:
                return self.start + elapsed
            # Python adds to a zoned time by its wall clock, which is an hour out after a change.
            return (self.start.astimezone(UTC) + elapsed).astimezone(self.start.tzinfo)
        except OverflowError:
            return None

    def wall_s(self, time_s: float) -> float:
        """Seconds since the clock's last midnight, or since the start if there is no clock."""
        if (moment := self.at(time_s)) is None:
            return time_s
        return moment.hour * HOUR_S + moment.minute * 60 + moment.second + moment.microsecond / 1e6

    def is_night(self, time_s: float, from_h: float, until_h: float) -> bool:
        """False if there is no clock."""
        is_known = self.at(time_s) is not None
        return is_known and not until_h <= self.wall_s(time_s) / HOUR_S < from_h

    def day_number(self, time_s: float) -> int:
        """Midnights passed since the start, or whole days if there is no clock."""
        first, moment = self.at(0), self.at(time_s)
        return (moment.date() - first.date()).days if first and moment else int(time_s // DAY_S)

    @cached_property
    def hour_edges_s(self) -> Floats:
        """The start, each full hour of the clock, and the end."""
        edges = [0.0]
        while edges[-1] < self.duration_s or len(edges) < 2:
            edges.append(round(edges[-1] + HOUR_S - self.wall_s(edges[-1]) % HOUR_S, 6))
        return np.minimum(edges, self.duration_s)

    @cached_property
    def change_s(self) -> float | None:
        """The first full hour by which the clocks have gone forward or back."""
        if self.start is None or self.start.tzinfo is None:
            return None
        offsets = [(edge, m.utcoffset()) for edge in self.hour_edges_s if (m := self.at(edge))]
        return next((float(edge) for edge, offset in offsets if offset != offsets[0][1]), None)

    def time(self, time_s: float, seconds: bool = True) -> str:
        """`14:03:22`, with the zone if the clocks change; `+14:03:22` for elapsed time."""
        whole = int(abs(self.wall_s(time_s)))
        text = f"{whole // HOUR_S:02}:{whole // 60 % 60:02}" + f":{whole % 60:02}" * seconds
        if (moment := self.at(time_s)) is None:
            return f"{'−' if time_s < 0 else '+'}{text}"
        return text if self.change_s is None else f"{text} {moment.tzname()}"

    def day(self, time_s: float, year: bool = False) -> str:
        """`6 Jan`, or `Day 1` if there is no clock."""
        if (moment := self.at(time_s)) is None:
            return f"Day {self.day_number(time_s) + 1}"
        return date_text(moment, year)

    def dated_time(self, time_s: float, seconds: bool = True) -> str:
        """The time, after its date if the recording passes midnight."""
        days = self.day_number(self.duration_s) or self.day_number(time_s)
        dated = self.at(time_s) is not None and days != 0
        return f"{self.day(time_s)} " * dated + self.time(time_s, seconds)

    def brief(self, time_s: float) -> str:
        """A dated time to the minute, unless the recording is too short for that to place it."""
        return self.dated_time(time_s, seconds=self.duration_s < HOUR_S)

    def iso(self, time_s: float) -> str | None:
        moment = self.at(time_s)
        return moment.isoformat(timespec="milliseconds") if moment else None

    @property
    def start_iso(self) -> str | None:
        """As a file gives it: with a fraction of a second only if it has one."""
        start = self.iso(0)
        return start and start.replace(".000", "")

    @property
    def note(self) -> str:
        """What a reader must know to take the times rightly."""
        if self.start is None:
            return "The start time is unknown: times are elapsed time (+h:min:s)."
        if self.start.tzinfo is None:
            return "Times are by the recorder's clock."
        if self.change_s is None:
            return f"Times are in {self.start.tzinfo}."
        return f"Times are in {self.start.tzinfo}; the clocks changed on {self.day(self.change_s)}."
