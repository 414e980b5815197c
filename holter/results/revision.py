"""Everything that a study's report prints at one moment, and the name of that moment."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

from analysis.edits.history import History, Move, history_of
from analysis.edits.steps import Conclude, SetColour, Step, steps_from_json
from analysis.formats.recording import Header
from analysis.kinds.criteria import Colour
from analysis.model.weights import model_name
from analysis.report.context import ReportContext
from analysis.thresholds import Thresholds
from holter.clinic.current import current_thresholds
from holter.results.particulars import read_particulars
from holter.results.stored import study_header
from holter.review.models import Edit, Report
from holter.studies.identity import details_of
from holter.studies.models import REFERRAL_FIELDS, ReviewStatus, Study

SOFTWARE = f"Holter {version('holter')}"


@dataclass(frozen=True, eq=False)
class Revision:
    """Equal when their findings are, so it is the key of their caches, in every process."""

    study: Study
    header: Header
    thresholds: Thresholds
    newest: Edit | None  # need not be saved yet
    signed: Report | None  # the report in force
    earlier: list[Edit] | None = None  # the log before `newest`, if it has been read
    next_request_id: str = ""  # for the entry that is added to it; see Edit.request_id

    @property
    def may_differ_from_signed(self) -> bool:
        """Another release signed it, or it has been analysed again since."""
        made_by = SOFTWARE, self.study.run
        return self.signed is not None and (self.signed.software, self.signed.run) != made_by

    @property
    def number(self) -> int:
        return self.newest.number if self.newest else 0

    @cached_property
    def findings_tag(self) -> str:
        made_at = self.newest.at.timestamp() if self.newest else None
        parts = (self.study.key, self.study.run, made_at, self.thresholds, self.header)
        return f"{self.number}-{digest(parts)}"

    @cached_property
    def particulars(self) -> ReportContext:
        """Read once, so that a report prints the very values that `tag` names."""
        return read_particulars(self.study)

    @cached_property
    def tag(self) -> str:
        """Names all that is printed. Its short digests serve only to tell a user what changed."""
        whole = digest((self.findings_tag, self.particulars, self._parts))
        return f"{self.number}-{whole}-{'.'.join(self._parts.values())}"

    def parts_changed_since(self, tag: str) -> list[str]:
        before = tag.rpartition("-")[2].split(".")
        if len(before) != len(self._parts):
            return ["the software"]
        pairs = zip(self._parts.items(), before, strict=True)
        return [name for (name, now), was in pairs if now != was]

    @cached_property
    def _parts(self) -> dict[str, str]:
        study, patient = self.study, self.study.patient
        values = {
            "the patient's ID": patient.identifier,
            "the patient's name": patient.name,
            "the date of birth": patient.birth_date,
            "the patient's sex": patient.sex,
            **{f"the {name}": getattr(study, name) for name in REFERRAL_FIELDS},
            "the start time": self.header.start,
            "the patient's earlier studies": self.particulars.earlier,
            "the letterhead": self.particulars.letterhead,
            "the thresholds": self.thresholds,
            "the analysis": (study.run, digest(None)),
        }
        return {
            name: hashlib.sha256(repr((study.key, value)).encode()).hexdigest()[:5]
            for name, value in values.items()
        }

    @cached_property
    def log(self) -> list[Edit]:
        if not self.newest:
            return []
        stored = self.study.edits.filter(number__lt=self.number).defer("steps")
        earlier = stored.select_related("author") if self.earlier is None else self.earlier
        return [*earlier, self.newest]

    @cached_property
    def history(self) -> History:
        return history_of((e.number, Move(e.move), e.author_id) for e in self.log)

    def steps(self) -> list[Step]:
        saved = self.study.edits.filter(steps__isnull=False, number__lte=self.number)
        stored: dict[int, Any] = dict(saved.values_list("number", "steps"))
        if self.newest and self.newest.pk is None:
            stored[self.number] = self.newest.steps
        steps = steps_in_force(self.history, stored)
        if (signed := self.signed) and self.may_differ_from_signed:  # the signer's word stands
            steps.append(Conclude(signed.conclusion, draft=signed.conclusion))
            if signed.triage_reason != signed.software_triage_reason:
                steps.append(SetColour(Colour(signed.triage), signed.triage_reason))
        return steps

    def after(self, edit: Edit) -> Revision:
        """With the next entry, and all else as it was read for this revision."""
        changed = replace(self, newest=edit, earlier=self.log)
        vars(changed)["particulars"] = self.particulars
        return changed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Revision) and self.findings_tag == other.findings_tag

    def __hash__(self) -> int:
        return hash(self.findings_tag)


def revision_of(study: Study) -> Revision:
    """A signed study keeps the thresholds and the date of birth that it was signed with."""
    signed = signed_report(study)
    thresholds = Thresholds.from_mapping(signed.thresholds) if signed else current_thresholds()
    newest = study.edits.defer("steps").select_related("author").last()
    header = study_header(study, signed.patient_details if signed else None)
    if signed:
        header = replace(header, warnings=(*_changes_since(signed, study), *header.warnings))
    return Revision(study, header, thresholds, newest, signed)


def number_in(tag: str) -> int:
    """That of the newest entry in the log of the revision."""
    return int(found[0]) if (found := re.match(r"[0-9]{1,9}", tag)) else 0


def steps_in_force(history: History, stored: dict[int, Any]) -> list[Step]:
    """`stored` holds the steps of the entries that have any, by their numbers."""
    numbers = [number for number in history.in_force if stored.get(number)]
    return [step for number in numbers for step in steps_from_json(stored[number])]


def _changes_since(signed: Report, study: Study) -> Iterator[str]:
    record = "The signed report is the record."
    if signed.software != SOFTWARE:
        yield (
            f"The report was signed with {signed.software}. These figures are from {SOFTWARE} "
            f"and may differ. {record}"
        )
    elif signed.run != study.run:
        yield f"The recording was analysed again after signing, so figures may differ. {record}"
    if signed.patient_details not in (None, details_of(study.patient)):
        yield f"The patient's details have changed since the report was signed. {record}"


def signed_report(study: Study) -> Report | None:
    """The report in force: None before the first signature, and during an amendment."""
    return study.reports.last() if study.review_status == ReviewStatus.SIGNED else None


def digest(parts: object) -> str:
    """A name for what is derived from `parts`. Another release, or other weights, give another."""
    return hashlib.sha256(repr((SOFTWARE, model_name(), parts)).encode()).hexdigest()[:16]
