"""Keeps a slow function's latest results in memory, for all the threads of a process."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from threading import Lock
from typing import Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class LockedCache(Generic[Arguments, Result]):
    """As `lru_cache`, but threads that ask for the same result at once wait for one of them.

    A page sends several requests together, and each would otherwise load the same large file.
    """

    def __init__(self, make: Callable[Arguments, Result], count: int) -> None:
        def new_slot(key: Hashable) -> tuple[Lock, list[Result]]:
            return Lock(), []

        self._make, self._slot = make, lru_cache(count)(new_slot)
        self._lock = Lock()
        self.cache_clear = self._slot.cache_clear

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with self._lock:
            lock, made = self._slot((args, *kwargs.items()))
        with lock:
            if not made:
                made.append(self._make(*args, **kwargs))
        return made[0]


def locked_cache(
    count: int,
) -> Callable[[Callable[Arguments, Result]], LockedCache[Arguments, Result]]:
    return lambda make: LockedCache(make, count)
