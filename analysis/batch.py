"""Takes many files to their readings, reading on while what was read is being analysed."""

import shutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.errors import InputError
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Header, Recording
from analysis.given_beats import interval_reading, read_beats
from analysis.pipeline import assemble
from analysis.pool import ChunkPool, Pending
from analysis.reading import Reading
from analysis.signal.chunks import chunk_count
from analysis.signal.store import SignalStore, write_store

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done
_AHEAD = 4  # short recordings, of one chunk each, that may wait for a core
_MOST_EARLY_CHUNKS = 40  # their results wait in memory until the file has been read


@dataclass(frozen=True)
class Analysed:
    source: str  # as the user would know it
    name: str
    header: Header
    store: SignalStore | None  # readable until the next outcome is asked for
    reading: Reading


@dataclass(frozen=True)
class Refused:
    source: str
    reason: InputError


@dataclass(frozen=True)
class _Started:
    source: str
    name: str
    header: Header
    store: SignalStore
    chunks: list[Pending]


@dataclass
class Batch:
    pool: ChunkPool
    options: ReadOptions = field(default_factory=ReadOptions)
    annotator: str | None = None  # take the beats from each record's file with this suffix
    progress: Progress = lambda doing, share: None
    keep_shapes: bool = True  # only a review needs them, and they are most of a reading's memory
    keep_in: Path | None = None  # where the stores stay, for the caller to remove
    meanwhile: Callable[[], object] = lambda: None  # called before each wait for a recording

    def run(self, paths: Iterable[Path | Recording]) -> Iterator[Analysed | Refused]:
        """One outcome for each recording, in order. A refusal does not stop the others."""
        with TemporaryDirectory(prefix="holter-") as scratch:
            folders = (Path(self.keep_in or scratch, str(number)) for number in count())
            waiting: deque[_Started | Analysed | Refused] = deque()
            for path in paths:
                for started in self._start(path, folders):
                    waiting.append(started)
                    while sum(len(getattr(each, "chunks", [0])) for each in waiting) > _AHEAD:
                        yield from self._finish(waiting.popleft())
            while waiting:
                yield from self._finish(waiting.popleft())

    def _start(
        self, path: Path | Recording, folders: Iterator[Path]
    ) -> Iterator[_Started | Analysed | Refused]:
        where = str(path) if isinstance(path, Path) else path.name
        unpacked = next(folders)
        unpacked.mkdir()
        try:
            if self.annotator and isinstance(path, Path):
                yield self._start_from_beats(path, self.annotator, unpacked, next(folders))
                return
            recordings = (
                open_recordings(path, unpacked, self.options) if isinstance(path, Path) else [path]
            )
            for recording in recordings:
                name = recording.name
                source = f"{where} ({name})" if len(recordings) > 1 else where
                try:
                    if recording.beat_times_s is not None:
                        reading = interval_reading(recording.beat_times_s)
                        yield Analysed(source, name, recording.header, None, reading)
                        continue
                    store, chunks = self._read_and_start(recording, next(folders))
                except InputError as error:
                    yield Refused(source, error)
                else:
                    yield _Started(source, name, store.header, store, chunks)
        except InputError as error:
            yield Refused(where, error)
        finally:
            shutil.rmtree(unpacked, ignore_errors=True)

    def _start_from_beats(
        self, path: Path, annotator: str, unpacked: Path, folder: Path
    ) -> _Started | Analysed:
        header, given = read_beats(path, annotator)
        name = path.stem if path.is_file() else path.name
        try:
            (recording,) = open_recordings(path, unpacked, self.options)
            store = self._stored(recording, folder)
        except InputError:
            return Analysed(str(path), name, header, None, given)
        if store.duration_s < given.duration_s - 1:  # the beats outlast a signal that was cut off
            return Analysed(str(path), name, header, store, given)
        return _Started(str(path), name, store.header, store, self.pool.start(store, given))

    def _finish(self, job: _Started | Analysed | Refused) -> Iterator[Analysed | Refused]:
        if isinstance(job, _Started):
            self.meanwhile()
            reading = assemble(self._chunks(job))
            if not self.keep_shapes:
                reading = replace(reading, beats=reading.beats.without_shapes())
            job = Analysed(job.source, job.name, job.header, job.store, reading)
        yield job
        if isinstance(job, Analysed) and job.store and not self.keep_in:
            shutil.rmtree(job.store.folder)

    def _chunks(self, job: _Started) -> Iterator[Reading]:
        total = len(job.chunks)
        while job.chunks:
            self.progress(f"Analysing {job.name}", 1 - len(job.chunks) / total)
            yield job.chunks.pop(0)()

    def _read_and_start(
        self, recording: Recording, folder: Path
    ) -> tuple[SignalStore, list[Pending]]:
        chunks: list[Pending] = []

        def start_early(part: SignalStore) -> None:
            whole = min(chunk_count(part) - 1, _MOST_EARLY_CHUNKS)  # the last is still growing
            chunks.extend(self.pool.start(part, chunks=slice(len(chunks), whole)))

        store = self._stored(recording, folder, start_early)
        return store, chunks + self.pool.start(store, chunks=slice(len(chunks), None))

    def _stored(
        self, recording: Recording, folder: Path, grown: Callable[[SignalStore], None] | None = None
    ) -> SignalStore:
        progress = partial(self.progress, f"Reading {recording.name}")
        return write_store(recording, folder, progress, durable=False, grown=grown)
