"""The P wave peaks that Maršánová et al. marked in records of mitdb and svdb."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from analysis.common.arrays import Floats, Ints
from analysis.research.datasets.patients import Role, role_of


@dataclass(frozen=True, eq=False)
class MarkedStretch:
    record: Path
    start_s: float
    end_s: float
    p_wave_s: Floats


def marked_stretches(data_dir: Path, role: Role, fetched_only: bool = False) -> list[MarkedStretch]:
    """A record may have several, which may overlap. Training takes only what can be fetched."""
    stretches = []
    for name, first, last, marks in _rows(data_dir / "pwaves", fetched_only):
        record = data_dir / name
        if role_of(*name.split("/")) is role and record.with_suffix(".hea").exists():
            rate_hz = wfdb.rdheader(str(record)).fs
            stretches.append(
                MarkedStretch(record, first / rate_hz, last / rate_hz, marks / rate_hz)
            )
    return stretches


def _rows(folder: Path, fetched_only: bool) -> Iterator[tuple[str, int, int, Ints]]:
    """The record, its first and last marked sample, and the peaks.

    From marks.csv, which holds BUT PDB too, or else from PhysioNet's annotation files for mitdb.
    """
    if (table := folder / "marks.csv").exists():
        for line in table.read_text().splitlines()[1:]:
            source, name, first, last, marks = line.split(",")
            if source == "mit-pwave" or not fetched_only:
                yield name, int(first), int(last), np.array(marks.split(), int)
        return
    for path in sorted(folder.glob("*.pwave")):
        peaks = wfdb.rdann(str(path.with_suffix("")), "pwave").sample
        yield f"mitdb/{path.stem}", int(peaks[0]), int(peaks[-1]), peaks
