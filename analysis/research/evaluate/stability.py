"""Whether an accident of recording changes the diagnosis or the colour."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.kinds import Kind
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.patients import Role, records
from analysis.research.evaluate.diagnoses import diagnoses
from analysis.research.evaluate.in_memory import findings_of
from analysis.research.evaluate.table import Cell, Table

ANY = "any"
_SETTLED_S = 10.0  # an episode before this may have been cut off
_OTHER_RATE_HZ, _HISS_MV = 200, 0.01

# From (leads, samples) and their rate: the same, and the seconds cut from the start.
Change = Callable[[Floats, int], tuple[Floats, int, float]]


def _cut(seconds: float) -> Change:
    return lambda leads, rate_hz: (leads[:, round(seconds * rate_hz) :], rate_hz, seconds)


def _resampled(leads: Floats, rate_hz: int) -> tuple[Floats, int, float]:
    return resample_poly(leads, _OTHER_RATE_HZ, rate_hz, 1, padtype="line"), _OTHER_RATE_HZ, 0


def _with_hiss(leads: Floats, rate_hz: int) -> tuple[Floats, int, float]:
    return leads + np.random.default_rng(0).normal(0, _HISS_MV, leads.shape), rate_hz, 0


_CHANGES: dict[str, Change] = {
    "0.3 s cut off": _cut(0.3),
    "5 s cut off": _cut(5),
    "inverted, leads swapped": lambda leads, rate_hz: (-leads[::-1], rate_hz, 0),
    f"at {_OTHER_RATE_HZ} Hz": _resampled,
    "with 10 µV of hiss": _with_hiss,
}


def stability_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    changed: dict[str, list[str]] = {name: [] for name in _CHANGES}
    paths = records(data_dir, "svdb", Role.VALIDATE)
    for path in paths:
        record = wfdb.rdrecord(str(path))
        plain = findings_of(record.p_signal.T, record.fs, pool)
        for name, change in _CHANGES.items():
            leads, rate_hz, cut_s = change(record.p_signal.T, int(record.fs))
            other = findings_of(leads, rate_hz, pool)
            is_other_colour = plain.triage.colour is not other.triage.colour
            if is_other_colour or _lost(plain, other, -cut_s) or _lost(other, plain, cut_s):
                changed[name].append(path.name)
    changed[ANY] = sorted({name for names in changed.values() for name in names})
    rows: list[list[Cell]] = [[n, len(paths), len(c), " ".join(c)] for n, c in changed.items()]
    if paths:
        title = "Records whose diagnosis or colour changes: svdb validation patients"
        yield Table(title, ["change", "records", "changed", "which"], rows)


def _lost(one: Findings, other: Findings, later_s: float) -> set[Kind]:
    """What `one` diagnoses, and `other` neither finds at all nor lists as possible there."""
    possible = Spans.of(*((each.start_s - later_s, each.end_s - later_s) for each in other.doubts))
    return {
        each.kind
        for each in diagnoses(one)
        if each.start_s > _SETTLED_S
        and not other.of_kind(each.kind)
        and not possible.seconds_within(each.start_s, each.end_s)
    }
