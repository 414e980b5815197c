"""Time to recompute a recording's findings from its beats, write each output and run each model.

python -m benchmarks.findings DAY.hea
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from analysis.common.array_files import Arrays
from analysis.export.summary import findings_json
from analysis.export.wfdb_annotations import annotation_bytes
from analysis.findings import derive_findings
from analysis.measures.intervals import measure_intervals
from analysis.model.encoding import encode
from analysis.model.loading import Model
from analysis.pipeline.batch import Batch, ReadRecording
from analysis.pipeline.pool import chunk_pool
from analysis.report.document import render_report
from analysis.research.evaluate.table import Cell, Table
from analysis.signal.amplitude import normalised
from analysis.signal.chunks import MARGIN_S, chunk_span
from analysis.signal.leads import read_leads
from analysis.thresholds import Thresholds


def timed(name: str, job: Callable[[], object], repeats: int) -> list[Cell]:
    walls_ms = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        job()
        walls_ms.append(1000 * (time.perf_counter() - began_s))
    return [name, round(statistics.median(walls_ms)), round(max(walls_ms))]


def measure(analysed: ReadRecording, repeats: int) -> Table:
    reading, header, thresholds = analysed.reading, analysed.header, Thresholds()
    pieces: Arrays = {}
    findings = derive_findings(reading, header, thresholds, (), pieces)
    jobs: dict[str, Callable[[], object]] = {
        "Findings from the beats": lambda: derive_findings(reading, header, thresholds),
        "The same again, as after an edit": lambda: derive_findings(
            reading, header, thresholds, (), pieces
        ),
        "JSON": lambda: json.dumps(findings_json(findings)),
        "Annotation file": lambda: annotation_bytes(findings),
        "PDF": lambda: render_report(findings, analysed.store),
    }
    if store := analysed.store:
        start_s, end_s = chunk_span(store, 0)
        signal = read_leads(store, start_s - MARGIN_S, end_s + MARGIN_S)[0]
        beats = reading.beats.between(signal.start_s, signal.end_s)
        scaled, encoder = normalised(signal.samples, signal.good), Model().encoder
        jobs |= {
            "One chunk: encoder": lambda: encode(scaled, signal.good, encoder),
            "One chunk: intervals": lambda: measure_intervals(store, signal, beats, start_s, end_s),
        }
    title = f"{analysed.name}: {len(reading.beats):,} beats, {reading.duration_s / 3600:.1f} h"
    rows = [timed(name, job, repeats) for name, job in jobs.items()]
    return Table(title, ["Step", "Median ms", "Slowest ms"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording", type=Path)
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    with chunk_pool(1) as pool:
        for outcome in Batch(pool).run([arguments.recording]):
            if not isinstance(outcome, ReadRecording):
                raise SystemExit(f"{outcome.source}: {outcome.reason}")
            print(measure(outcome, arguments.repeats))


if __name__ == "__main__":
    main()
