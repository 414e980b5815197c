"""PR, QRS and QT against cardiologists' marks, beside NeuroKit2's wavelet delineator.

Each patient gives one value of each interval: the median over the marked beats.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.measures.delineation import Boundary
from analysis.measures.intervals import STRETCH_S, measure_intervals
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import Beats
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.wave_reference import (
    DATABASES,
    MarkedWaves,
    has_waves,
    read_waves,
    typical,
)
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table
from analysis.signal.conditioning import fill_missing
from analysis.signal.leads import read_leads
from analysis.signal.store import SignalStore

INTERVALS = ("PR", "QRS", "QT")
_COLUMNS = ["interval", "marked", "measured", "mean error ms", "SD ms", "worst ms"]


def interval_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    """A table for each database that is in `data_dir`, from the pipeline's own beats."""
    for database in DATABASES:
        paths = [path for path in records(data_dir, database, Role.VALIDATE) if has_waves(path)]
        pairs: dict[str, list[tuple[Floats, Floats]]] = defaultdict(list)
        for path, each in analysed_records(Batch(pool), paths):
            assert each.store is not None
            for method, true, found in _compared(read_waves(path), each.store, each.reading.beats):
                pairs[method].append((true, found))
        rows = [
            _row(f"{name}, {method}", *np.array(both)[:, :, at].T)
            for at, name in enumerate(INTERVALS)
            for method, both in pairs.items()
        ]
        if rows:
            yield Table(f"Intervals: {database} validation patients", _COLUMNS, rows)


def _compared(
    waves: MarkedWaves, store: SignalStore, beats: Beats
) -> Iterator[tuple[str, Floats, Floats]]:
    """Each method's name, the marked intervals that it is held to, and its own."""
    start_s = max(0.0, min(float(waves.beat_s[0]) - 1, store.duration_s - STRETCH_S))
    end_s = min(max(float(waves.beat_s[-1]) + 1, start_s + STRETCH_S), store.duration_s)
    series = measure_intervals(store, read_leads(store, start_s, end_s)[0], beats, start_s, end_s)
    ours = np.array([series.pr_ms, series.qrs_ms, series.qt_ms])
    ours = typical(ours, axis=1) if len(series) else np.full(len(INTERVALS), np.nan)

    by_lead_s = typical(waves.boundary_s - waves.beat_s[:, None], axis=1)
    yield "Holter", _intervals_ms(typical(by_lead_s, axis=0)), ours
    if waves.leads:
        onsets, ends = np.fmin.reduce(by_lead_s[:, :2]), np.fmax.reduce(by_lead_s[:, 2:])
        yield "Holter, against the leads' widest marks", _intervals_ms(np.r_[onsets, ends]), ours
    if find_spec("neurokit2"):
        marking = min(1, len(by_lead_s) - 1)  # ludb's lead II; qtdb's first lead
        lead = store.read(start_s, end_s)[waves.leads[marking] if waves.leads else 0]
        yield "NeuroKit2", _intervals_ms(by_lead_s[marking]), _neurokit(lead, store.header.rate_hz)


def _intervals_ms(boundary_s: Floats) -> Floats:
    p_onset, onset, end, t_end = (boundary_s[each] for each in Boundary)
    return np.asarray(1000 * np.array([onset - p_onset, end - onset, t_end - onset]))


def _neurokit(lead: Floats, rate_hz: float) -> Floats:
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            clean = neurokit2.ecg_clean(fill_missing(lead).astype(float), sampling_rate=rate_hz)
            _, peaks = neurokit2.ecg_peaks(clean, sampling_rate=rate_hz)
            _, found = neurokit2.ecg_delineate(clean, peaks, sampling_rate=rate_hz, method="dwt")
            names = ("P_Onsets", "R_Onsets", "R_Offsets", "T_Offsets")
            boundary_s = np.array([found[f"ECG_{name}"] for name in names], float) / rate_hz
        except (ValueError, IndexError, ZeroDivisionError):  # it found too few beats
            return np.full(len(INTERVALS), np.nan)
    return typical(_intervals_ms(boundary_s), axis=1)


def _row(name: str, true_ms: Floats, found_ms: Floats) -> list[Cell]:
    error_ms = (found_ms - true_ms)[np.isfinite(found_ms - true_ms)]
    counts: list[Cell] = [name, int(np.isfinite(true_ms).sum()), len(error_ms)]
    if len(error_ms) < 2:
        return [*counts, None, None, None]
    worst_ms = round(float(np.abs(error_ms).max()))
    return [*counts, float(error_ms.mean()), float(error_ms.std(ddof=1)), worst_ms]
