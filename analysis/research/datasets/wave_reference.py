"""The wave boundaries that cardiologists marked in qtdb and ludb."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from analysis.common.arrays import Floats
from analysis.measures.delineation import Boundary

DATABASES = ("qtdb", "ludb")
LUDB_LEADS = ("i", "ii", "v1", "v5")
_SAME_BEAT_S = 0.15


@dataclass(frozen=True, eq=False)
class MarkedWaves:
    beat_s: Floats
    boundary_s: Floats  # (markings, beats, Boundary); NaN where not marked
    leads: tuple[int, ...]  # the lead of each marking; empty if one marking holds for all leads


def read_waves(record: Path) -> MarkedWaves:
    """qtdb marks both leads at once; ludb marks each lead, of which LUDB_LEADS are read."""
    header = wfdb.rdheader(str(record))
    if record.with_suffix(".q1c").exists():
        beat_s, boundary_s = _marking(record, "q1c", header.fs)
        return MarkedWaves(beat_s, boundary_s[None], ())
    markings = [_marking(record, lead, header.fs) for lead in LUDB_LEADS]
    beat_s = max((times for times, _ in markings), key=len)
    matched = np.full((len(markings), len(beat_s), len(Boundary)), np.nan)
    for row, (times_s, boundary_s) in zip(matched, markings, strict=True):
        own, common = np.nonzero(np.abs(times_s[:, None] - beat_s) < _SAME_BEAT_S)
        row[common] = boundary_s[own]
    names = [name.lower() for name in header.sig_name]
    return MarkedWaves(beat_s, matched, tuple(names.index(lead) for lead in LUDB_LEADS))


def has_waves(record: Path) -> bool:
    return record.with_suffix(".q1c").exists() or record.with_suffix(".ii").exists()


def _marking(record: Path, annotator: str, rate_hz: float) -> tuple[Floats, Floats]:
    notes = wfdb.rdann(str(record), annotator)
    symbols, time_s = ["", *notes.symbol, ""], np.r_[np.nan, notes.sample / rate_hz, np.nan]
    beat_s: list[float] = []
    rows: list[list[float]] = []
    p_onset_s = np.nan
    for at, symbol in enumerate(symbols[1:-1], start=1):
        onset_s = time_s[at - 1] if symbols[at - 1] == "(" else np.nan
        end_s = time_s[at + 1] if symbols[at + 1] == ")" else np.nan
        if symbol == "p":
            p_onset_s = onset_s
        elif symbol == "t" and rows and end_s - beat_s[-1] < 1:
            rows[-1][Boundary.T_END] = end_s
        elif symbol not in "()tu":
            beat_s.append(time_s[at])
            rows.append(
                [p_onset_s if onset_s - p_onset_s < 0.5 else np.nan, onset_s, end_s, np.nan]
            )
            p_onset_s = np.nan
    return np.array(beat_s), np.array(rows).reshape(-1, len(Boundary))


def typical(values: Floats, axis: int, least_share: float = 0.4) -> Floats:
    """The median along `axis`; NaN where under `least_share` of the values were marked."""
    middle = np.ma.median(np.ma.masked_invalid(values), axis=axis)  # type: ignore[no-untyped-call]
    marked = np.isfinite(values).mean(axis=axis) >= least_share
    return np.where(marked, np.ma.filled(middle, np.nan), np.nan)
