"""An admin page saves only what its user changed, and never over an unseen change."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from holter.studies.changes import FROZEN
from holter.studies.models import Patient, Study

_AS_OPENED = "initial-"  # Django's prefix for the hidden copy of a field's first value


class LocksWhileSaving(admin.ModelAdmin[Any]):
    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        """Read again once a signing or another change that is under way has ended."""
        row = super().get_object(request, object_id, from_field)
        if row and request.method == "POST":
            studies = (
                row.studies.all() if isinstance(row, Patient) else Study.objects.filter(pk=row.pk)
            )
            list(studies.select_for_update(no_key=True).order_by("pk").values_list("pk"))
            row.refresh_from_db(from_queryset=self.model.objects.select_for_update(no_key=True))
        return row


class ChangesOnlyForm(forms.ModelForm[Any]):
    """The page carries each value as it was opened, beside what the user made of it."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._refusals: list[tuple[str | None, str]] = []
        for field in self.fields.values():
            field.show_hidden_initial = True

    def full_clean(self) -> None:
        if self.is_bound:
            self._refusals = [(None, text) for text in self._typed_into_frozen_fields()]
            self._merge_with_saved_values()
        super().full_clean()

    def clean(self) -> None:
        super().clean()
        for name, text in self._refusals:
            self.add_error(name, text)

    def _merge_with_saved_values(self) -> None:
        """A field that the user left alone takes the value that it has by now."""
        merged = {key: self.data[key] for key in self.data}
        for name, field in self.fields.items():
            now = _text(field.prepare_value(self.get_initial_for_field(field, name)))
            typed = _text(field.widget.value_from_datadict(self.data, self.files, name))
            opened = _text(self.data.get(_AS_OPENED + name, now))
            if typed == opened:
                merged[name] = now
            elif now not in (opened, typed):
                is_row = isinstance(field, forms.ModelChoiceField)
                shown = _text(getattr(self.instance, name)) if is_row else now
                refusal = (
                    f"Someone has changed this to “{shown}” since you opened the page. "
                    "Save again to replace that with yours."
                )
                self._refusals.append((name, refusal))
            merged[_AS_OPENED + name] = now
        self.data = merged

    def _typed_into_frozen_fields(self) -> Iterator[str]:
        """A study that was signed after the page was opened no longer has those fields."""
        for name in self.data.keys() - self.fields.keys():
            typed, opened = _text(self.data[name]), self.data.get(_AS_OPENED + name)
            if opened is not None and typed != _text(opened):
                yield f"{FROZEN} Not saved, as the {name.replace('_', ' ')}: “{typed}”."


def _text(value: object) -> str:
    return "" if value is None else str(value).replace("\r\n", "\n").strip()
