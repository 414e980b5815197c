"""Time and memory to read one long recording as WFDB, as EDF and as CSV.

python -m benchmarks.formats RECORD.hea [--hours N]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analysis.common.arrays import Ints
from analysis.research.evaluate.table import Cell, Table
from benchmarks.day import cost_of

_COUNTS_PER_MV = 200
_SECONDS_AT_ONCE = 600
_READ = """
import sys
from pathlib import Path
from analysis.formats.opening import open_recordings
from analysis.signal.store import write_store
path, folder = map(Path, sys.argv[1:])
write_store(open_recordings(path, folder)[0], folder)
"""


def write_copies(record: Path, hours: float, folder: Path) -> dict[str, list[Path]]:
    """The record's first `hours` in each format. Its rate must be a whole number."""
    import edfio
    import wfdb

    header = wfdb.rdheader(str(record.with_suffix("")))
    rate_hz, names = int(header.fs), header.sig_name
    length = min(header.sig_len // rate_hz, round(hours * 3600)) * rate_hz
    found = wfdb.rdrecord(str(record.with_suffix("")), sampto=length, return_res=32)
    counts = np.rint(np.nan_to_num(found.p_signal) * _COUNTS_PER_MV).astype("<i2", order="C")
    hea, dat, edf, csv = (folder / f"day.{suffix}" for suffix in ("hea", "dat", "edf", "csv"))
    counts.tofile(dat)
    lines = [f"{dat.name} 16 {_COUNTS_PER_MV} 16 0 0 0 0 {name}\n" for name in names]
    hea.write_text(f"day {len(names)} {rate_hz} {length}\n{''.join(lines)}")
    signals = [
        edfio.EdfSignal.from_digital(
            lead,
            rate_hz,
            label=name,
            physical_dimension="mV",
            physical_range=(-32000 / _COUNTS_PER_MV, 32000 / _COUNTS_PER_MV),
            digital_range=(-32000, 32000),
        )
        for name, lead in zip(names, counts.T.copy(), strict=True)
    ]
    edfio.Edf(signals, annotations=[]).write(edf)
    _write_csv(csv, counts, rate_hz, names)
    return {"WFDB": [hea, dat], "EDF+": [edf], "CSV": [csv]}


def _write_csv(path: Path, counts: Ints, rate_hz: int, names: list[str]) -> None:
    lowest = int(counts.min())
    cells = np.array([f",{n / _COUNTS_PER_MV:.3f}" for n in range(lowest, counts.max() + 1)], "S")
    fractions = np.array([f"{n / rate_hz:.4f}"[1:] for n in range(rate_hz)], "S")
    with path.open("wb") as file:
        file.write(",".join(["Time (s)", *(f"{name} (mV)" for name in names)]).encode() + b"\n")
        for first_s in range(0, len(counts) // rate_hz, _SECONDS_AT_ONCE):
            part = counts[first_s * rate_hz : (first_s + _SECONDS_AT_ONCE) * rate_hz]
            seconds = np.arange(first_s, first_s + len(part) // rate_hz).astype("S7")
            rows = np.strings.add(seconds[:, None], fractions).ravel()
            for lead in part.T:
                rows = np.strings.add(rows, cells[lead - lowest])
            file.write(b"\n".join(rows.tolist()) + b"\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("--hours", type=float, default=24)
    arguments = parser.parse_args()
    rows: list[list[Cell]] = []
    with TemporaryDirectory() as folder:
        # In a process of its own, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as writer:
            job = writer.submit(write_copies, arguments.record, arguments.hours, Path(folder))
        for name, files in job.result().items():
            path, out = str(files[0]), f"{folder}/{name}"
            read = cost_of([sys.executable, "-c", _READ, path, out])
            whole = cost_of([sys.executable, "-m", "holter", "analyze", path, "--out", out])
            size_mb = round(sum(file.stat().st_size for file in files) / 1e6)
            rows.append(
                [
                    name,
                    size_mb,
                    read.wall_s,
                    round(read.peak_mb),
                    whole.wall_s,
                    round(whole.peak_mb),
                ]
            )
    columns = ["format", "file MB", "read s", "read peak MB", "analyze s", "analyze peak MB"]
    print(Table(f"{arguments.record.name}, at most {arguments.hours:g} h", columns, rows))


if __name__ == "__main__":
    main()
