"""The API as a whole: its token check, its errors and its routers."""

from http import HTTPStatus
from importlib.metadata import version
from typing import Any

from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.http.multipartparser import MultiPartParserError
from ninja import NinjaAPI
from ninja.errors import AuthenticationError, ValidationError
from ninja.security import HttpBearer

from analysis.errors import InputError
from holter.accounts.models import User
from holter.accounts.tokens import token_user
from holter.api import diary, orders, patients, reports, results, streams, studies, uploads
from holter.api.fields import UNKNOWN_FIELD
from holter.intake.transfers import OutOfStep
from holter.live.packets import Conflict, TooMany
from holter.results.stored import RecordingRemoved
from holter.studies.changes import StudyIsSigned

_NO_TOKEN = "Send a valid API token in the header `Authorization: Bearer TOKEN`."
_DESCRIPTION = """Make a token on your account page, or with `holter adduser NAME --token`.

Every error is `{"detail": "cause and remedy"}`: 401 without a valid token, 403 if your role may
not, 404 for what is missing or another site's, 409 if the study is not in a state for it, and
422 for input that cannot be used. Not a certified medical device."""


class Token(HttpBearer):
    """The only way in. A login cookie counts for nothing here, so there is no CSRF to check."""

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := token_user(token.strip()):
            request.user = user
        return user


def refusal(status: int, detail: str) -> HttpResponse:
    return JsonResponse({"detail": detail}, status=status)


def no_token(request: HttpRequest, error: object = None) -> HttpResponse:
    response = refusal(HTTPStatus.UNAUTHORIZED, _NO_TOKEN)
    response["WWW-Authenticate"] = "Bearer"
    return response


api = NinjaAPI(
    title="Holter API",
    version=version("holter"),
    description=_DESCRIPTION,
    urls_namespace="api",
    auth=Token(),
    openapi_url=None,  # served in urls.py, to those who are logged in
)
api.add_exception_handler(AuthenticationError, no_token)


@api.exception_handler(ValidationError)
def _invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    causes = [f"{each['loc'][-1]}: {_cause(each)}." for each in error.errors]
    return refusal(HTTPStatus.UNPROCESSABLE_ENTITY, " ".join(causes))


def _cause(error: dict[str, Any]) -> str:
    is_unknown = error["type"] == "extra_forbidden"
    return UNKNOWN_FIELD if is_unknown else str(error["msg"]).removeprefix("Value error, ")


def _answer_with(status: HTTPStatus, *kinds: type[Exception]) -> None:
    for kind in kinds:
        api.add_exception_handler(kind, lambda request, error: refusal(status, str(error)))


_answer_with(HTTPStatus.BAD_REQUEST, MultiPartParserError, SuspiciousOperation)
_answer_with(HTTPStatus.FORBIDDEN, PermissionDenied)
_answer_with(HTTPStatus.NOT_FOUND, Http404)
_answer_with(HTTPStatus.CONFLICT, StudyIsSigned, OutOfStep, Conflict)
_answer_with(HTTPStatus.TOO_MANY_REQUESTS, TooMany)
_answer_with(HTTPStatus.GONE, RecordingRemoved)
_answer_with(HTTPStatus.UNPROCESSABLE_ENTITY, InputError)

for _module in (studies, results, reports, diary, patients, orders, uploads, streams):
    api.add_router("", _module.router)
