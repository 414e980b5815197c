"""Block and flutter spliced into two clean minutes of each Holter validation patient.

Training builds from median waves. Here the patient's own single P waves and QRST complexes are cut
out in turn and laid down again with another timing, from 40 s to 80 s.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import Subtype
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.readers import read_annotated
from analysis.research.datasets.wave_parts import take_apart
from analysis.research.evaluate.in_memory import findings_of
from analysis.research.evaluate.table import Cell, Table
from analysis.research.simulator import label_sets
from analysis.signal.conditioning import RATE_HZ

_LENGTH_S, _START_S, _END_S = 120, 40, 80
_P_REACH = 9  # samples
_NEW_KINDS = (Kind.AV_BLOCK_2, Kind.AV_BLOCK_3, Kind.FLUTTER)
SPLICES: dict[str, tuple[Kind | None, Subtype | None]] = {
    "complete block": (Kind.AV_BLOCK_3, None),
    "2:1 block": (Kind.AV_BLOCK_2, Subtype.TWO_TO_ONE),
    "Mobitz II": (Kind.AV_BLOCK_2, Subtype.MOBITZ_2),
    "Wenckebach": (Kind.AV_BLOCK_2, Subtype.WENCKEBACH),
    "flutter 4:1": (Kind.FLUTTER, None),
    "flutter 2:1": (Kind.FLUTTER, None),
    "sinus rhythm at half the rate": (None, None),
    "untouched": (None, None),
}


@dataclass(frozen=True, eq=False)
class Patient:
    name: str
    samples: Floats
    beat_s: Floats
    pr_s: float
    rr_s: float


def splice_tables(data_dir: Path, pool: ChunkPool) -> list[Table]:
    patients = list(clean_patients(data_dir))
    return [_table(patients, pool, leads) for leads in (2, 1) if patients]


def _table(patients: list[Patient], pool: ChunkPool, leads: int) -> Table:
    rows: list[list[Cell]] = []
    for name, (kind, subtype) in SPLICES.items():
        counts = Counter[str]()
        for patient in patients:
            findings = findings_of(spliced(patient, name)[:leads], RATE_HZ, pool)
            new = [each for each in findings.episodes if each.kind in _NEW_KINDS]
            named = [each for each in new if each.kind is kind]
            counts["named"] += bool(named)
            counts["with its type"] += any(each.subtype is subtype for each in named)
            counts["other block or flutter"] += len(new) > len(named)
            counts["green"] += findings.triage.colour is Colour.GREEN
        rows.append([name, len(patients), *counts.values()])
    columns = ["splice", "patients", "named", "with its type", "other block or flutter", "green"]
    return Table(f"Splices in Holter validation patients, leads: {leads}", columns, rows)


def clean_patients(data_dir: Path) -> Iterator[Patient]:
    """The first two minutes of each that have only N beats, and a P wave in the median beat."""
    for path in records(data_dir, "svdb", Role.VALIDATE) + records(data_dir, "qtdb", Role.VALIDATE):
        if not path.with_suffix(".atr").exists():
            continue
        whole = read_annotated(path)
        time_s = whole.beat_samples / RATE_HZ
        for start_s in range(0, whole.samples.shape[1] // RATE_HZ - _LENGTH_S, _START_S):
            inside = (time_s >= start_s) & (time_s < start_s + _LENGTH_S)
            if np.any(whole.classes[inside] != label_sets.N):
                continue
            samples = whole.samples[:, start_s * RATE_HZ : (start_s + _LENGTH_S) * RATE_HZ]
            parts = take_apart(samples, time_s[inside] - start_s, has_p_waves=True)
            if parts and parts.p_wave is not None:
                yield Patient(path.name, samples, time_s[inside] - start_s, parts.pr_s, parts.rr_s)
                break


def spliced(patient: Patient, name: str) -> Floats:
    if name == "untouched":
        return patient.samples
    at = np.rint(patient.beat_s * RATE_HZ).astype(int)
    pr, cycle = round(patient.pr_s * RATE_HZ), round(patient.rr_s * RATE_HZ)
    own = at[(patient.beat_s > _START_S) & (patient.beat_s < _END_S)]
    first, after = own[0] - pr - _P_REACH, own[-1] - pr - _P_REACH
    onset = max(min(pr - _P_REACH, 10), 7)
    t_end = min(cycle - pr - _P_REACH, 70)
    p_waves, beats = _timing(name, own[:-1] - pr, pr)

    samples, size = patient.samples.copy(), np.ptp(patient.samples[:, own[0] - 8 : own[0] + 8], 1)
    samples[:, first:after] = np.linspace(samples[:, first], samples[:, after], after - first).T
    hiss = np.random.default_rng(0).normal(0, 0.008, (len(samples), after - first))
    samples[:, first:after] += hiss * size[:, None]
    for places, sources, before, reach in (
        (p_waves, own - pr, _P_REACH, min(_P_REACH, pr - onset)),
        (beats, own, onset, t_end),
    ):
        for place, source in zip(places, np.resize(sources, len(places)), strict=True):
            wave = patient.samples[:, source - before : source + reach]
            level = np.linspace(wave[:, 0], wave[:, -1], wave.shape[1]).T
            samples[:, place - before : place + reach] += wave - level
    if name.startswith("flutter"):
        sawtooth = np.interp(np.arange(after - first) % 28, [0, 20, 28], [0.5, -0.5, 0.5])
        samples[:, first:after] += sawtooth * (size * [0.12, -0.08])[:, None]
    return samples


def _timing(name: str, p_waves: Floats, pr: int) -> tuple[Floats, Floats]:
    """The samples of the P waves and of the beats, given the patient's own P waves."""
    place, first, last = np.arange(len(p_waves)), p_waves[0] + pr, p_waves[-1] + pr
    escape = max(round(1.45 * RATE_HZ), round(1.37 * np.median(np.diff(p_waves))))
    return {
        "complete block": (p_waves, np.arange(first, last, escape)),
        "2:1 block": (p_waves, p_waves[::2] + pr),
        "Mobitz II": (p_waves, (p_waves + pr)[place % 4 != 3]),
        "Wenckebach": (
            p_waves,
            (p_waves + pr + np.resize([0, 9, 14, 0], len(place)))[place % 4 != 3],
        ),
        "flutter 4:1": (p_waves[:0], np.arange(first, last, 4 * 28)),
        "flutter 2:1": (p_waves[:0], np.arange(first, last, 2 * 28)),
        "sinus rhythm at half the rate": (p_waves[::2], p_waves[::2] + pr),
    }[name]
