"""Everything that a study's findings rest on at one moment, and the name of that moment."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

from analysis.edits.history import History, Move, history_of
from analysis.edits.steps import Conclude, Step, steps_from_json
from analysis.formats.recording import Header
from analysis.thresholds import Thresholds
from analysis.weights import model_name
from holter.clinic.current import current_thresholds
from holter.results.stored import study_header
from holter.review.models import Edit, Report
from holter.studies.models import ReviewStatus, Study

SOFTWARE = f"Holter {version('holter')}"


@dataclass(frozen=True, eq=False)
class Revision:
    """Equal when their tags are, so it is the key of every cache, in every process."""

    study: Study
    header: Header
    thresholds: Thresholds
    newest: Edit | None  # need not be saved yet
    signed: Report | None  # the report in force
    earlier: list[Edit] | None = None  # the log before `newest`, if it has been read

    @property
    def signed_by_other_release(self) -> bool:
        return self.signed is not None and self.signed.software != SOFTWARE

    @property
    def number(self) -> int:
        return self.newest.number if self.newest else 0

    @cached_property
    def tag(self) -> str:
        made_at = self.newest.at.timestamp() if self.newest else None
        parts = (self.study.key, self.study.run, made_at, self.thresholds, self.header)
        return f"{self.number}-{digest(parts)}"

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
        saved = self.study.edits.filter(move=Move.EDIT, number__lt=self.number)
        stored: dict[int, Any] = dict(saved.values_list("number", "steps"))
        if self.newest and self.newest.move == Move.EDIT:
            stored[self.number] = self.newest.steps
        steps = [step for each in self.history.in_force for step in steps_from_json(stored[each])]
        if self.signed and self.signed_by_other_release:  # this release may draft other words
            steps.append(Conclude(self.signed.conclusion, draft=self.signed.conclusion))
        return steps

    def after(self, edit: Edit) -> Revision:
        is_next = edit.number == self.number + 1
        return replace(self, newest=edit, earlier=self.log if is_next else None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Revision) and self.tag == other.tag

    def __hash__(self) -> int:
        return hash(self.tag)


def revision_of(study: Study) -> Revision:
    """A signed study keeps the thresholds that it was signed with."""
    signed = signed_report(study)
    thresholds = Thresholds.from_mapping(signed.thresholds) if signed else current_thresholds()
    newest = study.edits.defer("steps").select_related("author").last()
    header = study_header(study)
    if signed and signed.software != SOFTWARE:
        warning = (
            f"The report was signed with {signed.software}. These figures are from {SOFTWARE} "
            "and may differ. The signed report is the record."
        )
        header = replace(header, warnings=(warning, *header.warnings))
    return Revision(study, header, thresholds, newest, signed)


def signed_report(study: Study) -> Report | None:
    """The report in force: None before the first signature, and during an amendment."""
    return study.reports.last() if study.review_status == ReviewStatus.SIGNED else None


def digest(parts: object) -> str:
    """A name for what is derived from `parts`. Another release, or other weights, give another."""
    return hashlib.sha256(repr((SOFTWARE, model_name(), parts)).encode()).hexdigest()[:16]
