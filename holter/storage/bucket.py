"""Stored files in an S3-compatible bucket.

The client runs threads, which a fork does not carry over. So a process that forks without
starting a new program, as the main processes of Gunicorn and Celery do, must never use it.
"""

import errno
import hashlib
import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from obstore.exceptions import (
    AlreadyExistsError,
    BaseError,
    GenericError,
    PermissionDeniedError,
    UnauthenticatedError,
)
from obstore.store import S3Store

from holter.environment import BucketAddress
from holter.storage import local_files
from holter.storage.backends import StorageUnavailable
from holter.storage.folder import Folder

if TYPE_CHECKING:
    from obstore.store import ClientConfig

_PART_BYTES = 8 << 20
_MOST_PARTS = 10_000  # S3's limit for one object
_PARTS_AT_ONCE = 4
_SILENCE = timedelta(seconds=30)
# The client counts the time that it spends sending as the store's silence. So a larger write has
# only a limit on each whole request, which lets the parts go at 0.45 Mbit/s in all.
_SMALL_WRITE_BYTES = 1 << 20
_LONGEST_WRITE = timedelta(minutes=10)
_PLAIN_NAME = re.compile(r"(?!.*(^|/)\.*(/|$))[A-Za-z0-9_.~/-]{1,600}")
_PLAIN_FOLDERS = re.compile(r"([A-Za-z0-9_-]{1,80}/){0,4}")
_READ_BY_THE_CLIENT = re.compile(r"AWS_.*|.*_PROXY", re.IGNORECASE)
_KEYS_REFUSED = "the keys were refused"
_WRONG_REGION = "it is in another region than AWS_REGION"
_LASTING_CAUSES = {  # by S3's error code
    "AccessDenied": "the keys do not allow this",
    "InvalidAccessKeyId": _KEYS_REFUSED,
    "SignatureDoesNotMatch": _KEYS_REFUSED,
    "RequestTimeTooSkewed": "its clock and this machine's differ too much",
    "AuthorizationHeaderMalformed": _WRONG_REGION,
    "IllegalLocationConstraintException": _WRONG_REGION,
    "PermanentRedirect": _WRONG_REGION,
}

_environment_lock = threading.Lock()


class Bucket:
    """A Backend."""

    def __init__(self, address: BucketAddress) -> None:
        self._url = f"s3://{address.bucket}/{address.prefix}".rstrip("/")
        self._store = _client(address, {"read_timeout": _SILENCE, "timeout": timedelta(hours=6)})
        self._large_writes = _client(address, {"timeout": _LONGEST_WRITE})

    def read(self, name: str) -> bytes:
        with _reading():
            return bytes(self._store.get(_key(name)).bytes())

    def read_range(self, name: str, start: int, end: int) -> bytes:
        with _reading():
            try:
                return bytes(self._store.get_range(_key(name), start=start, end=end))
            except GenericError as error:
                if "InvalidRange" not in str(error):
                    raise
        return b""  # as a file gives past its end

    def read_chunks(self, name: str) -> Iterator[bytes]:
        with _reading():
            yield from map(bytes, self._store.get(_key(name)).stream(local_files.CHUNK_BYTES))

    def write(self, name: str, content: bytes) -> None:
        with _reaching():
            self._writer(len(content)).put(_key(name), content, use_multipart=False)

    def write_if_absent(self, name: str, content: bytes) -> None:
        with _reaching(), suppress(AlreadyExistsError):
            self._store.put(_key(name), content, mode="create")

    def write_from(self, name: str, source: Path) -> None:
        size_bytes = source.stat().st_size
        part_bytes = max(_PART_BYTES, size_bytes // _MOST_PARTS + 1)
        with _reaching():
            self._writer(size_bytes).put(
                _key(name), source, chunk_size=part_bytes, max_concurrency=_PARTS_AT_ONCE
            )

    @contextmanager
    def local_folder(self, folder: str, names: Iterable[str]) -> Iterator[Path]:
        with local_files.scratch_folder() as scratch:
            copies = Folder(scratch / folder.rpartition("/")[2])
            copies.root.mkdir()
            for name in names:
                chunks = self.read_chunks(f"{folder}/{name}")
                local_files.write_chunks(copies.path(name), chunks, durable=False)
            yield copies.root

    def children(self, folder: str) -> list[str]:
        with _reaching():
            found = self._store.list_with_delimiter(folder)
        keys = [*found["common_prefixes"], *(each["path"] for each in found["objects"])]
        return sorted(key.rpartition("/")[2] for key in keys)

    def exists(self, name: str) -> bool:
        return next(self._objects(name), None) is not None

    def changed_at(self, name: str) -> float:
        return max((changed_at for _, changed_at in self._objects(name)), default=0)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), _reading():
            self._store.delete(_key(name))

    def remove_folder(self, folder: str) -> None:
        with _reaching():
            keys = [each["path"] for page in self._store.list(folder) for each in page]
        for key in keys:
            self.remove(key)

    def describe(self, name: str = "") -> str:
        return f"{self._url}/{_key(name)}" if name else self._url

    def _writer(self, size_bytes: int) -> S3Store:
        return self._store if size_bytes <= _SMALL_WRITE_BYTES else self._large_writes

    def _objects(self, name: str) -> Iterator[tuple[str, float]]:
        """The object of this name, and those under it, each with the time of its last change."""
        with _reaching():
            try:
                yield name, self._store.head(_key(name))["last_modified"].timestamp()
            except FileNotFoundError:
                # That 404 has no body to say who gave it. GET's has, but finds some empty folders.
                with suppress(FileNotFoundError), _reading():
                    self._store.get(_key(name))
            for page in self._store.list(_key(name)):
                yield from ((each["path"], each["last_modified"].timestamp()) for each in page)


