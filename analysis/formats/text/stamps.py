"""Clock times and date-times in any usual spelling, parsed a column at a time.

Cells that differ only in their digits have one shape. A pattern finds the clock in the shape, its
digits are read as arrays, and the rest (date, AM or PM, zone) is parsed once for each change.
"""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Floats
from analysis.formats.dates import AroundClock, around_clock, find_clock

DAY_S = 86400


class StampReader:
    """Gives seconds from the midnight before the first stamp. One reader serves one column."""

    def __init__(self) -> None:
        self.first_dates: dict[str, date] = {}
        self.zone: timezone | None = None
        self.has_hours = False

    def moment(self, time_s: float) -> datetime | None:
        """None unless the column has dates, and they can be read in one way only."""
        days = set(self.first_dates.values())
        with suppress(OverflowError, ValueError):
            if len(days) == 1:
                return datetime.combine(days.pop(), time(), self.zone) + timedelta(seconds=time_s)
        return None

    def seconds(self, cells: NDArray[np.bytes_]) -> Floats:
        """NaN for a cell with no clock in it."""
        width = max(int(np.strings.str_len(cells).max(initial=1)), 1)
        text = cells.astype(f"S{width}").view(np.uint8).reshape(len(cells), width)
        shapes = np.where(text - np.uint8(48) < 10, np.uint8(48), text).view(f"S{width}").ravel()
        time_s = np.full(len(cells), np.nan)
        groups = [np.arange(len(cells))]
        if (shapes != shapes[:1]).any():
            order = np.argsort(shapes, kind="stable")
            groups = np.split(order, np.flatnonzero(shapes[order][1:] != shapes[order][:-1]) + 1)
        for rows in sorted(filter(len, groups), key=lambda rows: rows[0]):
            if clock := find_clock(shapes[rows[0]].decode("latin-1")):
                time_s[rows] = self._of_one_shape(text[rows], clock)
        return time_s

    def _of_one_shape(self, text: NDArray[np.uint8], clock: re.Match[str]) -> Floats:
        def number(group: int) -> Floats:
            first, after = clock.span(group)
            digits = text[:, max(first, 0) : max(after, 0)] - np.uint8(48)
            return np.asarray(digits @ 10.0 ** np.arange(after - first)[::-1])

        first, second, third = number(1), number(2), number(3)
        places = len(clock[5] or "")
        time_s = number(5) / 10.0 ** (max(places, 3) if clock[4] == ":" else places)
        around = np.delete(text, slice(*clock.span()), axis=1)
        changes = np.flatnonzero((around[1:] != around[:-1]).any(axis=1)) + 1
        for start, end in pairwise([0, *changes.tolist(), len(text)]):
            cell, rows = text[start].tobytes().rstrip(b"\0"), slice(start, end)
            before = cell[: clock.start()].decode(errors="replace")
            context = around_clock(before, cell[clock.end() :].decode(errors="replace"))
            time_s[rows] += self._shift_s(context, before)
            if clock[3] or (not clock[5] and (context.dates or context.is_pm is not None)):
                hours = (
                    first[rows] if context.is_pm is None else first[rows] % 12 + 12 * context.is_pm
                )
                time_s[rows] += hours * 3600 + second[rows] * 60 + third[rows]
                self.has_hours = True
            else:
                time_s[rows] += first[rows] * 60 + second[rows]
        return time_s

    def _shift_s(self, context: AroundClock, before: str) -> float:
        """From the midnight, in the first cell's zone, that began the first cell's day."""
        if not self.first_dates:
            self.first_dates, self.zone = context.dates, context.zone
        shift = timedelta(self._days_since_first(context.dates))
        if not context.dates and (
            days := re.search(r"(\d{1,5}) ?d(?:ays?)?\b|^\W*(\d{1,3})\.$", before)
        ):
            shift = timedelta(int(days[1] or days[2]))
        if context.zone and self.zone:
            shift += self.zone.utcoffset(None) - context.zone.utcoffset(None)
        return shift.total_seconds()

    def _days_since_first(self, dates: dict[str, date]) -> int:
        """Where day and month could be swapped, the reading that moves less is the true one."""
        first = self.first_dates
        moves = {order: (dates[order] - first[order]).days for order in first if order in dates}
        if not moves:
            return 0
        days = min(moves.values(), key=abs)
        self.first_dates = {order: first[order] for order, move in moves.items() if move == days}
        return days
