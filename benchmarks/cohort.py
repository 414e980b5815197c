"""Time and memory to analyse many synthetic recordings into one table, with a damaged one.

python -m benchmarks.cohort [--recordings N] [--seconds S]
"""

import argparse
import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.demo import write_demo
from analysis.research.evaluate.table import Cell, Table
from benchmarks.day import cost_of

# The damaged file gives exit status 2, which is no failure here.
_ANALYSE = "from holter.cli.main import main; assert main() in (0, 2)"


def write_cohort(folder: Path, recordings: int, duration_s: float) -> None:
    for number in range(recordings):
        (folder / f"p{number}").mkdir(parents=True)
        header, *_ = write_demo(folder / f"p{number}", duration_s, seed=number)
        if number == recordings // 2:
            header.write_bytes(header.read_bytes()[:20])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    rows: list[list[Cell]] = []
    with TemporaryDirectory() as name:
        cohort, table = Path(name, "cohort"), Path(name, "cohort.csv")
        # In a process of its own, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as writer:
            writer.submit(write_cohort, cohort, arguments.recordings, arguments.seconds).result()
        for run, given in [("one", cohort / "p0"), ("all", cohort), ("all again", cohort)]:
            words = ["analyze", str(given), "--summary", str(table), "--jobs", "1"]
            cost = cost_of([sys.executable, "-c", _ANALYSE, *words])
            found = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
            refused = sum(bool(row["refused"]) for row in found)
            rows.append([run, len(found), refused, cost.wall_s, round(cost.peak_mb)])
    columns = ["run", "rows", "refused", "seconds", "peak MB"]
    print(Table(f"Recordings of {arguments.seconds:g} s", columns, rows))


if __name__ == "__main__":
    main()