def _client(address: BucketAddress, timeouts: "ClientConfig") -> S3Store:
    options: ClientConfig = {
        "allow_http": address.endpoint.startswith("http:"),
        "connect_timeout": timedelta(seconds=5),
        **timeouts,
    }
    if address.ca_pem:
        options["root_certificate"] = address.ca_pem
    with _environment_hidden():
        return S3Store(
            address.bucket,
            prefix=address.prefix or None,
            endpoint=address.endpoint,
            region=address.region,
            # With keys given, the client asks no metadata service for them.
            access_key_id=address.access_key_id,
            secret_access_key=address.secret_access_key,
            disable_bulk_delete=True,  # not every store has it
            client_options=options,
            # Few: a job is postponed and a request gets 503, and both are tried again anyway.
            retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)},
        )


@contextmanager
def _environment_hidden() -> Iterator[None]:
    """As it is made, the client takes an endpoint, a token, a proxy and more from the environment,
    some of them even over its arguments. It has no option to turn that off."""
    with _environment_lock:
        names = [name for name in os.environ if _READ_BY_THE_CLIENT.fullmatch(name)]
        hidden = {name: os.environ.pop(name) for name in names}
        try:
            yield
        finally:
            os.environ.update(hidden)


def _key(name: str) -> str:
    """A user's file name may be too long for a key, or hold characters that stores disagree on.

    Such a file is stored under a hash of its name, still inside its study's or upload's folder.
    """
    if _PLAIN_NAME.fullmatch(name):
        return name
    folders = _PLAIN_FOLDERS.match(name)
    return f"{folders[0] if folders else ''}~{hashlib.sha256(name.encode()).hexdigest()}"


@contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except (BaseError, FileNotFoundError) as error:
        raise _unavailable(error) from error


@contextmanager
def _reading() -> Iterator[None]:
    """As `_reaching`, but FileNotFoundError if the store itself says that it has no such object."""
    try:
        yield
    except (BaseError, FileNotFoundError) as error:
        if _error_code(error) == "NoSuchKey":
            raise FileNotFoundError(errno.ENOENT, "No such object") from None
        raise _unavailable(error) from error


def _error_code(error: Exception) -> str:
    found = re.search(r"<Code>(\w+)</Code>", str(error))
    return found[1] if found else ""


def _unavailable(error: Exception) -> StorageUnavailable:
    """The client's own messages quote keys, which may name a patient, so none is passed on."""
    code, message = _error_code(error), str(error)
    if code in _LASTING_CAUSES:
        return StorageUnavailable(_LASTING_CAUSES[code], is_final=True)
    if "redirect without LOCATION" in message:  # the client drops the body of this answer
        return StorageUnavailable(_WRONG_REGION, is_final=True)
    if "Quota" in code:
        return StorageUnavailable("its quota is used up", is_final=True)
    if code == "NoSuchBucket":
        return StorageUnavailable("there is no such bucket")
    is_refusal = isinstance(error, PermissionDeniedError | UnauthenticatedError)
    if code:
        return StorageUnavailable(f"it answered {code}", is_final=is_refusal)
    if status := re.search(r"status code: (\d{3})", message):
        return StorageUnavailable(f"it, or a proxy before it, answered {status[1]}", is_refusal)
    is_untrusted = "Certificate" in message
    return StorageUnavailable(
        "its certificate is not trusted" if is_untrusted else "it does not answer"
    )
