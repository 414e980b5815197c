"""The patients whom the live benchmarks play."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats.opening import open_recordings
from analysis.formats.recording import Header
from analysis.research.datasets.patients import Role, records


@dataclass(frozen=True, eq=False)
class Played:
    record: Path
    header: Header
    samples: Floats  # (leads, samples)

    def sample_at(self, time_s: float) -> int:
        return min(round(time_s * self.header.rate_hz), int(self.samples.shape[1]))


def validation_patients(data_dir: Path, *databases: str) -> list[Played]:
    paths = [path for name in databases for path in records(data_dir, name, Role.VALIDATE)]
    if not paths:
        raise SystemExit(f"{data_dir} holds no records of {', '.join(databases)}.")
    return [_played(path) for path in paths]


def _played(record: Path) -> Played:
    (recording,) = open_recordings(record.with_suffix(".hea"), record.parent)
    samples = np.concatenate([block.samples for block in recording.blocks()]).T
    return Played(record, recording.header, samples)
