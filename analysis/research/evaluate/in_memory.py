"""Takes a signal that an evaluation has made through the whole analysis."""

from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.common.arrays import Floats
from analysis.findings import Findings, derive_findings
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.pipeline import assemble
from analysis.pipeline.pool import ChunkPool
from analysis.signal.store import write_store
from analysis.thresholds import Thresholds


def findings_of(samples: Floats, rate_hz: float, pool: ChunkPool) -> Findings:
    """`samples` is (leads, samples), in millivolts."""
    leads = tuple(Lead(f"ECG {number + 1}") for number in range(len(samples)))
    header = Header("evaluation", rate_hz, leads)
    return recording_findings(
        Recording("made", header, lambda: iter([Block(0, samples.T, 1)])), pool
    )


def recording_findings(recording: Recording, pool: ChunkPool) -> Findings:
    with TemporaryDirectory(prefix="holter-") as folder:
        store = write_store(recording, Path(folder), durable=False)
        reading = assemble([finished() for finished in pool.start(store)], store, pool.model)
    return derive_findings(reading, store.header, Thresholds())
