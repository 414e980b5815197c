"""The dates, start times and zones that are accepted, from a page, the admin, the API or a file."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone

EARLIEST_YEAR = 1880  # nobody born before it lived to wear a digital recorder
CLOCK_ERROR = timedelta(days=1)  # how far ahead a start can be when only its zone is wrong

# Python's own parser takes any character between the date and the time, even a digit.
_ISO_8601 = re.compile(r"\d{4}-?\d\d-?\d\d([Tt _]\d.*)?")
_WITH_MONTH_NAME = [
    f"%d {month} %Y{time}" for month in ("%b", "%B") for time in ("", " %H:%M", " %H:%M:%S")
]


def parse_moment(text: str) -> datetime | None:
    """ISO 8601, or as pages show it: `3 Feb 1958 09:30`. None for anything else.

    `3/2/58` leaves both the month and the century open, and a bare number is not a date.
    """
    with suppress(ValueError):
        if _ISO_8601.fullmatch(text):
            return datetime.fromisoformat(text.upper())
    for layout in _WITH_MONTH_NAME:
        with suppress(ValueError):
            return datetime.strptime(text, layout)
    return None


def has_time(text: str) -> bool:
    """Of text that `parse_moment` reads, which takes a date alone for its midnight."""
    return bool(re.search(r":|^[\d-]{8,10}[Tt _]\d", text))


def in_zone(start: datetime, zone: str) -> datetime:
    """A time with no offset is by the clock of `zone`, or else of the clinic."""
    return start if start.tzinfo else start.replace(tzinfo=ZoneInfo(zone or settings.TIME_ZONE))


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def validate_time_zone(name: str) -> None:
    if name and name not in time_zones():
        raise ValidationError("Give a zone by its IANA name, such as Europe/Paris.")


def validate_birth_date(born: date) -> None:
    if problem := birth_date_problem(born):
        raise ValidationError(problem)


def validate_start(start: datetime) -> None:
    if problem := start_problem(start, timezone.now()):
        raise ValidationError(problem)


def birth_date_problem(born: date) -> str:
    """Empty if there is none."""
    if born.year < EARLIEST_YEAR:
        return f"The date of birth is before {EARLIEST_YEAR}. Check the year."
    if born > timezone.localdate():
        return "The date of birth is in the future. Check the year."
    return ""


def start_problem(start: datetime, uploaded_at: datetime) -> str:
    """Empty if there is none."""
    if start.year < EARLIEST_YEAR:
        return f"The start is before {EARLIEST_YEAR}. Check the year."
    if in_zone(start, "") > uploaded_at + CLOCK_ERROR:
        return "The start is in the future. Check the date."
    return ""
