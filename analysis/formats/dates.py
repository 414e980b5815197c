"""Dates and zones as people write them. What could mean two days is given as both."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # day 0
SPREADSHEET_DAYS = (25569, 73051)  # 1970 to 2099
WIDEST_STAMP = 56
UNIX_YEARS_S = (1e9, 4.1e9)  # 2001 to 2099
_MONTHS = ["jan|ene|gen|jän", "feb|f[eé]v", "mar|mär|mrz|mrt", "apr|avr|abr", "ma[yig]|mei"]
_MONTHS += ["jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ck]t|ott|out", "nov"]
_MONTHS += ["d[eéi][cz]"]
_YEAR_FIRST = re.compile(
    r"(?<!\d)(\d{4})(?:[-/._年년] ?(\d\d?)[-/._月월] ?(\d\d?)|(\d\d)(\d\d))(?!\d)"
)
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
# Only the abbreviations that have one meaning.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2}
_ZONE_HOURS |= {"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
_ZONE_HOURS |= {"edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_OFFSET = r"\s*([-+−])(\d\d?):?(\d\d)?"
_ZONE = re.compile(
    rf"(?i)\s*(?:[ap]\.?m\.?\s*)?[(\[]?(?:(?:utc|gmt)?{_OFFSET}|({'|'.join(_ZONE_HOURS)}))\b"
)
_ZONE_IN_TITLE = re.compile(rf"\b(?:(?i:utc|gmt)|{'|'.join(list(_ZONE_HOURS)[1:]).upper()})\b.*")
_ZONE_NAME = re.compile(r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2}")
_PACKED = r"(\d\d?)[-._]?(\d\d)[-._]?(\d\d)(?:([-.,_])(\d{1,12}))?"
_CLOCKS = [  # each gives hours, minutes, seconds, the mark before their fraction, and the fraction
    r"(?<!\d)(\d{1,6})(?::|h|[時时시] ?)(\d\d?)(?:(?::|[分분] ?)(\d\d?))?(?:([.,:])(\d{1,12}))?",
    rf"(?<=\d[-/.]\d\d[ T_]){_PACKED}",
    rf"(?<=\d{{4}}[ T_]){_PACKED}(?= ?(?:$|[Z+]))",
    r"(?<=^\d{8})T?(\d\d)(\d\d)(\d\d)(?:([.,])(\d{1,12}))?(?!\d)",
    r"^(\d\d?)\.(\d\d)\.(\d\d)([.,])(\d{1,12})$",
]
_MORNING = re.compile(r"(?i)(?<![a-z])a\.? ?m\b|午前|上午|오전")
_AFTERNOON = re.compile(r"(?i)(?<![a-z])p\.? ?m\b|午後|下午|오후")


@dataclass(frozen=True)
class Moment:
    """What a text gives of a date and a time."""

    days: tuple[date, ...] = ()  # two if day and month could be swapped
    clock: time | None = None
    zone: tzinfo | None = None


def moment_in(text: str) -> Moment:
    """Also from a Unix time, or a spreadsheet's day number or fraction of a day."""
    text = unicodedata.normalize("NFKC", text).strip()
    is_number = re.fullmatch(r"\d{1,19}(?:[.,]\d+)?(?:[eE]\+?\d{1,2})?", text) and not is_stamp(
        text
    )
    if is_number and (found := _moment_of_number(float(text.replace(",", ".")))):
        return found
    if is_number or not (clock := find_clock(text)):
        return Moment(tuple(dict.fromkeys(possible_dates(text).values())))
    around = around_clock(text[: clock.start()], text[clock.end() :])
    days = tuple(dict.fromkeys(around.dates.values()))
    with suppress(ValueError):
        hours = (
            int(clock[1]) % 12 + 12 * around.is_pm if around.is_pm is not None else int(clock[1])
        )
        microseconds = int((clock[5] or "0").ljust(6, "0")[:6])
        of_day = time(hours, int(clock[2]), int(clock[3] or 0), microseconds)
        return Moment(days, of_day, around.zone or zone_in(text[clock.end() :]))
    return Moment(days)


def find_clock(text: str) -> re.Match[str] | None:
    return next(filter(None, (re.search(pattern, text) for pattern in _CLOCKS)), None)


