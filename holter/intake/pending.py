"""Stored folders that hold one user's upload until it becomes a study."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.http import Http404

from holter import storage
from holter.accounts.models import User

FORMAT_VERSION = 3
FILES = "files"
_STATE = "state.json"
_GONE = "This upload has been finished, discarded or left for over a week."


def folder_of(kind: str, user: User, key: uuid.UUID) -> str:
    """The owner is part of the name, so no key opens another user's upload."""
    return f"{storage.INCOMING}/{kind}-{user.pk}-{key.hex}"


def folders_of(kind: str, user: User | None) -> dict[uuid.UUID, str]:
    """By their keys. With no `user`, everyone's."""
    start = f"{kind}-{user.pk}-" if user else f"{kind}-"
    names = [
        name for name in storage.backend().children(storage.INCOMING) if name.startswith(start)
    ]
    return {uuid.UUID(name.rpartition("-")[2]): f"{storage.INCOMING}/{name}" for name in names}


def save_state(folder: str, state: dict[str, Any]) -> None:
    content = json.dumps({**state, "format_version": FORMAT_VERSION}).encode()
    storage.backend().write(f"{folder}/{_STATE}", content)


def load_state(folder: str) -> dict[str, Any]:
    try:
        state: dict[str, Any] = json.loads(storage.backend().read(f"{folder}/{_STATE}"))
    except FileNotFoundError:
        raise Http404(_GONE) from None
    if state.pop("format_version") > FORMAT_VERSION:
        raise Http404("This upload was begun in a newer release. Upload it again.")
    return state


@contextmanager
def locked(folder: str) -> Iterator[dict[str, Any]]:
    """The folder's state, with no other request at work in it. Wait for no client inside."""
    load_state(folder)  # so that a wrong key makes no lock
    with storage.locked(folder):
        yield load_state(folder)


def discard(folder: str) -> None:
    """The state goes first, so that an upload is never half there."""
    storage.backend().remove(f"{folder}/{_STATE}")
    storage.backend().remove_folder(folder)
