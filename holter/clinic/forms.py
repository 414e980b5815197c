"""The admin's forms: the letterhead, and one field for each threshold."""

from typing import Any

from django import forms

from analysis.errors import InputError
from analysis.report.letterhead import LARGEST_LOGO_BYTES, prepared_logo
from analysis.thresholds import SETTINGS, Setting, Thresholds
from holter.clinic.models import Clinic


def _field(setting: Setting) -> forms.IntegerField:
    return (forms.IntegerField if setting.whole else forms.FloatField)(
        label=f"{setting.label} ({setting.unit})",
        min_value=int(setting.lowest),
        max_value=int(setting.highest),
        help_text=f"Default: {setting.default:g}",
    )


class LetterheadForm(forms.ModelForm):  # type: ignore[type-arg]
    new_logo = forms.FileField(required=False, help_text="PNG or JPEG, up to 5 MB.")
    remove_logo = forms.BooleanField(required=False)

    def clean_new_logo(self) -> bytes:
        upload = self.cleaned_data["new_logo"]
        try:
            return prepared_logo(upload.read(LARGEST_LOGO_BYTES + 1)) if upload else b""
        except InputError as error:
            raise forms.ValidationError(str(error)) from None

    def clean(self) -> None:
        super().clean()
        if not self.errors and (self.cleaned_data["new_logo"] or self.cleaned_data["remove_logo"]):
            self.instance.logo = self.cleaned_data["new_logo"]


class ClinicForm(LetterheadForm):
    class Meta:
        model = Clinic
        fields = ["name", "address", "paper", "phrases", "keep_recordings_days"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.update(Thresholds.from_mapping(self.instance.thresholds).as_mapping())

    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        given = self.cleaned_data
        changed = {s.name: given[s.name] for s in SETTINGS if given[s.name] != s.default}
        try:
            Thresholds.from_mapping(changed)
        except InputError as error:
            raise forms.ValidationError(_with_labels(str(error))) from None
        self.instance.thresholds = changed


ClinicForm.declared_fields.update({setting.name: _field(setting) for setting in SETTINGS})
ClinicForm.base_fields.update(ClinicForm.declared_fields)


def _with_labels(message: str) -> str:
    labels = {setting.name: f"“{setting.label}”" for setting in SETTINGS}
    return " ".join(labels.get(word, word) for word in message.split())
