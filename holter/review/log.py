"""Adding to a study's log, so that nobody overwrites or signs what they have not seen."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from analysis.edits.history import Move
from analysis.errors import InputError
from analysis.findings.phrases import listed
from holter.accounts.models import User
from holter.results.revision import Revision, number_in, revision_of
from holter.results.stored import study_zone
from holter.review.models import Edit
from holter.studies.changes import FROZEN
from holter.studies.models import ReviewStatus, Study


class ConflictError(Exception):
    """The study is no longer as the user saw it."""


def revision_as_seen(study: Study, seen_tag: str, request_id: str = "") -> Revision:
    if not study.is_ready or (revision := revision_of(study)).tag != seen_tag:
        raise ConflictError
    return replace(revision, next_request_id=request_id)


def unseen_changes(revision: Revision, seen_tag: str, own: Edit | None = None) -> list[str]:
    """A sentence for each change since `seen_tag`, other than the user's `own` entry."""
    if revision.tag == seen_tag:
        return []
    zone, entries = study_zone(revision.study), revision.log[number_in(seen_tag) :]
    told = [
        f"{entry.author} {entry.summary} at {entry.at.astimezone(zone):%H:%M:%S}."
        for entry in entries
        if not own or entry.number != own.number
    ]
    if changed := revision.parts_changed_since(seen_tag):
        told.append(f"Changed: {listed(changed)}.")
    return told or ([] if own else ["The diary, the warnings or the live alerts have changed."])


def new_entry(revision: Revision, user: User, move: Move, summary: str, **fields: Any) -> Edit:
    return Edit(
        study=revision.study,
        number=revision.number + 1,
        move=move,
        author=user,
        at=timezone.now(),
        summary=summary,
        request_id=revision.next_request_id,
        **fields,
    )


@contextmanager
def logged(revision: Revision, entry: Edit) -> Iterator[Edit]:
    """A transaction that adds `entry`, provided that nothing has changed since `revision`.

    It holds the study's row, as does whatever changes the study, its patient or its diary.
    """
    with transaction.atomic():
        now = Study.objects.select_for_update(no_key=True).get(pk=revision.study.pk)
        revision_as_seen(now, revision.tag)
        entry.save()
        yield entry


def require_open(revision: Revision) -> None:
    if revision.study.review_status == ReviewStatus.SIGNED:
        raise InputError(FROZEN)


def set_status(study: Study, status: ReviewStatus) -> None:
    study.review_status = status
    study.save(update_fields=["review_status"])
