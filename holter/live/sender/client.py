"""The API of one server, over one connection that is made again whenever it is lost."""

import asyncio
import json
import os
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any
from urllib.parse import urlsplit

import aiohttp

from analysis.errors import InputError

_TIMEOUT_S = 15
_RETRY_AFTER_S = 1.0
_KEEP_ALIVE_S = 1.5  # less than a server keeps an idle connection
# Holter gives these with a `detail`. Any other answer may be a proxy's, and may pass.
_REFUSALS = (401, 403, 404, 409, 410, 422)


class Unavailable(Exception):
    """The same request may succeed later."""


class Refused(InputError):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(f"The server refused ({status}): {detail}")
        self.status = status


class Client:
    """For one thread at a time."""

    def __init__(self, url: str, token: str) -> None:
        if not (token.isascii() and token.isprintable()):
            raise InputError("That is no API token. `holter adduser NAME --token` makes one.")
        try:
            parts = urlsplit(url)
            is_server = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_server = False
        if not is_server or "@" in parts.netloc:
            raise InputError(f"{url!r} is no server. Give one such as http://127.0.0.1:8000.")
        self.url = f"{parts.scheme}://{parts.netloc}"
        self._headers = {
            "Authorization": f"Bearer {token}",
            "User-Agent": f"holter/{version('holter')}",
        }
        self._loop = asyncio.new_event_loop()
        self._session = self._loop.run_until_complete(self._new_session())

    def ask(self, path: str, body: object = None, timeout_s: float = _TIMEOUT_S) -> Any:
        """A POST if there is a body, and otherwise a GET."""
        try:
            status, content = self._loop.run_until_complete(self._request(path, body, timeout_s))
        except aiohttp.ClientConnectorCertificateError as error:
            raise InputError(f"{self.url} is not trusted: {error.certificate_error}.") from None
        except (aiohttp.ClientError, OSError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 1 else str(error) or "no answer in time"
            raise Unavailable(cause) from None
        try:
            answer = json.loads(content)
            detail = answer.get("detail")
        except (ValueError, AttributeError):
            answer = detail = None
        if 200 <= status < 300 and answer:
            return answer
        if status in _REFUSALS and detail:
            raise Refused(status, detail)
        raise Unavailable(detail or f"status {status}, which is not Holter's answer")

    def close(self) -> None:
        self._loop.run_until_complete(self._session.close())
        self._loop.close()

    async def _new_session(self) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(keepalive_timeout=_KEEP_ALIVE_S)
        return aiohttp.ClientSession(connector=connector, headers=self._headers)

    async def _request(self, path: str, body: object, timeout_s: float) -> tuple[int, bytes]:
        async with self._session.request(
            "GET" if body is None else "POST",
            f"{self.url}/api/v1{path}",
            json=body,
            timeout=aiohttp.ClientTimeout(total=timeout_s),
            allow_redirects=False,
        ) as response:
            return response.status, await response.read()


def until_answered(request: Callable[[], Any], report: Callable[[str], None]) -> Any:
    """Repeat `request` for as long as the server is away."""
    is_lost = False
    while True:
        try:
            answer = request()
        except Unavailable as cause:
            if not is_lost:
                report(f"The server is away ({cause}). Samples are kept, and sent when it is back.")
            is_lost = True
            time.sleep(_RETRY_AFTER_S)
        else:
            if is_lost:
                report("The server is back.")
            return answer
