"""Fields that the upload pages and the admin share.

Dates are text inputs, since a browser's own date input orders day and month by its locale.
"""

from datetime import date, datetime, time
from typing import Any

from django import forms

from analysis.common.clock import date_text
from holter.studies.validation import has_time, parse_moment


class WallClockField(forms.Field):
    """A date and time with no zone: Django's own field refuses the hour that autumn repeats."""

    widget = forms.TextInput({"placeholder": "e.g. 31 Jan 2025 09:30"})
    default_error_messages = {
        "invalid": "Write it as 31 Jan 2025 09:30, or as 2025-01-31 09:30, with the whole year.",
        "no_time": "Give the time as well as the date, as in 31 Jan 2025 09:30.",
    }
    needs_time = True

    def to_python(self, value: Any) -> Any:
        if not (text := str(value or "").strip()):
            return None
        if (moment := parse_moment(text)) is None:
            raise forms.ValidationError(self.error_messages["invalid"])
        if self.needs_time and not has_time(text):
            raise forms.ValidationError(self.error_messages["no_time"])
        return moment

    def prepare_value(self, value: Any) -> Any:
        """As every page shows it, or as it was typed if it cannot be read."""
        try:
            moment = self.to_python(value)
        except forms.ValidationError:
            return value
        if isinstance(moment, datetime):
            return f"{date_text(moment)} {moment:%H:%M:%S}" if not moment.tzinfo else value
        return moment and date_text(moment)


class DayField(WallClockField):
    widget = forms.TextInput({"placeholder": "e.g. 3 Feb 1958"})
    default_error_messages = {
        "invalid": "Write it as 3 Feb 1958, or as 1958-02-03, with the whole year."
    }
    needs_time = False

    def to_python(self, value: Any) -> date | None:
        if (moment := super().to_python(value)) and moment.time() != time():
            raise forms.ValidationError(self.error_messages["invalid"])
        return moment.date() if moment else None


class PacemakerField(forms.TypedChoiceField):
    def __init__(self, **options: Any) -> None:
        choices = [("", "Not known"), ("True", "Yes"), ("False", "No")]
        super().__init__(
            choices=choices, coerce=lambda text: text == "True", empty_value=None, **options
        )
