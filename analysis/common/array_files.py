"""Versioned array files, written whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError

Arrays = dict[str, NDArray[Any]]


@contextmanager
def atomic_write(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Open `path` for writing. It appears only once complete and, if `durable`, on the disk."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def save_arrays(
    path: Path, version: int, arrays: Mapping[str, NDArray[Any]], durable: bool = True
) -> None:
    named: dict[str, Any] = {"format_version": np.array(version), **arrays}
    with atomic_write(path, durable) as file:
        np.savez(file, **named)


def load_arrays(path: Path, newest_version: int) -> Arrays:
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    if (version := int(arrays.pop("format_version"))) > newest_version:
        raise InputError(
            f"{path.name} has format version {version}, and this release reads up to "
            f"{newest_version}. Upgrade Holter to open it."
        )
    return arrays
