"""A study's diary notes: adding them, and finding where each lies in the recording."""

from collections.abc import Iterable
from datetime import datetime

from analysis.errors import InputError
from analysis.formats.diary import MOST_LINES, DiaryLine, PlacedDiary, place_diary
from holter.studies.models import DiaryNote, Study


def diary_lines(study: Study) -> dict[int, DiaryLine]:
    """By the notes' numbers, in the order in which they were added."""
    return {n.pk: DiaryLine(n.text, n.clock, n.time_s) for n in study.diary_notes.all()}


def diary_text(lines: Iterable[DiaryLine]) -> str:
    """As a user would type it."""

    def when(line: DiaryLine) -> str:
        if line.time_s is None:
            day, _, of_day = line.clock.rpartition(" ")
            return f"{day}T{of_day}" if "-" in of_day else line.clock  # or it would read as a span
        minutes, seconds = divmod(round(line.time_s), 60)
        return f"+{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    return "\n".join(f"{when(line)} {line.text}".strip() for line in lines)


def placed_diary(study: Study, start: datetime | None, duration_s: float) -> PlacedDiary:
    return place_diary(diary_lines(study), start, duration_s)


def clock_text(moment: datetime) -> str:
    """For `DiaryNote.clock`. It has no offset, so that it also outlasts a corrected zone."""
    local = moment.replace(tzinfo=None)
    is_repeated = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return (moment if is_repeated else local).isoformat(" ", "seconds")


def add_to_diary(study: Study, lines: Iterable[DiaryLine]) -> int:
    """How many were new. Sending a diary again adds nothing."""
    held = list(diary_lines(study).values())
    new = []
    for line in lines:
        if line in held:
            held.remove(line)  # the same words at the same time on two days are two entries
        else:
            new.append(DiaryNote(study=study, **vars(line)))
    if new and study.diary_notes.count() + len(new) > MOST_LINES:
        raise InputError(f"A study's diary takes {MOST_LINES:,} entries, which is the limit.")
    return len(DiaryNote.objects.bulk_create(new))
