"""QRS detection beside other open detectors, on the same records and scored the same way.

python -m benchmarks.peers DATA [--jobs N]
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from operator import add
from pathlib import Path

import neurokit2
import numpy as np
import openecg
import wfdb
from numpy.typing import ArrayLike
from sleepecg.heartbeats import detect_heartbeats
from wfdb.processing import xqrs_detect

from analysis.common.arrays import Floats
from analysis.formats.options import ReadOptions
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool, core_count
from analysis.reading.beats import Beats
from analysis.research.datasets.patients import DS2, Role, records
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.matching import LEARNING_S, Confusion
from analysis.research.evaluate.scoring import score_records
from analysis.research.evaluate.table import Cell, Table


def _neurokit(lead: Floats, rate_hz: int) -> ArrayLike:
    _, found = neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, rate_hz), rate_hz)
    return np.asarray(found["ECG_R_Peaks"])


PEERS: dict[str, Callable[[Floats, int], ArrayLike]] = {
    "NeuroKit2": _neurokit,
    "sleepecg": detect_heartbeats,
    "wfdb XQRS": lambda lead, rate_hz: xqrs_detect(lead, rate_hz, verbose=False),
    "openecg": openecg.detect_qrs,
}
OURS = {"Holter, first lead": ("1",), "Holter, both leads": None}


def scored(name: str, record: Path) -> tuple[Confusion, float]:
    """The counts, and CPU seconds for a day. Ours include reading, labelling and the findings."""
    reference, signals = read_reference(record), wfdb.rdrecord(str(record))
    started = time.process_time()
    if name in OURS:
        batch = Batch(ChunkPool(), ReadOptions(leads=OURS[name]))
        beats = score_records(batch, [record])[0].beats
    else:
        beats = Beats.at(np.asarray(PEERS[name](signals.p_signal[:, 0], signals.fs)) / signals.fs)
    day_s = (time.process_time() - started) * 86400 / reference.duration_s
    return Confusion.of(reference.beats, beats, reference.bracketed, LEARNING_S), day_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=core_count())
    arguments = parser.parse_args()
    sets = {
        "DS2": [arguments.data / "mitdb" / name for name in DS2],
        "noise test": records(arguments.data, "nstdb", Role.TEST),
    }
    rows = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in [*PEERS, *OURS]:
            row: list[Cell] = [name]
            days_s: list[float] = []
            for paths in sets.values():
                counts, costs = zip(*pool.map(scored, [name] * len(paths), paths), strict=True)
                figures = reduce(add, counts).figures()
                row += [figures["QRS Se"].percent, figures["QRS +P"].percent]
                days_s += costs
            rows.append([*row, float(np.median(days_s))])
    columns = [f"{name} {figure}" for name in sets for figure in ("Se", "+P")]
    print(Table("QRS; peers read the first lead", ["detector", *columns, "CPU s a day"], rows))


if __name__ == "__main__":
    main()