def is_stamp(cell: str) -> bool:
    """Whether it holds a clock time. Digits alone do only if they begin with a date."""
    text = cell.strip("\"' ")
    if re.fullmatch(r"\d+(?:[.,]\d+)?", text) and not re.match(r"19|20", text):
        return False
    clock = find_clock(text) if len(text) <= WIDEST_STAMP else None
    return bool(clock and (not text[:14].isdigit() or possible_dates(text[:8])))


class AroundClock(NamedTuple):
    dates: dict[str, date]  # as `possible_dates` gives them
    is_pm: bool | None  # None on a 24-hour clock
    zone: timezone | None


@lru_cache(maxsize=4096)
def around_clock(before: str, after: str) -> AroundClock:
    both = f"{before} {after}"
    is_pm = True if _AFTERNOON.search(both) else False if _MORNING.search(both) else None
    return AroundClock(
        possible_dates(before) or possible_dates(both), is_pm, zone_after_clock(after)
    )


def _moment_of_number(number: float) -> Moment | None:
    for unit_s in (1, 1e-3, 1e-6, 1e-9):
        if UNIX_YEARS_S[0] < number * unit_s < UNIX_YEARS_S[1]:
            moment = datetime.fromtimestamp(number * unit_s, UTC)
            return Moment((moment.date(),), moment.time(), UTC)
    if 0 < number < 1 or SPREADSHEET_DAYS[0] < number < SPREADSHEET_DAYS[1]:
        moment = spreadsheet_moment(number)
        return Moment((moment.date(),) * (number > 1), moment.time() if number % 1 else None)
    return None


def spreadsheet_moment(days: float) -> datetime:
    """To the millisecond, as a spreadsheet keeps it."""
    return SPREADSHEET_EPOCH + timedelta(milliseconds=round(days * 86_400_000))


def zone_in(text: str) -> tzinfo | None:
    """A zone that is named anywhere in a title or a label: UTC, GMT+1, Europe/Berlin."""
    if name := _ZONE_NAME.search(text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name[0])
    found = _ZONE_IN_TITLE.search(re.sub(r"_|(?<=[a-z])(?=U(?:TC|tc)|GMT)", " ", text))
    return zone_after_clock(found[0]) if found else None


def possible_dates(text: str) -> dict[str, date]:
    """By the order in which it was read: "dmy", "mdy", or both if it leaves no doubt."""
    readings: dict[str, tuple[int, int, int]] = {}
    if found := _YEAR_FIRST.search(text):
        year, month, day = (int(part) for part in found.groups() if part)
        readings = dict.fromkeys(["dmy", "mdy"], (year, month, day))
    elif found := _YEAR_LAST.search(text):
        first, second, year = int(found[1]), int(found[3]), _full_year(found[4])
        readings = {"dmy": (year, second, first)}
        readings |= {} if found[2] == "." else {"mdy": (year, first, second)}
    elif (month := _named_month(text)) and len(numbers := re.findall(r"\d{1,4}", text)) >= 2:
        day_text, year_text = sorted(numbers[:2], key=lambda number: len(number) == 4)
        readings = dict.fromkeys(["dmy", "mdy"], (_full_year(year_text), month, int(day_text)))
    dates = {}
    for order, parts in readings.items():
        with suppress(ValueError):
            dates[order] = date(*parts)
    return dates


def certain_date(text: str) -> date | None:
    days = set(possible_dates(text).values())
    return days.pop() if len(days) == 1 else None


def zone_after_clock(text: str) -> timezone | None:
    found = _ZONE.match(text)
    if not found or int(found[2] or 0) > 14:
        return None
    if found[4]:
        return timezone(timedelta(hours=_ZONE_HOURS[found[4].casefold()]))
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(offset if found[1] == "+" else -offset)


def either_day(days: Iterable[date]) -> str:
    return " or ".join(f"{day.day} {day:%B %Y}" for day in days)


def _full_year(text: str) -> int:
    year = int(text)
    return year if len(text) > 2 else year + (1900 if year >= 70 else 2000)


def _named_month(text: str) -> int:
    spellings = enumerate(_MONTHS, 1)
    return next((n for n, each in spellings if re.search(rf"(?i)(?<![a-z])(?:{each})", text)), 0)
