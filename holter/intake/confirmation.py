"""One recording of an upload on the confirmation page, until nothing about it is in doubt."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.http import HttpRequest

from analysis.errors import InputError
from analysis.formats.recording import PatientDetails
from holter.accounts.access import Action, require, site_for, visible_studies
from holter.intake import alarms, patient_matching
from holter.intake.admission import StudyDetails, Way, admit
from holter.intake.batches import Batch, Entry
from holter.intake.forms import FilesForm, ReadingForm, StudyForm
from holter.intake.models import Fingerprint
from holter.intake.suggestion import stated_values, suggested_values
from holter.orders.models import Order
from holter.studies.models import Patient, Study
from holter.studies.validation import in_zone

_SAME_START = timedelta(minutes=1)  # people type a start to the minute


class Confirmation:
    """One recording's forms, and the doubts that the user must settle to go on.

    With nothing `posted`, the forms hold what the upload form, the order and the file said.
    """

    def __init__(
        self,
        request: HttpRequest,
        batch: Batch,
        entry: Entry,
        posted: Mapping[str, Any] | None = None,
    ) -> None:
        self.request, self.batch, self.entry, self.posted = request, batch, entry, posted
        self.user = require(request, Action.UPLOAD)
        self.site = site_for(request, batch.site_id, Action.UPLOAD)
        self.prefix = f"r{entry.number}"
        self.stated = stated_values(batch, self.site)
        self.suggested = suggested_values(self.stated, entry)
        prefixed = {f"{self.prefix}-{name}": value for name, value in self.suggested.items()}
        self.form = StudyForm(prefixed if posted is None else posted, prefix=self.prefix)
        self.reading_form = self._reading_form(posted)
        self.files_form = FilesForm(
            *self._bound(posted), prefix=self.prefix, label="Another file instead"
        )
        # Whoever changes the file's own start in the form has seen that the two differ.
        self._corrects_start = "start" in self.suggested and "start" not in self.stated
        self.order = self._order()
        self.alarms = self._alarms()

    @property
    def alarm_token(self) -> str:
        """Ties the user's tick to the very warnings that they saw."""
        return hashlib.sha256("".join(self.alarms).encode()).hexdigest()[:16]

    @property
    def is_left_out(self) -> bool:
        return bool(self._posted("skip"))

    @property
    def patient(self) -> PatientDetails:
        stated = self.form.patient
        return replace(stated, identifier=self.order.patient.identifier) if self.order else stated

    @property
    def known_patient(self) -> Patient | None:
        return patient_matching.known_patient(self.site, self.patient.identifier)

    @property
    def implausible(self) -> list[str]:
        """Why a detail that the file gives was not copied into the form."""
        errors = StudyForm(self.entry.inspection.form_values).errors
        return [f"In the file: {problem}" for each in errors.values() for problem in each]

    @property
    def start_in_doubt(self) -> dict[str, datetime] | None:
        """The file's start and the one typed, if the user must choose between them."""
        in_file, typed = self._starts()
        if not in_file or not typed or self._corrects_start or abs(in_file - typed) < _SAME_START:
            return None
        return {"file": in_file, "typed": typed}

    @property
    def start_choice(self) -> str:
        choice = self._posted("start_choice")
        return choice if choice in ("file", "typed") else ""

    @property
    def typed_for_another_file(self) -> dict[str, Any]:
        """The form as it stands, without what only this file had put there.

        The diary of a damaged file is kept. That of a wrong one may be another patient's.
        """
        unchanged = StudyForm({n: v for n, v in self.suggested.items() if n not in self.stated})
        unchanged.is_valid()
        typed = {
            name: value
            for name, value in self.form.typed.items()
            if name in self.form.errors
            or self.form.cleaned_data[name] != unchanged.cleaned_data.get(name)
        }
        dropped = [] if self.entry.inspection.error else self.entry.diary.splitlines()
        diary = self.form.typed.get("diary", "").splitlines()
        return typed | {"diary": "\n".join(line for line in diary if line not in dropped)}

    def confirm(self) -> Study | None:
        """None if something is still open; the forms and alarms then say what."""
        if not self._take_answers() or not self.form.is_valid():
            return None
        if not self.patient.identifier:
            self.form.add_error("patient_id", "Give the patient's ID.")
            return None
        is_overruled = self._posted("overrule") == self.alarm_token
        if (self.alarms and not is_overruled) or (self.start_in_doubt and not self.start_choice):
            return None
        way = Way.FORM_OVERRULED if self.alarms else Way.FORM
        in_file, details = self.entry.inspection.patient, self._details()
        try:
            with self.batch.upload_of(self.entry) as upload, transaction.atomic():
                study = admit(self.request, way, self.site, self.patient, upload, details, in_file)
                checksum = self.entry.checksums[0]
                Fingerprint.objects.create(study=study, sha256=checksum, batch=self.batch.key)
        except InputError as error:
            self.form.add_error(None, str(error))
            return None
        self.batch.settle(self.entry)
        return study

    def _posted(self, name: str) -> Any:
        return (self.posted or {}).get(f"{self.prefix}-{name}")

    def _bound(self, posted: Mapping[str, Any] | None) -> tuple[Any, ...]:
        return () if posted is None else (posted, self.request.FILES)

    def _reading_form(self, posted: Mapping[str, Any] | None) -> ReadingForm:
        return ReadingForm(
            *self._bound(posted),
            prefix=self.prefix,
            options=self.entry.options,
            channels=self.entry.inspection.channels,
        )

    def _take_answers(self) -> bool:
        """Whether the recording now needs nothing more."""
        answers = self.reading_form
        if not answers.is_bound:
            return not (self.entry.inspection.missing or self.implausible)
        if not answers.is_valid():
            return False
        files = answers.cleaned_data["more_files"]
        if not files and answers.options == self.entry.options:
            return not self.entry.inspection.missing
        try:
            self.batch.answer(self.entry, answers.options, files)
        except InputError as error:
            answers.add_error("more_files", str(error))
            return False
        self.reading_form, self.alarms = self._reading_form(None), self._alarms()
        return not self.entry.inspection.error

    def _order(self) -> Order | None:
        identifier = self.form.patient.identifier
        try:
            accession = self.form.cleaned_data.get("accession", "")
            return patient_matching.order_for_upload(self.site, accession, identifier)
        except InputError as error:
            self.form.add_error("accession", str(error))
            return None

    def _alarms(self) -> list[str]:
        in_file = self.entry.inspection.patient
        return [
            *alarms.identity_alarms(in_file, self.patient, self.known_patient),
            *alarms.order_alarms(self.order, self.batch.replaces),
            *alarms.duplicate_alarms(self.user, self.entry.checksums),
        ]

    def _starts(self) -> tuple[datetime | None, datetime | None]:
        """The file's and the one typed, by the clock where it was recorded."""
        in_file = self.entry.inspection.form_values.get("start")
        typed, zone = self.form.cleaned_data.get("start"), self.form.cleaned_data.get("time_zone")
        if typed and typed.tzinfo:
            local_zone = in_zone(typed.replace(tzinfo=None), zone or "").tzinfo
            typed = typed.astimezone(local_zone).replace(tzinfo=None)
        return in_file and datetime.fromisoformat(in_file), typed

    def _details(self) -> StudyDetails:
        details, (in_file, typed) = self.form.details, self._starts()
        is_files = in_file and typed in (in_file, in_file.replace(second=0))
        if is_files or (self.start_in_doubt and self.start_choice == "file"):
            details = replace(details, stated_start=None)  # the file's own is more exact
        return replace(
            details,
            read_options=self.entry.options,
            source_name=self.entry.label,
            unused_files=self.entry.unused,
            replaces=visible_studies(self.user).filter(pk=self.batch.replaces or 0).first(),
        )
