"""Input that several routes take, checked once."""

from collections.abc import Callable
from datetime import date, datetime, time
from typing import Annotated, Any

from django.core.exceptions import ValidationError
from ninja import Field, Schema
from pydantic import AfterValidator, BeforeValidator, ConfigDict

from holter.studies import validation

UNKNOWN_FIELD = "there is no such field. Check its spelling"


class Strict(Schema):
    """Refuses a field that it does not know, which would otherwise be dropped in silence."""

    model_config = ConfigDict(extra="forbid")


def _storable(text: str) -> str:
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise ValueError("must be Unicode text with no NUL character")
    return text.strip()


def _not_blank(text: str) -> str:
    if not text:
        raise ValueError("must not be blank")
    return text


def _checked_by(validator: Callable[[Any], None]) -> AfterValidator:
    def check(value: Any) -> Any:
        try:
            validator(value)
        except ValidationError as error:
            raise ValueError(error.messages[0].removesuffix(".")) from None
        return value

    return AfterValidator(check)


def _moment(value: object) -> datetime:
    """Pydantic alone would read a number, or text of digits, as seconds since 1970."""
    if isinstance(value, datetime):  # django-ninja validates a form's fields twice
        return value
    if isinstance(value, str) and (moment := validation.parse_moment(value.strip())):
        return moment
    raise ValueError("must be text in ISO 8601, such as 2025-01-31 or 2025-01-31T09:30")


class DayOnly(datetime):
    """The midnight of a date that was sent with no time."""


def _start(value: object) -> datetime:
    moment = _moment(value)
    if isinstance(value, str) and not validation.has_time(value.strip()):
        return DayOnly(moment.year, moment.month, moment.day)
    return moment


def _day(value: object) -> date:
    if (moment := _moment(value)).time() != time():
        raise ValueError("must be a date with no time, such as 1958-02-03")
    return moment.date()


def _not_boolean(value: object) -> object:
    """Pydantic alone would read JSON's `true` as 1, which is some site's number."""
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Text = Annotated[str, AfterValidator(_storable)]
Identifier = Annotated[
    Text,
    Field(max_length=100, description="The clinic's own identifier of the patient."),
    AfterValidator(_not_blank),
]
Name = Annotated[Text, Field(max_length=200)]
Indication = Annotated[Text, Field(max_length=5000)]
Medication = Annotated[Text, Field(max_length=2000)]
Zone = Annotated[str, _checked_by(validation.validate_time_zone)]
Moment = Annotated[datetime, BeforeValidator(_start), _checked_by(validation.validate_start)]
Day = Annotated[date, BeforeValidator(_day)]
BirthDate = Annotated[date, BeforeValidator(_day), _checked_by(validation.validate_birth_date)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Seconds = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False), BeforeValidator(_not_boolean)]
