"""Analyses the chunks of recordings on this machine's cores, with no broker."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from analysis.measures.delineation import wave_network
from analysis.model.loading import DEFAULT_MODEL, Model
from analysis.pipeline import analyse_chunk
from analysis.pipeline.allocator import keep_blocks_up_to, share_one_heap
from analysis.reading import Reading
from analysis.signal.chunks import MARGIN_S, chunk_count, chunk_span
from analysis.signal.store import SignalStore

_CHUNK_ARRAY_BYTES, _READ_BLOCK_BYTES = 16 * 2**20, 3 * 2**20

Pending = Callable[[], Reading]  # waits for one chunk


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@dataclass(frozen=True)
class ChunkPool:
    executor: Executor | None = None  # None works in this process
    model: Model = DEFAULT_MODEL

    def start(
        self, store: SignalStore, given: Reading | None = None, chunks: slice = slice(None)
    ) -> list[Pending]:
        """Queue these chunks of `store`, in order."""
        pending: list[Pending] = []
        for index in range(chunk_count(store))[chunks]:
            start_s, end_s = chunk_span(store, index)
            nearby = given and replace(
                given, beats=given.beats.between(start_s - MARGIN_S, end_s + MARGIN_S)
            )
            options = (index, self.model, nearby)
            if self.executor:
                job = self.executor.submit(_in_worker, store.folder, store.length, *options)
                pending.append(job.result)
            else:
                pending.append(partial(analyse_chunk, store, *options))
        return pending


@contextmanager
def chunk_pool(jobs: int, model: Model = DEFAULT_MODEL) -> Iterator[ChunkPool]:
    keep_blocks_up_to(_CHUNK_ARRAY_BYTES)
    share_one_heap()
    if jobs == 1:
        yield ChunkPool(None, model)
        return
    # A fork spares each worker the imports, but hangs if a network has already run here.
    is_safe = sys.platform == "linux" and not {"torch", "onnxruntime"} & sys.modules.keys()
    context = multiprocessing.get_context("fork" if is_safe else "spawn")
    executor = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        # Fork now, while this process is small and has one thread. The workers load the networks
        # while it reads the first file; if that fails, the first chunk will say why.
        for _ in range(jobs):
            executor.submit(_warm_up, model)
        keep_blocks_up_to(_READ_BLOCK_BYTES)  # and not the arrays of many days' beats
        yield ChunkPool(executor, model)
    finally:
        executor.shutdown(cancel_futures=True)


@lru_cache(maxsize=1)
def _open_store(folder: Path, length: int) -> SignalStore:
    """It is opened again once it has grown to another `length`."""
    return SignalStore.open(folder)


def _warm_up(model: Model) -> None:
    _ = model.encoder, model.labeller, model.published, wave_network()


def _in_worker(
    folder: Path, length: int, index: int, model: Model, given: Reading | None
) -> Reading:
    return analyse_chunk(_open_store(folder, length), index, model, given)
