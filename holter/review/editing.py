"""Adding to a study's log, so that nobody overwrites what they have not seen."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from analysis.edits.history import Move
from analysis.edits.steps import steps_to_json
from analysis.errors import InputError
from analysis.findings.phrases import listed
from analysis.report.context import Signature
from analysis.report.document import render_report
from holter import storage
from holter.accounts.models import User
from holter.jobs import lifecycle
from holter.results.findings import reviewed, snapshot_of
from holter.results.report import report_context
from holter.results.revision import SOFTWARE, Revision, revision_of
from holter.results.stored import require_recording, signal_store, study_zone
from holter.results.worklist_row import update_worklist_row
from holter.review.commands import BeatCommand, inside
from holter.review.models import Edit, Report
from holter.review.report_commands import ReportCommand
from holter.studies.models import ReviewStatus, Study

FROZEN = "This report is signed, so the study is frozen. A physician can amend it."


class ConflictError(Exception):
    """The study is no longer as the user saw it."""


def revision_as_seen(study: Study, seen_tag: str) -> Revision:
    if not study.is_ready:
        raise ConflictError("This study is being analysed again. Reload the page.")
    revision = revision_of(study)
    if revision.tag == seen_tag:
        return revision
    if (newest := revision.newest) and not seen_tag.startswith(f"{revision.number}-"):
        at = newest.at.astimezone(study_zone(study))
        cause = f"{newest.author} {newest.summary} at {at:%H:%M:%S}, which you had not seen."
    else:
        cause = "The analysis, the start time, the thresholds or the software have changed."
    raise ConflictError(f"{cause} Look at the study as it is now, then make your change again.")


def make_edit(revision: Revision, user: User, command: BeatCommand | ReportCommand) -> Edit:
    _require_open(revision)
    summary, steps = command.outline(revision)
    return _change(revision, _entry(revision, user, Move.EDIT, summary, steps=steps_to_json(steps)))


def take_back(revision: Revision, user: User, move: Move) -> Edit:
    """Undo or redo the user's own latest edit."""
    _require_open(revision)
    if not (summary := next_to(revision, user, move)):
        raise InputError(f"You have nothing to {move}.")
    verb = "undid" if move is Move.UNDO else "redid"
    return _change(revision, _entry(revision, user, move, f"{verb} “{summary}”"))


def next_to(revision: Revision, user: User, move: Move) -> str:
    """The summary of the edit that an undo or a redo would act on; empty if there is none."""
    stacks = revision.history.to_undo if move is Move.UNDO else revision.history.to_redo
    return next((edit.summary for edit in revision.log if edit.number == stacks.get(user.pk)), "")


def add_symptom(revision: Revision, user: User, time_s: float, text: str) -> Edit:
    _require_open(revision)
    with _logged(revision, _entry(revision, user, Move.NOTE, "added a diary entry")) as entry:
        revision.study.diary_notes.create(time_s=inside(revision, time_s), text=text)
    return entry


def remove_symptom(revision: Revision, user: User, note_id: int) -> Edit:
    _require_open(revision)
    with _logged(revision, _entry(revision, user, Move.NOTE, "removed a diary entry")) as entry:
        if not revision.study.diary_notes.filter(pk=note_id).delete()[0]:
            raise InputError("That diary entry is already gone.")
    return entry


def mark_reviewed(revision: Revision, user: User, is_done: bool) -> Edit:
    _require_open(revision)
    summary = "marked the study as reviewed" if is_done else "put the study back to review"
    with _logged(revision, _entry(revision, user, Move.NOTE, summary)) as entry:
        _set_status(revision.study, ReviewStatus.REVIEWED if is_done else ReviewStatus.TO_REVIEW)
    return entry


