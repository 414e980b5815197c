"""Pulse, pressure and breathing, each passed off as an ECG. Whatever is found in them is false."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import wfdb

from analysis.findings import Findings
from analysis.kinds.criteria import Colour
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.alarms import NOT_ECG, alarms
from analysis.research.datasets.patients import Role
from analysis.research.evaluate.in_memory import findings_of
from analysis.research.evaluate.table import Cell, Table

_LENGTH_S = 60
_LEFT_OUT_PERCENT = 10  # analysable


def other_signal_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    by_kind: dict[str, list[Findings]] = defaultdict(list)
    for alarm in alarms(data_dir, Role.VALIDATE):
        record = wfdb.rdrecord(str(alarm.record))
        for name, channel in zip(record.sig_name, record.p_signal.T, strict=True):
            if name in NOT_ECG:
                samples = channel[None, : _LENGTH_S * record.fs]
                by_kind[name].append(findings_of(samples, record.fs, pool))
    rows: list[list[Cell]] = [
        [
            name,
            len(found),
            sum(each.analysable_percent < _LEFT_OUT_PERCENT for each in found),
            sum(each.triage.colour is Colour.RED for each in found),
        ]
        for name, found in sorted(by_kind.items())
    ]
    if rows:
        title = "A minute of another signal as an ECG: cinc2015 validation records"
        yield Table(title, ["signal", "channels", "left out", "red"], rows)
