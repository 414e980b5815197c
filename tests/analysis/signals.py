"""Takes arrays of samples through the whole analysis."""

import itertools

import numpy as np

from analysis.demo import synthetic_recording
from analysis.findings import derive_findings
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.model.loading import DEFAULT_MODEL
from analysis.pipeline import analyse_chunk, assemble
from analysis.signal.chunks import chunk_count
from analysis.signal.store import write_store
from analysis.thresholds import Thresholds

_numbers = itertools.count()


def stored(folder, leads, rate_hz, calibrated=True):
    samples = np.atleast_2d(leads).T
    header = Header(
        "test", rate_hz, tuple(Lead(f"L{n}", calibrated) for n in range(samples.shape[1]))
    )
    recording = Recording("test", header, lambda: iter([Block(0, samples, 1.0)]))
    return write_store(recording, folder / f"store{next(_numbers)}")


def reading_of(store, model=DEFAULT_MODEL):
    chunks = [analyse_chunk(store, index, model) for index in range(chunk_count(store))]
    return assemble(chunks, store, model)


def findings_of(folder, leads, rate_hz, calibrated=True):
    store = stored(folder, leads, rate_hz, calibrated)
    return derive_findings(reading_of(store), store.header, Thresholds())


def synthetic_leads(duration_s, rate_hz):
    blocks = synthetic_recording(duration_s, rate_hz).blocks()
    return np.concatenate([block.samples for block in blocks]).T
