"""Which column of a table tells the time, in what unit, and so the sampling rate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats import dates, limits
from analysis.formats.channels import Channel, Kind, kind_of
from analysis.formats.dates import SPREADSHEET_DAYS, UNIX_YEARS_S
from analysis.formats.text.layout import Column, Holds
from analysis.formats.text.ordering import Orderer, Rows
from analysis.formats.text.rows import Table, is_blank_row
from analysis.formats.text.stamps import DAY_S, StampReader
from analysis.formats.text.timeline import cadence_s, rate_of, tidy_rate
from analysis.formats.wording import start_not_taken

_UNITS_S = {
    r"ns|nsecs?|nano\w*": 1e-9,
    r"[uµμ]s|[uµμ]secs?|mi[ck]ro\w*": 1e-6,
    r"ms|msecs?|milli\w*": 1e-3,
    r"s|secs?|sek\w*|second\w*|segundos": 1.0,
    r"min|minut\w*": 60.0,
    r"h|hours?|stunden": 3600.0,
    r"days?": float(DAY_S),
}
_UNIT_NAMES = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SAYS_TIME = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|stamp|elapsed|epoch|date|^ts?\b|время|时间"
)
_USUAL_HZ = (limits.SLOWEST_HZ, 5000)


@dataclass(frozen=True)
class Clock:
    columns: tuple[int, ...]  # a stamp may be parted into date, time, and AM or PM
    unit_s: float | None  # None for stamps
    origin: float = 0.0  # taken off first, to keep the precision of large numbers
    wraps_s: tuple[float, ...] = ()
    wraps_daily: bool = False
    is_descending: bool = False
    is_counter: bool = False  # numbers the samples: it shows gaps, but not the rate
    rate_hz: float = np.nan
    tick_s: float = np.inf
    start: datetime | None = None
    warning: str = ""
    zone: tzinfo | None = None  # that its title names
    time_of_day_s: float | None = None  # of the first row, if the stamps have no date

    def reader(self) -> Callable[[Table], Floats]:
        """For the tables of one pass through the file, in order."""
        if (unit_s := self.unit_s) is not None:
            return lambda table: (table.numbers(self.columns)[:, 0] - self.origin) * unit_s
        stamps = StampReader()
        return lambda table: stamps.seconds(table.joined_text(self.columns))

    def orderer(self) -> Orderer:
        return Orderer(self.wraps_s, self.wraps_daily)


def timed_rows(time_s: Floats, values: Floats, before_s: float = np.nan) -> Rows:
    """A row with samples and no time belongs to the packet of the row before."""
    is_blank = np.isnan(time_s)
    if not is_blank.any():
        return Rows(time_s, values)
    latest = np.maximum.accumulate(np.where(is_blank, 0, np.arange(1, len(time_s) + 1)))
    rows = Rows(np.r_[before_s, time_s][latest], values)
    return rows[~np.isnan(rows.time_s) & ~(is_blank & is_blank_row(values))]


def rises(values: Floats) -> bool:
    """Whether a column runs one way, as only times and counters do."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    return max(ups, downs) >= 3 and min(ups, downs) <= 0.05 * max(ups, downs)