def sign(revision: Revision, user: User, keep_conclusion: bool = False) -> Edit:
    """`keep_conclusion` says that the signer has seen what changed since it was written."""
    _require_open(revision)
    study, result = revision.study, reviewed(revision)
    findings, conclusion = result.findings, result.conclusion
    if conclusion.is_stale and not keep_conclusion:
        figures = listed([f"“{figure}”" for figure in conclusion.outdated_figures])
        raise InputError(
            "The findings have changed since the conclusion was written"
            + f", and it still says {figures}" * bool(figures)
            + ". Correct or keep it first."
        )
    version = study.reports.count() + 1
    reason = amendment_reason(revision)
    entry = _entry(revision, user, Move.SIGN, f"signed version {version}")
    signature = Signature(str(user), entry.at.astimezone(study_zone(study)), version, reason)
    context = replace(report_context(revision), signature=signature)
    content = render_report(findings, signal_store(study), context)
    with _logged(revision, entry):
        report = Report(
            study=study,
            version=version,
            signed_by=user,
            signer_name=signature.name,
            signed_at=entry.at,
            amendment_reason=reason,
            conclusion=conclusion.text,
            triage=result.colour.value,
            triage_reason=result.reason,
            software_triage=findings.triage.colour.value,
            software_triage_reason=findings.triage.reason,
            software_conclusion=conclusion.draft,
            software=SOFTWARE,
            model=findings.model,
            thresholds=revision.thresholds.as_mapping(),
            run=study.run,
            edit_number=revision.number,
        )
        report.sha256 = storage.keep_file(study, report.file_name, content).sha256
        update_worklist_row(revision.after(entry), result)
        report.save()
        _set_status(study, ReviewStatus.SIGNED)
    return entry


def amend(revision: Revision, user: User, reason: str) -> Edit:
    if revision.study.review_status != ReviewStatus.SIGNED:
        raise InputError("This study is not signed, so you can edit it as it is.")
    require_recording(revision.study)
    entry = _entry(revision, user, Move.AMEND, "began an amendment", reason=reason)
    with _logged(revision, entry):
        _set_status(revision.study, ReviewStatus.TO_REVIEW)
    update_worklist_row(revision_of(revision.study))
    return entry


def amendment_reason(revision: Revision) -> str:
    """Of the latest amendment; empty if there has been none."""
    return next((edit.reason for edit in reversed(revision.log) if edit.move == Move.AMEND), "")


@transaction.atomic
def analyse_again(study: Study, user: User, discard_edits: bool = False) -> None:
    """Edits name beats by time, so they carry over to the new analysis unless discarded."""
    study.refresh_from_db(from_queryset=Study.objects.select_for_update(no_key=True))
    if study.review_status == ReviewStatus.SIGNED:
        raise InputError(FROZEN)
    if not lifecycle.analyse_again(study):
        raise InputError("This study is already being analysed.")
    if discard_edits and (newest := study.edits.defer("steps").last()):
        study.edits.create(
            number=newest.number + 1, move=Move.DISCARD, author=user, summary="discarded all edits"
        )


def _entry(revision: Revision, user: User, move: Move, summary: str, **fields: Any) -> Edit:
    return Edit(
        study=revision.study,
        number=revision.number + 1,
        move=move,
        author=user,
        at=timezone.now(),
        summary=summary,
        **fields,
    )


def _change(revision: Revision, entry: Edit) -> Edit:
    """The findings are derived first, with no lock held; then they and the edit commit as one."""
    changed = revision.after(entry)
    result = reviewed(changed)
    snapshot_of(changed)
    with _logged(revision, entry):
        update_worklist_row(changed, result)
    return entry


@contextmanager
def _logged(revision: Revision, entry: Edit) -> Iterator[Edit]:
    """A transaction that adds `entry`, provided that nothing has changed since `revision`."""
    with transaction.atomic():
        now = Study.objects.select_for_update(no_key=True).get(pk=revision.study.pk)
        revision_as_seen(now, revision.tag)
        entry.save()
        yield entry


def _require_open(revision: Revision) -> None:
    if revision.study.review_status == ReviewStatus.SIGNED:
        raise InputError(FROZEN)


def _set_status(study: Study, status: ReviewStatus) -> None:
    study.review_status = status
    study.save(update_fields=["review_status"])
