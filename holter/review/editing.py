"""What a reviewer does to an open study. Each act is one entry in its log."""

from dataclasses import replace

from django.db import transaction

from analysis.common.clock import Clock
from analysis.edits.history import Move, history_of
from analysis.edits.steps import Conclude, Judge, SetColour, steps_to_json
from analysis.errors import InputError
from holter.accounts.access import Action
from holter.accounts.models import User
from holter.jobs import lifecycle
from holter.results.findings import reviewed, snapshot_of
from holter.results.revision import Revision, number_in, steps_in_force
from holter.results.stored import signal_store
from holter.results.worklist_row import update_worklist_row
from holter.review.commands import BeatCommand, inside
from holter.review.log import logged, new_entry, require_open, set_status
from holter.review.models import Edit
from holter.review.report_commands import ReportCommand
from holter.studies.changes import locked_unsigned
from holter.studies.diary import clock_text
from holter.studies.models import ReviewStatus, Study


def make_edit(revision: Revision, user: User, command: BeatCommand | ReportCommand) -> Edit:
    require_open(revision)
    summary, steps = command.outline(revision)
    if user.may(Action.SIGN):
        steps = [replace(s, by_physician=True) if isinstance(s, Judge) else s for s in steps]
    return _change(
        revision, new_entry(revision, user, Move.EDIT, summary, steps=steps_to_json(steps))
    )


def take_back(revision: Revision, user: User, move: Move) -> Edit:
    """Undo or redo the user's own latest edit."""
    require_open(revision)
    if not (summary := next_to(revision, user, move)):
        raise InputError(f"You have nothing to {move}.")
    verb = "undid" if move is Move.UNDO else "redid"
    return _change(revision, new_entry(revision, user, move, f"{verb} “{summary}”"))


def next_to(revision: Revision, user: User, move: Move) -> str:
    """The summary of the edit that an undo or a redo would act on; empty if there is none."""
    stacks = revision.history.to_undo if move is Move.UNDO else revision.history.to_redo
    return next((edit.summary for edit in revision.log if edit.number == stacks.get(user.pk)), "")


def add_symptom(revision: Revision, user: User, time_s: float, text: str, by_clock: bool) -> Edit:
    """If the start is corrected, one `by_clock` keeps its clock time, and any other its signal."""
    require_open(revision)
    clock = Clock(revision.header.start, signal_store(revision.study).duration_s)
    moment = clock.at(inside(revision, time_s)) if by_clock else None
    place = {"clock": clock_text(moment)} if moment else {"time_s": time_s}
    with logged(revision, new_entry(revision, user, Move.NOTE, "added a diary entry")) as entry:
        revision.study.diary_notes.create(text=text, **place)
    return entry


def remove_symptom(revision: Revision, user: User, note_id: int) -> Edit:
    require_open(revision)
    with logged(revision, new_entry(revision, user, Move.NOTE, "removed a diary entry")) as entry:
        if not revision.study.diary_notes.filter(pk=note_id).delete()[0]:
            raise InputError("That diary entry is already gone.")
    return entry


def mark_reviewed(revision: Revision, user: User, is_done: bool) -> Edit:
    require_open(revision)
    summary = "marked the study as reviewed" if is_done else "put the study back to review"
    with logged(revision, new_entry(revision, user, Move.NOTE, summary)) as entry:
        set_status(revision.study, ReviewStatus.REVIEWED if is_done else ReviewStatus.TO_REVIEW)
    return entry


def set_aside(revision: Revision, user: User, text: str) -> Edit:
    """Keep in the log a conclusion that gave way to a colleague's. No report prints it."""
    steps = steps_to_json([Conclude(text, draft="")])
    entry = new_entry(revision, user, Move.NOTE, "set a conclusion aside", steps=steps)
    with logged(revision, entry):
        return entry


@transaction.atomic
def analyse_again(
    study: Study, user: User, discard_edits: bool = False, seen_tag: str | None = None
) -> None:
    """Edits name beats by time, so they carry over to the new analysis unless discarded."""
    locked_unsigned(study)
    if not lifecycle.analyse_again(study):
        raise InputError("This study is already being analysed.")
    if not discard_edits or not (log := list(study.edits.all())):
        return
    if seen_tag is not None and number_in(seen_tag) != log[-1].number:
        raise InputError("Nothing was discarded: the study has edits that you had not seen.")
    kept = [] if user.may(Action.SIGN) else _physicians_colour(log)
    study.edits.create(
        number=log[-1].number + 1,
        move=Move.DISCARD,
        author=user,
        summary="discarded all edits" + " but the physician's colour" * bool(kept),
        steps=steps_to_json(kept),
    )


def _physicians_colour(log: list[Edit]) -> list[SetColour]:
    history = history_of((entry.number, Move(entry.move), entry.author_id) for entry in log)
    steps = steps_in_force(history, {entry.number: entry.steps for entry in log})
    latest = [step for step in steps if isinstance(step, SetColour)][-1:]
    return [replace(step, overruled=step.overruled or ()) for step in latest if step.colour]


def _change(revision: Revision, entry: Edit) -> Edit:
    """The findings are derived first, with no lock held; then they and the edit commit as one."""
    changed = revision.after(entry)
    result = reviewed(changed)
    snapshot_of(changed)
    with logged(revision, entry):
        update_worklist_row(changed, result)
    return entry
