"""The samples that the server has yet to acknowledge, in a file that outlives a killed sender."""

from __future__ import annotations

import json
import os
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError

FORMAT_VERSION = 1
_SUFFIX = ".spool"
_PACKET_VALUES = 25_000  # as JSON they pass the 1 MB that proxies commonly allow
_TABLES = f"""
    CREATE TABLE target (json TEXT);
    CREATE TABLE samples (first INTEGER PRIMARY KEY, recorded_at REAL, content BLOB);
    INSERT INTO target VALUES (NULL);
    PRAGMA user_version = {FORMAT_VERSION};"""


@dataclass(frozen=True)
class Target:
    """The stream that the samples are for."""

    url: str
    opening: dict[str, Any]  # the body that opened it
    stream: int
    opened_at: str  # tells it from another of its number, as after the server's data was replaced
    origin: int = 0  # the source's sample that is the stream's first


@dataclass(frozen=True)
class Packet:
    first: int
    samples: Floats  # (samples, leads)
    recorded_at: float  # the Unix time of the last

    @property
    def after(self) -> int:
        return self.first + len(self.samples)


def default_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "holter/spool")


class Spool:
    """An SQLite file that one process has to itself. One thread adds, and another takes."""

    def __init__(self, path: Path, wait_s: float) -> None:
        self.path, self._lock, self._is_closed = path, threading.Lock(), False
        uri = f"{path.absolute().as_uri()}?mode=rw"
        self._db = sqlite3.connect(
            uri, wait_s, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            self._db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
                "PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT;"
            )
        except sqlite3.Error:
            self._db.close()
            raise

    @classmethod
    def new(cls, folder: Path) -> Spool:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor, name = tempfile.mkstemp(_SUFFIX, "stream-", folder)
        except OSError as error:
            raise InputError(
                f"No samples can be kept in {folder}: {error.strerror}. Name another with --spool."
            ) from None
        os.close(descriptor)
        spool = cls(Path(name), wait_s=30)  # another sender may be looking at it
        spool._db.executescript(_TABLES)
        return spool

    @classmethod
    def left_in(cls, folder: Path) -> Iterator[Spool]:
        """Those that no running sender has. The caller closes each."""
        for path in sorted(folder.glob(f"*{_SUFFIX}")):
            try:
                spool = cls(path, wait_s=0)
            except sqlite3.OperationalError:  # it is in use, or has just been removed
                continue
            ((version,),) = spool._run("PRAGMA user_version")
            if version > FORMAT_VERSION:
                spool.close()
                raise InputError(f"{path} was written by a newer release. Deliver it with that.")
            if version and path.exists() and spool._run("SELECT 1 FROM target WHERE json > ''"):
                yield spool
            else:
                spool.close()

    @property
    def target(self) -> Target:
        return Target(**json.loads(self._run("SELECT json FROM target")[0][0]))

    @target.setter
    def target(self, target: Target) -> None:
        self._run("UPDATE target SET json = ?", json.dumps(asdict(target)))

    def add(self, first: int, samples: Floats, rate_hz: float) -> None:
        """(samples, leads) whose last has just been recorded, later than all added before."""
        step, now = _PACKET_VALUES // samples.shape[1], time.time()
        for at in range(0, len(samples), step):
            recorded_at = now - max(len(samples) - at - step, 0) / rate_hz
            content = samples[at : at + step].astype("<f4").tobytes()
            self._run("INSERT INTO samples VALUES (?, ?, ?)", first + at, recorded_at, content)

    def next_packet(self, leads: int, start: int = 0) -> Packet | None:
        """The oldest samples from `start` on that follow on each other. They stay in the spool."""
        parts: list[Floats] = []
        after, recorded_at = start, 0.0
        with self._lock:
            rows = self._db.execute("SELECT * FROM samples WHERE first >= ? ORDER BY 1", [start])
            for first, at, content in rows:
                part = np.frombuffer(content, "<f4").reshape(-1, leads)
                if not parts:
                    start = first
                elif first != after or (after - start) * leads + part.size > _PACKET_VALUES:
                    break
                parts.append(part)
                after, recorded_at = first + len(part), at
            rows.close()
        return Packet(start, np.concatenate(parts), recorded_at) if parts else None

    def drop(self, packet: Packet) -> None:
        self._run("DELETE FROM samples WHERE first < ?", packet.after)

    def remove(self) -> None:
        self.path.unlink()
        self.close()
        with suppress(FileNotFoundError):
            Path(f"{self.path}-wal").unlink()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._db.close()

    def _run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return [] if self._is_closed else self._db.execute(statement, values).fetchall()
