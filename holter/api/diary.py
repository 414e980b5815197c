"""A study's diary of symptoms."""

from collections.abc import Sequence
from typing import Any

import pydantic
from django.db import transaction
from django.http import HttpRequest
from ninja import Field, Router, Schema, Status
from ninja.errors import ValidationError

from analysis.errors import InputError
from analysis.formats.diary import (
    LARGEST_BYTES,
    LONGEST_TEXT,
    NO_WORDS,
    DiaryLine,
    diary_in_file,
    diary_in_text,
)
from analysis.formats.wording import tidy
from holter.accounts.access import Action, require, study_for
from holter.api.fields import Seconds, Strict, Text
from holter.audit.trail import Act, record
from holter.intake.corrections import extend_diary

router = Router(tags=["studies"])


class NewEntry(Strict):
    time: Text = Field("", max_length=60, description="`09:35`, or a date and time.")
    time_s: Seconds | None = Field(None, description="Instead: seconds from the start.")
    text: Text = Field(description="The patient's words. With no time, lines that have their own.")

    def lines(self) -> list[DiaryLine]:
        if not self.time and self.time_s is None:
            return diary_in_text(self.text)
        if len(self.text) > LONGEST_TEXT:
            raise InputError(f"text: an entry has at most {LONGEST_TEXT} characters.")
        words = tidy(self.text, LONGEST_TEXT) or NO_WORDS
        if not self.time:
            return [DiaryLine(words, time_s=self.time_s)]
        timed = diary_in_text(self.time)
        if self.time_s is not None or [line.text for line in timed] != [NO_WORDS]:
            raise InputError("time: give it as 09:35 or 2025-01-31T09:35, and without time_s.")
        return [DiaryLine(words, timed[0].clock, timed[0].time_s)]


class Added(Schema):
    added: int = Field(description="Entries that the diary already has are not added again.")


_ENTRIES = pydantic.TypeAdapter(list[NewEntry])
_BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": NewEntry.model_json_schema()},
        "text/plain": {"example": "09:35 Palpitations"},
        "text/csv": {},
    },
}


@router.post(
    "/studies/{int:study}/diary", response={201: Added}, openapi_extra={"requestBody": _BODY}
)
def add_to_diary(request: HttpRequest, study: int) -> Any:
    """One entry or a list in JSON, or a diary file as the body or in a multipart form."""
    found = study_for(request, study, Action.EDIT)
    if not (lines := timed_lines(_lines_sent(request))):
        raise InputError("The diary is empty. Send lines such as `09:35 Palpitations`.")
    with transaction.atomic():
        added = extend_diary(found, require(request), lines)
        record(request, Act.EDIT, found, detail="Added to the diary (API)")
    return Status(201, {"added": added})


def timed_lines(lines: Sequence[DiaryLine]) -> Sequence[DiaryLine]:
    for line in lines:
        if not line.clock and line.time_s is None:
            raise InputError(
                f"diary: “{tidy(line.text)}” has no time. Begin it with one, such as 09:35."
            )
    return lines


def _lines_sent(request: HttpRequest) -> list[DiaryLine]:
    if request.content_type == "multipart/form-data":
        files = [file for _, each in request.FILES.lists() for file in each]
        texts = [text for _, each in request.POST.lists() for text in each]
        read = [diary_in_file(file.read(LARGEST_BYTES + 1), file.name or "") for file in files]
        return [line for lines in [*read, *map(diary_in_text, texts)] for line in lines]
    if request.content_type != "application/json":
        name = "diary.csv" if request.content_type == "text/csv" else "diary.txt"
        return diary_in_file(request.read(LARGEST_BYTES + 1), name)
    body = request.body.strip()
    try:
        entries = _ENTRIES.validate_json(body if body.startswith(b"[") else b"[%s]" % body)
    except pydantic.ValidationError as error:
        causes = [{**each, "loc": ("body", *each["loc"][1:])} for each in error.errors()]
        raise ValidationError(causes) from None
    return [line for entry in entries for line in entry.lines()]
