"""A stand-in for a healthy, active day on one patch lead. Whatever is found in it is false.

Each hour loops the purely normal stretches of one validation patient, with recorded motion noise,
changes of posture, and a spell with the electrode off.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import BeatClass
from analysis.research.datasets.example import Example
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.readers import read_annotated, read_noise
from analysis.research.evaluate.in_memory import recording_findings
from analysis.research.evaluate.table import Cell, Table
from analysis.research.simulator import label_sets
from analysis.signal.conditioning import RATE_HZ

_HOUR = 3600 * RATE_HZ
_FEWEST_BEATS = 100  # of a normal stretch
_RAIL_MV = 5.0
_ECTOPIC = (BeatClass.V, BeatClass.S)
_ALARMING = (
    Kind.AF,
    Kind.VT,
    Kind.VF,
    Kind.PAUSE,
    Kind.SVT,
    Kind.FLUTTER,
    Kind.AV_BLOCK_2,
    Kind.AV_BLOCK_3,
    Kind.JUNCTIONAL,
    Kind.LOSS_OF_CAPTURE,
)
# Signal-to-noise ratios as the noise test defines them, and the share of the day spent at each.
_SNR_DB = {40: 0.45, 24: 0.2, 18: 0.13, 12: 0.11, 6: 0.07, 0: 0.03, -6: 0.01}


def healthy_day_table(data_dir: Path, pool: ChunkPool, hours: int = 24) -> Table:
    findings = recording_findings(healthy_day(data_dir, hours), pool)
    found: dict[str, Cell] = {
        "analysable %": findings.analysable_percent,
        "beats": len(findings.beats),
        **{f"false {label.name} beats": findings.counts[label] for label in _ECTOPIC},
        **{f"false {kind} episodes": len(findings.of_kind(kind)) for kind in _ALARMING},
        "stretches listed for a person to look at": len(findings.doubts),
        **{f"seconds of {name}": round(findings.rhythms[name].total_s) for name in RhythmName},
    }
    rows = list(found.items())
    return Table(f"A healthy, active stand-in on one lead, {hours} hours", ["", "found"], rows)


def healthy_day(data_dir: Path, hours: int = 24, seed: int = 0) -> Recording:
    paths = [*records(data_dir, "qtdb", Role.VALIDATE), *records(data_dir, "svdb", Role.VALIDATE)]
    excerpts = (read_annotated(path) for path in paths if path.with_suffix(".atr").exists())
    patients = [stretches for each in excerpts if (stretches := _normal_stretches(each))]
    if not patients or not (data_dir / "nstdb" / "em.hea").exists():
        raise InputError(f"{data_dir} lacks svdb or nstdb. `holter train --fetch` gets them.")
    noise = [read_noise(data_dir / "nstdb" / name) for name in ("em", "ma", "bw")]

    def blocks() -> Iterator[Block]:
        rng = np.random.default_rng(seed)
        for hour in range(hours):
            lead = _worn(_looped(patients[hour % len(patients)], rng), noise, rng)
            yield Block(hour * _HOUR, lead[:, None], (hour + 1) / hours)

    return Recording("healthy_day", Header("stand-in", RATE_HZ, (Lead("patch"),)), blocks)


def _normal_stretches(excerpt: Example) -> list[Floats]:
    """Cut between T and P, in units of each lead's QRS. None if the patient has much ectopy."""
    is_odd = excerpt.classes != label_sets.N
    if is_odd.mean() > 0.02:
        return []
    at = excerpt.beat_samples
    rr = np.diff(at, append=at[-1])
    bounds = np.r_[0, np.flatnonzero(is_odd | (rr > 1.7 * RATE_HZ)), len(at)]
    cuts = at + rr - np.minimum(rr // 3, 0.3 * RATE_HZ).astype(int)
    heights = np.ptp(excerpt.samples[:, at[2:-2, None] + np.arange(-8, 9)], axis=2)
    samples = excerpt.samples / np.median(heights, axis=1, keepdims=True)
    return [
        samples[:, cuts[first + 2] : cuts[after - 3]]
        for first, after in pairwise(bounds)
        if after - first > _FEWEST_BEATS
    ]


def _looped(stretches: list[Floats], rng: np.random.Generator) -> Floats:
    parts: list[Floats] = []
    while sum(part.shape[1] for part in parts) < _HOUR:
        part = stretches[rng.integers(len(stretches))]
        parts.append(part - np.linspace(part[:, 0], part[:, -1], part.shape[1]).T)
    return np.concatenate(parts, axis=1)[:, :_HOUR]


def _worn(leads: Floats, noise: list[Floats], rng: np.random.Generator) -> Floats:
    def held(values: Floats, mean_s: float) -> Floats:
        """One of `values` after another, for random times, with a second's passage between."""
        seconds = values[np.cumsum(rng.random(3601) < 1 / mean_s)]
        return np.asarray(np.interp(np.arange(_HOUR) / RATE_HZ, np.arange(3601), seconds))

    axis, gain = held(rng.uniform(-0.5, 0.5, 3602), 900), held(rng.uniform(0.5, 1.5, 3602), 900)
    lead = gain * (np.cos(axis) * leads[0] + np.sin(axis) * leads[1])
    motion = sum(
        weight * kind[rng.integers(2)].take(rng.integers(_HOUR) + np.arange(_HOUR), mode="wrap")
        for weight, kind in zip((0.8, 0.5, 0.33), noise, strict=True)
    )
    snr_db = rng.choice(list(_SNR_DB), 3602, p=list(_SNR_DB.values()))
    lead += motion * held(np.sqrt(1 / 8) * 10 ** (-snr_db / 20), 45)

    # The electrode comes off for the end of the hour, which also hides the change of patient.
    off = rng.integers(10, 120) * RATE_HZ
    drift = _RAIL_MV * np.exp(-np.arange(off) / RATE_HZ) + rng.normal(0, 0.004, off)
    lead[-off:] = (_RAIL_MV, 0.0, drift)[rng.integers(3)]
    return np.asarray(np.clip(lead, -_RAIL_MV, _RAIL_MV))
