"""Wall time and memory of `holter analyze` on a long WFDB record, beside NeuroKit2's peak finding.

python -m benchmarks.day RECORD.hea [--longer RECORD.hea ...] [--against HOLTER] [--repeats N]
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pypdf import PdfReader

from analysis.research.evaluate.table import Cell, Table

_NEUROKIT = """
import sys, neurokit2, wfdb
record = wfdb.rdrecord(sys.argv[1])
for lead in record.p_signal.T:
    neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, record.fs), record.fs)
"""
_YARDSTICK, _OURS = "NeuroKit2: read, clean, find peaks", "holter analyze"
_ONLY_READ = "import sys, wfdb; wfdb.rdrecord(sys.argv[1])"
_RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest one process


def cost_of(command: list[str]) -> Cost:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)  # covers its workers too
    if status:
        raise SystemExit(f"This failed: {command}")
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - started, cpu_s, usage.ru_maxrss / _RSS_PER_MB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument(
        "--longer", type=Path, nargs="+", default=[], help="to show how the cost grows"
    )
    parser.add_argument("--against", metavar="HOLTER", help="the command of another release")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    stem = str(arguments.record.with_suffix(""))

    with TemporaryDirectory() as out:

        def analyze(record: Path, folder: str, *options: str) -> list[str]:
            holter = [sys.executable, "-m", "holter"]
            return [*holter, "analyze", str(record), "--out", f"{out}/{folder}", *options]

        commands = {
            _YARDSTICK: [sys.executable, "-c", _NEUROKIT, stem],
            "wfdb: read only": [sys.executable, "-c", _ONLY_READ, stem],
            _OURS: analyze(arguments.record, "all"),
            "holter analyze --jobs 1": analyze(arguments.record, "one", "--jobs", "1"),
        }
        if other := arguments.against:
            release = subprocess.check_output([other, "--version"], text=True).strip()
            commands[release] = [other, "analyze", str(arguments.record), "--out", f"{out}/other"]
        # Taking turns, so that a slow spell of the machine falls on all alike, and each turn in
        # another order, so that none always follows the same.
        costs: dict[str, list[Cost]] = {name: [] for name in commands}
        shuffler = random.Random(0)
        for _ in range(arguments.repeats):
            for name in shuffler.sample(list(commands), len(commands)):
                costs[name].append(cost_of(commands[name]))
        for longer in arguments.longer:
            costs[f"holter analyze {longer.name}"] = [cost_of(analyze(longer, "longer"))]
        pages = {path.stem: len(PdfReader(path).pages) for path in Path(out).glob("longer/*.pdf")}
        all_cores, one = (next(Path(out, folder).glob("*.hol")) for folder in ("all", "one"))
        identical = all_cores.read_bytes() == one.read_bytes()

    rows: list[list[Cell]] = []
    yardstick_s = statistics.median(run.wall_s for run in costs[_YARDSTICK])
    for name, runs in costs.items():
        wall_s = statistics.median(run.wall_s for run in runs)
        cpu_s = statistics.median(run.cpu_s for run in runs)
        peak_mb = round(max(run.peak_mb for run in runs))
        rows.append([name, wall_s, wall_s / yardstick_s, cpu_s, peak_mb])
    columns = ["process", "wall s", "of NeuroKit2's", "CPU s", "peak MB"]
    print(Table(f"{arguments.record.name}, median of {arguments.repeats}", columns, rows))
    if other:
        pairs = zip(costs[_OURS], costs[release], strict=True)
        ratios = [ours.wall_s / theirs.wall_s for ours, theirs in pairs]
        print(
            f"\nTurn by turn it takes {statistics.median(ratios):.2f} of the time of {release}, "
            f"and is faster in {sum(ratio < 1 for ratio in ratios)} of {len(ratios)}."
        )
    for name, count in pages.items():
        print(f"\nThe report of {name} has {count} pages.")
    print(f"\nAnnotations on one core and on all: {'identical' if identical else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
