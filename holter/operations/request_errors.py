"""What a person or a script is told when the server or the connection fails."""

import sys
from contextlib import suppress
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse, JsonResponse, UnreadablePostError
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from holter.jobs.database_limits import is_connection_lost
from holter.results.stored import RecordingRemoved
from holter.storage import DamagedFile, StorageUnavailable, disk_space
from holter.storage.backends import UNAVAILABLE

_NO_SPACE = f"{disk_space.DISK_FULL} Nothing was stored. Try again once space has been freed."
_NO_DATABASE = "The server cannot reach its database just now. Try again in a moment."
_NO_STORAGE = f"{UNAVAILABLE} Try again in a moment."
_FAULT = "The server met a fault, which its log shows. Tell your administrator."
_CUT_SHORT = "The request was cut short, and nothing of it was kept. Send it again."
_NO_LENGTH = "Send the request with a Content-Length header, and not in chunked encoding."
_SMALL_BODY_BYTES = 64 << 10  # a login or an edit, which fits in the reserve


class BodyMiddleware(MiddlewareMixin):
    """Refuses an upload that cannot fit or was cut short, and keeps none of it."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        length = request.headers.get("Content-Length", "")
        if not length and "Transfer-Encoding" in request.headers:  # Django would see no body
            return _answer(request, HTTPStatus.LENGTH_REQUIRED, _NO_LENGTH)
        if length.isdecimal() and int(length) > _SMALL_BODY_BYTES:
            return None if disk_space.has_space(int(length)) else _disk_full(request)
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        """Django leaves a half-written file to the garbage collector, and with it a full disk."""
        if response.status_code >= HTTPStatus.BAD_REQUEST:
            for handler in request.upload_handlers:
                with suppress(OSError):  # it is removed even if it cannot be flushed
                    handler.upload_interrupted()
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, UnreadablePostError):
            return _answer(request, HTTPStatus.BAD_REQUEST, _CUT_SHORT)
        if isinstance(error, RecordingRemoved):
            return _answer(request, HTTPStatus.GONE, str(error))
        return None


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's handler500. It touches neither the database nor the session."""
    error = sys.exception()
    if disk_space.is_disk_full(error):
        disk_space.release_reserve()
        return _disk_full(request)
    if is_connection_lost(error) or isinstance(error, StorageUnavailable):
        message = _NO_STORAGE if isinstance(error, StorageUnavailable) else _NO_DATABASE
        response = _answer(request, HTTPStatus.SERVICE_UNAVAILABLE, message)
        response["Retry-After"] = "5"
        return response
    message = str(error.strerror) if isinstance(error, DamagedFile) else _FAULT
    return _answer(request, HTTPStatus.INTERNAL_SERVER_ERROR, message)


def _disk_full(request: HttpRequest) -> HttpResponse:
    return _answer(request, HTTPStatus.INSUFFICIENT_STORAGE, _NO_SPACE)


def _answer(request: HttpRequest, status: HTTPStatus, message: str) -> HttpResponse:
    if request.path.startswith("/api/") or "text/html" not in request.headers.get("Accept", ""):
        return JsonResponse({"detail": message}, status=status)
    page = render_to_string("operations/error.html", {"message": message})
    return HttpResponse(page, status=status)
