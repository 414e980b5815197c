"""What users say of an upload."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.diary import LARGEST_BYTES, DiaryLine, diary_in_text
from analysis.formats.options import ReadOptions
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site
from holter.intake.admission import StudyDetails
from holter.studies.form_fields import DayField, PacemakerField, WallClockField
from holter.studies.models import REFERRAL_FIELDS, Sex
from holter.studies.validation import validate_birth_date, validate_start, validate_time_zone


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> "list[UploadedFile[Any]]":
        return [file for each in data or [] if (file := forms.FileField.clean(self, each))]


class PatientForm(forms.Form):
    patient_id = forms.CharField(label="Patient ID", max_length=100, required=False)
    name = forms.CharField(max_length=200, required=False)
    birth_date = DayField(label="Date of birth", required=False, validators=[validate_birth_date])
    sex = forms.ChoiceField(choices=[("", ""), *Sex.choices], required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    @property
    def patient(self) -> PatientDetails:
        """From the fields that are valid."""
        self.is_valid()
        value = self.cleaned_data.get
        return PatientDetails(
            value("patient_id", ""), value("name", ""), value("birth_date"), value("sex", "")
        )


class StudyForm(PatientForm):
    accession = forms.CharField(label="Accession number", max_length=100, required=False)
    indication = forms.CharField(max_length=5000, required=False)
    referrer = forms.CharField(max_length=200, required=False)
    medication = forms.CharField(max_length=2000, required=False)
    recorder = forms.CharField(max_length=200, required=False)
    pacemaker = PacemakerField(required=False)
    start = WallClockField(
        label="Start of the recording", required=False, validators=[validate_start]
    )
    time_zone = forms.CharField(
        required=False,
        validators=[validate_time_zone],
        widget=forms.TextInput({"list": "zones", "placeholder": "The clinic's"}),
    )
    urgent = forms.BooleanField(label="Urgent: analyse it first", required=False)
    diary = forms.CharField(
        label="The patient's diary",
        required=False,
        max_length=LARGEST_BYTES,
        help_text="One entry to a line. A diary.txt or diary.csv among the files is read too.",
        widget=forms.Textarea({"rows": 3, "placeholder": "e.g. 09:35 Palpitations"}),
    )

    def clean_diary(self) -> tuple[DiaryLine, ...]:
        try:
            return tuple(diary_in_text(self.cleaned_data["diary"]))
        except InputError as error:
            raise forms.ValidationError(str(error)) from None

    @property
    def details(self) -> StudyDetails:
        names = (*REFERRAL_FIELDS, "urgent", "time_zone", "diary")
        values = {name: self.cleaned_data[name] for name in names}
        return StudyDetails(**values, stated_start=self.cleaned_data["start"])

    @property
    def typed(self) -> dict[str, Any]:
        """The fields that were filled in."""
        return {name: value for name in StudyForm.base_fields if (value := self[name].value())}

    @property
    def accepted(self) -> dict[str, Any]:
        return {name: value for name, value in self.typed.items() if name not in self.errors}


class FilesForm(forms.Form):
    """A recording's files: in the request, or sent ahead of it in pieces."""

    transfer = forms.UUIDField(required=False, widget=forms.HiddenInput)
    seal = forms.CharField(required=False, max_length=100, widget=forms.HiddenInput)

    def __init__(self, *args: Any, label: str = "Recording", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        # Not declared above, where it would hide the form's own `files`.
        self.fields["files"] = FilesField(label=label, required=False, allow_empty_file=True)

    @property
    def has_files(self) -> bool:
        return bool(self.cleaned_data.get("files") or self.cleaned_data.get("transfer"))


class UploadForm(StudyForm, FilesForm):
    def __init__(self, *args: Any, sites: QuerySet[Site], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sites = list(sites)
        if len(self.sites) > 1:
            self.fields["site"] = forms.ModelChoiceField(sites)

    def clean(self) -> None:
        values = self.cleaned_data
        if not self.sites:
            raise forms.ValidationError("You belong to no site. Ask an administrator to add you.")
        if not self.has_files and "files" not in self.errors:
            self.add_error("files", "Choose the recording's files.")
        values.setdefault("site", self.sites[0])

    @property
    def can_keep_files(self) -> bool:
        """Any other error is corrected on the confirmation page, with the files already here."""
        return self.is_bound and self.errors.keys() <= StudyForm.base_fields.keys()


class ReadingForm(forms.Form):
    """What a file leaves open."""

    rate_hz = forms.FloatField(
        label="Sampling rate (Hz)",
        required=False,
        min_value=limits.SLOWEST_HZ,
        max_value=limits.FASTEST_HZ,
    )
    leads = forms.MultipleChoiceField(
        label="Channels that are ECG", required=False, widget=forms.CheckboxSelectMultiple
    )
    more_files = FilesField(label="Missing files", required=False)

    def __init__(
        self, *args: Any, options: ReadOptions, channels: Sequence[str], **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix, self.initial = "", options.to_json()
        self.member = options.member
        names = list(dict.fromkeys([*channels, *(options.leads or ())]))
        self.fields["leads"].choices = [(name, name) for name in names]  # type: ignore[attr-defined]

    @property
    def options(self) -> ReadOptions:
        values = self.cleaned_data
        return ReadOptions(values["rate_hz"], tuple(values["leads"]) or None, self.member)
