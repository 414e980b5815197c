"""Changing what a study's report prints, in turn with its signing. Call these in a transaction."""

from django.db.models import Max

from analysis.edits.history import Move
from analysis.errors import InputError
from holter.accounts.models import User
from holter.studies.models import ReviewStatus, Study

FROZEN = "This report is signed, so the study is frozen. A physician can amend it."


class StudyIsSigned(InputError):
    """The change would make the study disagree with a signed report."""


def lock(study: Study) -> None:
    """Wait for a signing that is under way, and read the study as that left it."""
    study.refresh_from_db(from_queryset=Study.objects.select_for_update(no_key=True))


def locked_unsigned(study: Study) -> None:
    lock(study)
    if study.review_status == ReviewStatus.SIGNED:
        raise StudyIsSigned(FROZEN)


def log_change(study: Study, user: User, summary: str) -> None:
    """Tell colleagues whose page is open who changed what. `summary` holds no patient data."""
    number = (study.edits.aggregate(last=Max("number"))["last"] or 0) + 1
    study.edits.create(number=number, move=Move.NOTE, author=user, summary=summary)
