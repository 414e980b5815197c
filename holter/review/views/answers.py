"""The frame that the dashboard's JSON views share: access, the audit trail, and refusals."""

from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_GET
from pydantic import Field, ValidationError

from holter.accounts.access import study_for
from holter.audit.trail import Act, record
from holter.results.json_text import json_text
from holter.results.revision import Revision, revision_of
from holter.review.members import Message

Json = dict[str, Any]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Query = TypeVar("Query", bound=Message)
Answer = Callable[[Revision, Query], dict[str, Any]]
View = Callable[[HttpRequest, int], HttpResponse]

NOT_READY = "This study's analysis is not finished. Reload the page."


class Page(Message):
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(24, ge=1, le=96)


def reply(body: dict[str, Any], status: int = 200) -> HttpResponse:
    return HttpResponse(json_text(body), content_type="application/json", status=status)


def refusal(status: int, detail: str, **more: Any) -> HttpResponse:
    return reply({"detail": detail, **more}, status)


def malformed(error: ValidationError) -> HttpResponse:
    first = error.errors()[0]
    field = next((part for part in reversed(first["loc"]) if isinstance(part, str)), "request")
    return refusal(400, f"The {field} is not valid: {first['msg']}.")


def answering(query_type: type[Query]) -> Callable[[Answer[Query]], View]:
    """Make a view of a function from a study's revision and a checked query string to JSON."""

    def decorate(answer: Answer[Query]) -> View:
        @require_GET
        @wraps(answer)
        def view(request: HttpRequest, study_id: int) -> HttpResponse:
            study = study_for(request, study_id)
            if not study.is_ready:
                return refusal(409, NOT_READY)
            try:
                query = query_type.model_validate(request.GET.dict())
            except ValidationError as error:
                return malformed(error)
            record(request, Act.VIEW, study)
            return reply(answer(revision_of(study), query))

        return view

    return decorate
