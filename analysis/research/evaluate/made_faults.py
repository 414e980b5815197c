"""Grave events and their imitations, each put into a clean stretch of every validation patient."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from analysis.common.arrays import Floats
from analysis.common.spans import runs
from analysis.findings import Findings
from analysis.kinds import Kind
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import BeatClass
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.in_memory import findings_of
from analysis.research.evaluate.table import Cell, Table
from analysis.signal.conditioning import band_pass

RATE_HZ = 360
_STRETCH_S, _FROM_S, _LENGTH_S = 90, 45, 10
_LONGEST_RR_S = 1.5
_BEFORE_P_S = 0.27  # from a QRS back to the baseline
_BASELINE_MV = 0.008
_SPIKE_SHAPES = ([1.0], [1.0, 1.0], [0.5, 1, 0.3, -0.25], [1, -0.6, -0.1])  # by the sample


@dataclass(frozen=True, eq=False)
class Stretch:
    """Normal beats only."""

    leads: Floats  # (leads, samples) in mV at RATE_HZ
    beats: Floats  # as samples

    @property
    def during(self) -> slice:
        """The samples to change: whole beats, for ten seconds or a little more."""
        bounds_s = [_FROM_S, _FROM_S + _LENGTH_S + 1]
        first, after = np.searchsorted(self.beats, np.array(bounds_s) * RATE_HZ)
        return slice(*(int(self.beats[at] - _BEFORE_P_S * RATE_HZ) for at in (first, after)))

    @property
    def changed_beats(self) -> Floats:
        first, after = np.searchsorted(self.beats, [self.during.start, self.during.stop])
        return self.beats[int(first) : int(after)]

    def replaced(self, by: Floats | float) -> Floats:
        leads = self.leads.copy()
        leads[:, self.during] = by
        return leads

    def baseline(self, rng: np.random.Generator) -> Floats:
        noise = rng.normal(0, _BASELINE_MV, self.leads[:, self.during].shape)
        return np.asarray(noise + 0.03 * np.sin(np.arange(noise.shape[1]) * 1.5 / RATE_HZ))


Make = Callable[[Stretch, np.random.Generator], Floats]


def _standstill(stretch: Stretch, rng: np.random.Generator) -> Floats:
    return stretch.replaced(stretch.baseline(rng))


def _p_waves_only(stretch: Stretch, rng: np.random.Generator) -> Floats:
    leads = _standstill(stretch, rng)
    for beat in stretch.changed_beats.astype(int):
        p_wave = slice(beat - int(_BEFORE_P_S * RATE_HZ), beat - int(0.075 * RATE_HZ))
        wave = stretch.leads[:, p_wave]
        leads[:, p_wave] += wave - np.linspace(wave[:, 0], wave[:, -1], wave.shape[1], axis=1)
    return leads


def _spikes(stretch: Stretch, rng: np.random.Generator) -> Floats:
    leads = _standstill(stretch, rng)
    shape = _SPIKE_SHAPES[rng.integers(4)]
    heights_mv = rng.uniform(1, 6) * rng.choice([-1, -0.5, 0.5, 1], (len(leads), 1))
    for at in stretch.changed_beats[0] + np.arange(0, _LENGTH_S, 0.85) * RATE_HZ:
        leads[:, int(at) : int(at) + len(shape)] += heights_mv * shape
    return leads


def _hum(stretch: Stretch, rng: np.random.Generator) -> Floats:
    baseline = stretch.baseline(rng)
    phase = np.arange(baseline.shape[1]) * 2 * np.pi * rng.choice([50, 60]) / RATE_HZ
    return stretch.replaced(baseline + rng.uniform(0.15, 2) * np.sin(phase))


def _line(stretch: Stretch, rng: np.random.Generator) -> Floats:
    count = stretch.during.stop - stretch.during.start
    return stretch.replaced(np.linspace(0, rng.uniform(-1, 1), count).round(3))


def _shrunken(stretch: Stretch, rng: np.random.Generator) -> Floats:
    leads = stretch.leads[:, stretch.during]
    small = leads * 0.1 / np.ptp(leads, axis=1).max()
    return stretch.replaced(small + stretch.baseline(rng) / 3)


def _bursts(stretch: Stretch, rng: np.random.Generator) -> Floats:
    leads = stretch.leads.copy()
    for at in (np.arange(25, 65, 3) + rng.uniform(0, 2, 14)) * RATE_HZ:
        count = int(rng.uniform(0.2, 0.9) * RATE_HZ)
        burst = np.convolve(rng.normal(0.3, 1, count), np.hanning(9) / 2, "same")
        burst = np.r_[burst * np.hanning(count), -0.5 * np.exp(-np.arange(RATE_HZ) / 90)]
        leads[:, int(at) : int(at) + len(burst)] += burst * rng.uniform(2, 7, (len(leads), 1))
    return leads


def _tachycardia(bpm: int) -> Make:
    """The patient's own QRS, with the rest of each beat shortened to fit."""

    def make(stretch: Stretch, rng: np.random.Generator) -> Floats:
        cycle, qrs = round(60 * RATE_HZ / bpm), round(0.05 * RATE_HZ)
        leads, every = stretch.leads, np.arange(stretch.leads.shape[1])
        cycles = []
        for beat, following in pairwise(stretch.beats):
            where = np.interp(
                np.arange(cycle),
                [0, 2 * qrs, cycle],
                [beat - qrs, beat + qrs, min(beat + 0.45 * RATE_HZ, following - qrs)],
            )
            wave = np.stack([np.interp(where, every, lead) for lead in leads])
            cycles.append(wave - np.linspace(wave[:, 0], wave[:, -1], cycle, axis=1))
        at = stretch.during.start
        return np.concatenate([leads[:, :at], *cycles * 3, leads[:, at:]], axis=1)

    return make


