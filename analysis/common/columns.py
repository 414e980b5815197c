"""Joins tables of parallel arrays part by part, so that no row is held twice."""

from typing import Generic, TypeVar

import numpy as np

Table = TypeVar("Table")  # a dataclass whose fields are all arrays


class Growing(Generic[Table]):
    def __init__(self, empty: Table) -> None:
        self._empty = empty
        self._buffers = {name: bytearray() for name in vars(empty)}

    def add(self, part: Table) -> None:
        for name, like in vars(self._empty).items():
            self._buffers[name] += np.asarray(getattr(part, name), like.dtype).tobytes()

    def whole(self) -> Table:
        """Nothing may be added after this."""
        columns = {
            name: np.frombuffer(self._buffers[name], like.dtype).reshape(-1, *like.shape[1:])
            for name, like in vars(self._empty).items()
        }
        return type(self._empty)(**columns)
