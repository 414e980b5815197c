"""Opens the recording that a study's upload holds, and takes in the files beside it."""

from analysis.errors import InputError
from analysis.formats.members import Contents, Member
from analysis.formats.options import NeedsAnswer, ReadOptions
from analysis.formats.wording import listed, tidy
from holter.intake.inspection import diary_of
from holter.studies.diary import add_to_diary
from holter.studies.models import Failure, ReviewStatus, Study


def chosen_member(study: Study, contents: Contents) -> Member:
    wanted = ReadOptions.from_json(study.read_options).member
    members = [each for each in contents.members if wanted in (None, each.name)]
    if not members:
        raise InputError(f"The upload holds no recording called “{tidy(wanted or '')}”.")
    if len(members) > 1:
        raise InputError(
            f"It holds {len(members)} recordings ({listed([each.name for each in members], 10)}), "
            "and a study is of one. Send each by itself, or use the upload page, where each is "
            "confirmed against its patient."
        )
    return members[0]


def take_other_files(study: Study, contents: Contents, member: Member) -> None:
    """Of a locked study: read its diary file, and name the files that are not used.

    Only the first analysis does, so an entry that a reviewer removed does not come back.
    """
    if study.unused_files is not None or study.review_status == ReviewStatus.SIGNED:
        return
    lines, unread = diary_of(member)
    add_to_diary(study, lines)
    others = [each.label for each in contents.members if each is not member]
    study.unused_files = [*unread, *contents.unused, *others]
    study.save(update_fields=["unused_files"])


def failure_of(study: Study, error: InputError) -> tuple[Failure, str]:
    if isinstance(error, NeedsAnswer):
        return Failure.NEEDS_INPUT, f"{study.source_name}: {error.for_a_form}"
    return Failure.UNREADABLE, f"{study.source_name}: {error}"