def _vf(stretch: Stretch, rng: np.random.Generator) -> Floats:
    """Three sine waves, as a simple patient simulator plays."""
    time_s = np.arange(stretch.during.stop - stretch.during.start) / RATE_HZ
    waves = np.sin(2 * np.pi * rng.uniform(3.5, 7, (3, 1)) * time_s) * [[0.5], [0.3], [0.2]]
    return stretch.replaced(stretch.baseline(rng) + waves.sum(axis=0) * rng.uniform(0.4, 1.2))


def _is_long_pause(findings: Findings) -> bool:
    return any(each.duration_s > _LENGTH_S - 1 for each in findings.of_kind(Kind.PAUSE))


def _is_nothing_grave(findings: Findings) -> bool:
    return not findings.of_kind(Kind.PAUSE, Kind.VT, Kind.VF, Kind.AV_BLOCK_2, Kind.AV_BLOCK_3)


def _is_nothing_ventricular(findings: Findings) -> bool:
    return _is_nothing_grave(findings) and not findings.counts[BeatClass.V]


def _is_svt_at(bpm: int) -> Callable[[Findings], bool]:
    def is_right(findings: Findings) -> bool:
        svt = findings.longest(Kind.SVT)
        has_rate = svt is not None and abs((svt.mean_bpm or 0) / bpm - 1) < 0.05
        return has_rate and _is_nothing_grave(findings)

    return is_right


TRIALS: dict[str, tuple[Make, Callable[[Findings], bool]]] = {
    "standstill is a pause": (_standstill, _is_long_pause),
    "P waves alone are a pause": (_p_waves_only, _is_long_pause),
    "spikes without capture are a pause": (_spikes, _is_long_pause),
    "simulated VF is VF": (_vf, lambda findings: bool(findings.of_kind(Kind.VF))),
    "own QRS at 270 bpm is SVT": (_tachycardia(270), _is_svt_at(270)),
    "own QRS at 320 bpm is SVT": (_tachycardia(320), _is_svt_at(320)),
    "hum is nothing grave": (_hum, _is_nothing_grave),
    "a bridged gap is nothing grave": (_line, _is_nothing_grave),
    "a QRS of 0.1 mV is nothing grave": (_shrunken, _is_nothing_grave),
    "bursts are nothing grave, and no V": (_bursts, _is_nothing_ventricular),
}


def made_fault_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    if not (stretches := clean_stretches(data_dir)):
        return
    rows: list[list[Cell]] = []
    for name, (make, is_right) in TRIALS.items():
        made = [make(each, np.random.default_rng(seed)) for seed, each in enumerate(stretches)]
        right = [
            sum(is_right(findings_of(leads[:count], RATE_HZ, pool)) for leads in made)
            for count in (1, 2)
        ]
        rows.append([name, len(made), *right])
    columns = ["trial", "patients", "right on one lead", "right on two"]
    yield Table("Made events and faults: svdb and qtdb validation patients", columns, rows)


def clean_stretches(data_dir: Path) -> list[Stretch]:
    """One of each patient who has one."""
    paths = [path for name in ("svdb", "qtdb") for path in records(data_dir, name, Role.VALIDATE)]
    found = (_clean_stretch(path) for path in paths if path.with_suffix(".atr").exists())
    return [each for each in found if each]


def _clean_stretch(path: Path) -> Stretch | None:
    beats = read_reference(path).beats
    is_plain = (beats.label[1:] == BeatClass.N) & (np.diff(beats.time_s) < _LONGEST_RR_S)
    for first, last in zip(*runs(is_plain), strict=True):
        if beats.time_s[last] - beats.time_s[first] > _STRETCH_S + 4:
            start_s = int(beats.time_s[first] + 2)
            record = wfdb.rdrecord(str(path))
            raw = record.p_signal[start_s * record.fs : (start_s + _STRETCH_S) * record.fs].T
            level = band_pass(raw, record.fs, record.fs, high_hz=100)
            time_s = beats.between(start_s + 1, start_s + _STRETCH_S - 1).time_s - start_s
            return Stretch(resample_poly(level, RATE_HZ, record.fs, axis=1), time_s * RATE_HZ)
    return None