def is_time_column(title: Channel, values: Floats) -> bool:
    if kind_of(title) is Kind.ECG:  # or an index called "i", or the times in a matrix of ECG
        return bool(len(values) > 100 and (np.diff(values) > 0).all())
    known = values[np.isfinite(values)]
    is_shuffled = len(known) > 100 and rises(known[:: len(known) // 50])
    return rises(values) or (is_shuffled and bool(_SAYS_TIME.search(title.name.casefold())))


def find_clocks(
    columns: Sequence[Column],
    titles: Sequence[Channel],
    head: Table,
    values: Floats,
    stated_hz: float | None,
) -> list[Clock]:
    """Every column that can serve, the finest first."""
    clocks = []
    for at, column in enumerate(columns):
        if column.holds is Holds.STAMPS:
            clocks.append(_stamp_clock(columns, at, head))
        elif column.holds is Holds.NUMBERS and is_time_column(titles[at], head.cells[at]):
            clocks += _number_clocks(at, titles[at], head.numbers([at])[:, 0], stated_hz)
    if any(re.fullmatch(r"(?i)min(?:utes?)?", title.name) for title in titles):
        clocks = [replace(clock, wraps_s=(*clock.wraps_s, 60.0)) for clock in clocks]
    titled = [" ".join(f"{titles[at].name} {titles[at].unit}" for at in c.columns) for c in clocks]
    clocks = [
        replace(c, zone=dates.zone_in(title)) for c, title in zip(clocks, titled, strict=True)
    ]
    measured = [_measured(clock, head, values, stated_hz) for clock in clocks]
    return sorted(measured, key=lambda clock: (clock.is_counter, round(min(clock.tick_s, 1e6), 3)))


def _stamp_clock(columns: Sequence[Column], at: int, head: Table) -> Clock:
    holds = [column.holds for column in columns]
    parts = [holds.index(Holds.DATES)] if Holds.DATES in holds else []
    parts += [at, at + 1] if holds[at + 1 : at + 2] == [Holds.HALF_DAYS] else [at]
    stamps = StampReader()
    time_s = stamps.seconds(head.joined_text(parts))
    known = time_s[~np.isnan(time_s)]
    first_s = float(known[:50].min()) if len(known) else None
    start, days = None if first_s is None else stamps.moment(first_s), stamps.first_dates.values()
    warning = start_not_taken(f"The first date may be {dates.either_day(days)}") * (
        len(set(days)) > 1
    )
    # An hour's fall is the end of summer time, or the wrap of minutes and seconds.
    wraps_s = (3600.0, DAY_S / 2, float(DAY_S))
    wraps_daily = stamps.has_hours and not stamps.first_dates
    clock = Clock(tuple(parts), None, 0.0, wraps_s, wraps_daily, start=start, warning=warning)
    return replace(clock, time_of_day_s=first_s if wraps_daily else None)


def _number_clocks(at: int, title: Channel, raw: Floats, stated_hz: float | None) -> list[Clock]:
    known = raw[~np.isnan(raw)]
    if len(known) < 3:
        return []
    first = float(np.median(known[:5]))
    steps = np.abs(np.diff(known))
    words = re.sub(
        r"(?<=[a-z])(?<!\b[mnuµμ])(?=[A-Z])", " ", f"{title.name} {title.unit}"
    ).casefold()
    words = re.sub(r"[\W_]+", " ", words)
    named = [s for unit, s in _UNITS_S.items() if re.search(rf"\b(?:{unit})\b", words)]
    unix = [s for s in (1.0, *_UNIT_NAMES) if UNIX_YEARS_S[0] < first * s < UNIX_YEARS_S[1]]
    # Rows for each unit, coarsely: enough to tell units that lie a thousand apart.
    stride = max(len(raw) // 40, 1)
    spans = np.abs(np.diff(raw[~np.isnan(raw)][:: max(stride * len(known) // len(raw), 1)]))
    per_unit = stride / float(np.median(spans[spans > 0])) if (spans > 0).any() else np.nan
    says_time = bool(_SAYS_TIME.search(words))
    if not named and not (unix and says_time) and np.mean(steps == 1) > 0.9 and per_unit < 1.5:
        return [Clock((at,), 1 / stated_hz, first, is_counter=True)] if stated_hz else []

    low, high = (0.9 * stated_hz, 1.1 * stated_hz) if stated_hz else _USUAL_HZ
    units = [*unix, 1.0, *_UNIT_NAMES, float(DAY_S)]
    fitting = [unit_s for unit_s in units if low <= per_unit / unit_s <= high]
    is_count = (
        not (says_time or named or unix)
        and np.mean(steps <= 1) > 0.9
        and known[0] % 1 == 0
        and (steps % 1 == 0).all()
    )
    if is_count or not (named or fitting or says_time):
        return []  # such as a count of packets
    unit_s = (named or fitting or unix or [1.0])[0]
    span = float(np.ptp(known))
    if span * unit_s <= 1 and (np.diff(known) < -span / 2).sum() > 1:
        return []  # the fraction of a second, whose whole is in another column
    start, warning = None, ""
    earliest = float(known[0]) if abs(known[0] - first) * unit_s < 1 else first
    if unit_s in unix:
        start = datetime.fromtimestamp(earliest * unit_s, UTC)
    elif unit_s == DAY_S and SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1]:
        start = dates.spreadsheet_moment(earliest)
    elif not named and not stated_hz and unit_s in _UNIT_NAMES:
        warning = f"“{title.name}” has no unit, and was read as time in {_UNIT_NAMES[unit_s]}."
    wraps_s = (float(DAY_S), *(unit_s * 2.0**bits for bits in (16, 24, 31, 32)))
    return [Clock((at,), unit_s, first, wraps_s, start=start, warning=warning)]


def _measured(clock: Clock, head: Table, values: Floats, stated_hz: float | None) -> Clock:
    time_s = clock.reader()(head)
    steps = np.diff(time_s[~np.isnan(time_s)])
    is_descending = (steps < 0).sum() > 4 * (steps > 0).sum()
    rows = timed_rows(time_s, values)
    if is_descending:
        # Its start lies at the file's far end, which has not been read.
        warning = start_not_taken("The rows run from newest to oldest") if clock.start else ""
        clock = replace(clock, is_descending=True, start=None, time_of_day_s=None, warning=warning)
        rows = rows[::-1]
    ordered = [each.time_s for each in clock.orderer().ordered([rows])]
    time_s = np.concatenate([np.empty(0), *ordered])
    rate_hz = rate_of(time_s)
    if np.isfinite(rate_hz):
        rate_hz = (
            stated_hz if clock.is_counter and stated_hz else tidy_rate(rate_hz, time_s, stated_hz)
        )
    return replace(clock, rate_hz=rate_hz, tick_s=cadence_s(time_s))
