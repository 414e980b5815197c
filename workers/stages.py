"""The three steps of an analysis, as jobs. Only workers import this, for it loads the networks.

Each may be cut off at any moment and run again. Files are made in a scratch folder and stored,
and are recorded only while the job's claim holds.
"""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.conf import settings
from django.utils import timezone

from analysis.common.array_files import atomic_write
from analysis.formats.members import find_contents
from analysis.formats.opening import open_member
from analysis.formats.options import ReadOptions
from analysis.model.loading import Model
from analysis.pipeline import analyse_chunk, assemble
from analysis.reading import Reading
from analysis.signal.chunks import chunk_count
from analysis.signal.store import INDEX_FILE, PACKED_FILE, SignalStore, write_store
from holter import storage
from holter.jobs import queue
from holter.results import stored
from holter.results.publish import publish
from holter.studies.models import Job, Stage, Status, Study
from workers.upload_reading import chosen_member, take_other_files

Heartbeat = Callable[[], None]  # says that a long job is still making progress

READ = 0.15  # a study's progress once the file is read
ANALYSED = 0.9
_PROGRESS_EVERY_S = 1.0
_WAIT_FOR_ASSEMBLY_S = 5


def run_stage(job: Job, heartbeat: Heartbeat) -> None:
    match Stage(job.stage):
        case Stage.INGEST:
            _ingest(job, heartbeat)
        case Stage.CHUNK:
            _analyse(job)
        case Stage.ASSEMBLE:
            _assemble(job, heartbeat)
        case Stage.REFRESH:
            _refresh(job)


def _ingest(job: Job, heartbeat: Heartbeat) -> None:
    with queue.holding(job) as study:
        _update(study, status=Status.READING, progress=0, error="")
    with storage.scratch_folder() as scratch, storage.local_upload(study) as upload:
        (scratch / "unpacked").mkdir()
        heartbeat()
        contents = find_contents(upload, scratch / "unpacked")
        member = chosen_member(study, contents)
        with queue.holding(job) as study:
            take_other_files(study, contents, member)
        recording = open_member(member, ReadOptions.from_json(study.read_options))
        store = write_store(recording, scratch, _progress_reporter(job, heartbeat), packed=True)
        made = storage.store_results(study, [scratch / PACKED_FILE, scratch / INDEX_FILE])
    with queue.finishing(job) as study:
        storage.record_files(study, made)
        _update(
            study,
            status=Status.ANALYSING,
            progress=READ,
            duration_s=store.duration_s,
            recorded_at=stored.start_of(study, store.header),
        )
        queue.queue_chunks(study, chunk_count(store), store.duration_s)


def _analyse(job: Job) -> None:
    store = stored.signal_store(job.study)
    _chunk_reading(job.study, store, job.chunk)
    with queue.finishing(job) as study:
        if left := study.jobs.filter(stage=Stage.CHUNK).count():
            _update(study, progress=ANALYSED - (ANALYSED - READ) * left / chunk_count(store))
        else:
            _update(study, status=Status.ASSEMBLING, progress=ANALYSED)
            queue.queue_assembly(study, job)


def _assemble(job: Job, heartbeat: Heartbeat) -> None:
    study = job.study
    if not study.files.filter(name=storage.result_name(study, stored.READING_FILE)).exists():
        _join_chunks(job, heartbeat)
    storage.remove_spent_files(study)
    publish(study)
    with queue.finishing(job) as study:
        _update(study, status=Status.READY, progress=1, finished_at=timezone.now())


def _refresh(job: Job) -> None:
    if job.study.is_under_way:
        queue.postpone(job, _WAIT_FOR_ASSEMBLY_S, job.study.error)
        return
    if job.study.is_ready:
        publish(job.study)
    with queue.finishing(job):
        pass


def _join_chunks(job: Job, heartbeat: Heartbeat) -> None:
    store = stored.signal_store(job.study)

    def chunks() -> Iterator[Reading]:
        for index in range(chunk_count(store)):
            yield _chunk_reading(job.study, store, index)
            heartbeat()

    with storage.scratch_folder() as scratch:
        assemble(chunks(), store, Model(settings.NETWORK_BACKEND)).save(scratch / "draft.npz")
        _compress_arrays(scratch / "draft.npz", scratch / stored.READING_FILE)
        made = storage.store_results(job.study, [scratch / stored.READING_FILE])
    with queue.holding(job) as study:
        storage.record_files(study, made)
        current = storage.run_name(study)
        study.files.filter(name__startswith="runs/").exclude(name__startswith=current).delete()


def _compress_arrays(source: Path, target: Path) -> None:
    """The same file to NumPy, and a quarter smaller."""
    with (
        ZipFile(source) as plain,
        atomic_write(target, durable=False) as file,
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as compressed,
    ):
        for name in plain.namelist():
            # Shapes would shrink by only a tenth, and a study's first edit would wait for them.
            entry = ZipInfo(name) if name == "beats.shape.npy" else name
            with plain.open(name) as array, compressed.open(entry, "w", force_zip64=True) as copy:
                shutil.copyfileobj(array, copy)


def _chunk_reading(study: Study, store: SignalStore, index: int) -> Reading:
    """From the work folder if it is there, so a lost file costs only the time to remake it."""
    name = storage.run_name(study, f"work/chunk-{index}.npz")
    with suppress(FileNotFoundError), storage.local_file(study, name) as path:
        return Reading.load(path)
    reading = analyse_chunk(store, index, Model(settings.NETWORK_BACKEND))
    with storage.scratch_folder() as scratch:
        reading.save(scratch / "chunk.npz")
        storage.backend().write_from(storage.full_name(study.key, name), scratch / "chunk.npz")
    return reading


def _progress_reporter(job: Job, heartbeat: Heartbeat) -> Callable[[float], None]:
    """Also where the reading of a cancelled study ends, with LostJob."""
    reported_at = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at >= _PROGRESS_EVERY_S:
            heartbeat()
            with queue.holding(job) as study:
                _update(study, progress=READ * min(share, 1))
            reported_at = time.monotonic()

    return report


def _update(study: Study, **fields: object) -> None:
    Study.objects.filter(pk=study.pk).update(**fields)
