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
from analysis.formats.members import Member, find_members
from analysis.formats.opening import open_member
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Header, Recording
from analysis.pipeline import assemble
from analysis.pipeline.pool import ChunkPool, Pending
from analysis.reading import Reading
from analysis.reading.given_beats import interval_reading, read_beats
from analysis.signal.chunks import chunk_count
from analysis.signal.store import SignalStore, write_store

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done
_AHEAD = 4  # short recordings, of one chunk each, that may wait for a core
_MOST_EARLY_CHUNKS = 40  # their results wait in memory until the file has been read


@dataclass(frozen=True)
class ReadRecording:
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

    def run(
        self, sources: Iterable[Path | Member | Recording | Refused]
    ) -> Iterator[ReadRecording | Refused]:
        """One outcome for each recording, in order. A refusal does not stop the others."""
        with TemporaryDirectory(prefix="holter-") as scratch:
            folders = (Path(self.keep_in or scratch, str(number)) for number in count())
            waiting: deque[_Started | ReadRecording | Refused] = deque()
            for source in sources:
                for started in self._start(source, folders):
                    waiting.append(started)
                    while sum(len(getattr(each, "chunks", [0])) for each in waiting) > _AHEAD:
                        yield from self._finish(waiting.popleft())
            while waiting:
                yield from self._finish(waiting.popleft())

    def _start(
        self, source: Path | Member | Recording | Refused, folders: Iterator[Path]
    ) -> Iterator[_Started | ReadRecording | Refused]:
        if isinstance(source, Refused):
            yield source
        elif not isinstance(source, Path):
            yield self._start_one(source.name, source, next(folders))
        else:
            unpacked = next(folders)
            try:
                members = find_members(source, unpacked)
            except InputError as error:
                members = []
                yield Refused(str(source), error)
            for member in members:
                label = f"{source} ({member.name})" if len(members) > 1 else str(source)
                yield self._start_one(label, member, next(folders))
            shutil.rmtree(unpacked, ignore_errors=True)

    def _start_one(
        self, label: str, source: Member | Recording, folder: Path
    ) -> _Started | ReadRecording | Refused:
        try:
            if isinstance(source, Member) and self.annotator:
                return self._start_from_beats(label, source, self.annotator, folder)
            recording = open_member(source, self.options) if isinstance(source, Member) else source
            if recording.beat_times_s is not None:
                reading = interval_reading(recording.beat_times_s)
                return ReadRecording(label, source.name, recording.header, None, reading)
            store, chunks = self._read_and_start(recording, folder)
        except InputError as error:
            return Refused(label, error)
        return _Started(label, source.name, store.header, store, chunks)

    def _start_from_beats(
        self, label: str, member: Member, annotator: str, folder: Path
    ) -> _Started | ReadRecording:
        header, given = read_beats(member.source.path, annotator)
        try:
            store = self._stored(open_member(member, self.options), folder)
        except InputError:
            return ReadRecording(label, member.name, header, None, given)
        if store.duration_s < given.duration_s - 1:  # the beats outlast a signal that was cut off
            return ReadRecording(label, member.name, header, store, given)
        return _Started(label, member.name, store.header, store, self.pool.start(store, given))

    def _finish(self, job: _Started | ReadRecording | Refused) -> Iterator[ReadRecording | Refused]:
        if isinstance(job, _Started):
            reading = assemble(self._chunks(job), job.store, self.pool.model)
            if not self.keep_shapes:
                reading = replace(reading, beats=reading.beats.without_shapes())
            job = ReadRecording(job.source, job.name, job.header, job.store, reading)
        yield job
        if isinstance(job, ReadRecording) and job.store and not self.keep_in:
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
