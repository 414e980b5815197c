"""A request's body counts only if all of it arrived, and is read to its end whatever the answer.

Django takes a form that ends early for a whole one that lacks its last file. It would make a study
of a header without its samples.

Many clients send the whole body before they look for an answer. If the server answered early and
closed the connection, they would see a broken pipe instead of the answer.
"""

import errno
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from wsgiref.types import InputStream, StartResponse, WSGIApplication, WSGIEnvironment

# An unread body is given up only when both are past: the largest piece of an upload, and a time.
_DISCARDED_BYTES = 64 << 20
_DISCARDING_S = 60


class _WholeBody:
    """Raises an OSError, which Django turns into UnreadablePostError, at an early end."""

    def __init__(self, stream: InputStream, length_bytes: int) -> None:
        self._stream, self._left_bytes = stream, length_bytes
        self._has_failed = False

    @property
    def is_unread(self) -> bool:
        return self._left_bytes > 0 and not self._has_failed

    def read(self, size: int = -1) -> bytes:
        return self._counted(self._stream.read, size)

    def readline(self, size: int = -1) -> bytes:
        return self._counted(self._stream.readline, size)

    def _counted(self, read: Callable[[int], bytes], size: int) -> bytes:
        try:
            piece = b"" if self._has_failed else read(size)
            if size and not piece and self._left_bytes > 0:
                raise OSError(errno.ECONNABORTED, "The request was cut short.")
        except OSError:
            self._has_failed = True  # so that nobody waits for a silent client twice
            raise
        self._left_bytes -= len(piece)
        return piece


class _AnswerThenDiscard:
    """The server closes a response once it is sent, so the client does not wait for this."""

    def __init__(self, response: Iterable[bytes], body: InputStream) -> None:
        self._response, self._body = response, body

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._response)

    def close(self) -> None:
        if close := getattr(self._response, "close", None):
            close()
        deadline, discarded = time.monotonic() + _DISCARDING_S, 0
        with suppress(OSError):
            while discarded < _DISCARDED_BYTES or time.monotonic() < deadline:
                if not (chunk := self._body.read(1 << 16)):
                    return
                discarded += len(chunk)


def with_whole_bodies(application: WSGIApplication) -> WSGIApplication:
    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        stream, length = environ["wsgi.input"], environ.get("CONTENT_LENGTH", "")
        if not length.isdecimal():
            response = application(environ, start_response)
            is_chunked = "HTTP_TRANSFER_ENCODING" in environ and "wsgi.input_terminated" in environ
            return _AnswerThenDiscard(response, stream) if is_chunked else response
        body = environ["wsgi.input"] = _WholeBody(stream, int(length))
        response = application(environ, start_response)
        return _AnswerThenDiscard(response, environ["wsgi.input"]) if body.is_unread else response

    return guarded
