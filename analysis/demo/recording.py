"""The synthetic signal as a stream, and as a WFDB record."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from analysis.common.array_files import atomic_write
from analysis.common.arrays import Floats
from analysis.demo import rhythm
from analysis.demo.waves import LEAD_NAMES, WAVES, fibrillation_waves, flutter_waves
from analysis.formats.recording import Block, Header, Lead, PatientDetails, Recording
from analysis.research.simulator.rendering import P_REACH_S, QRST_FROM_S, placed, qt_stretch

NAME = "synthetic_demo"
RATE_HZ = 200.0
START = datetime(2024, 6, 3, rhythm.START_HOUR)
PATIENT = PatientDetails(identifier="SYNTHETIC-DEMO", name="Synthetic demo")
NOTICE = "This recording is synthetic. It comes from no patient."
_BLOCK_S = 300
_COUNTS_PER_MV = 400
_LEADS = len(LEAD_NAMES)


def synthetic_recording(
    duration_s: float = rhythm.DAY_S, rate_hz: float = RATE_HZ, seed: int = 0
) -> Recording:
    """Ten minutes hold ectopy, runs and a pause; six hours also AF, flutter and AV block."""
    header = Header(
        format_name="Synthetic",
        rate_hz=rate_hz,
        leads=tuple(Lead(name) for name in LEAD_NAMES),
        start=START,
        patient=PATIENT,
        diary=rhythm.synthetic_diary(duration_s),
        warnings=(NOTICE,),
    )
    return Recording(NAME, header, partial(_blocks, duration_s, rate_hz, seed))


def write_demo(folder: Path, duration_s: float = rhythm.DAY_S, seed: int = 0) -> list[Path]:
    """Write the `.hea` and the `.dat`, and return them in that order. WFDB holds no diary."""
    folder.mkdir(parents=True, exist_ok=True)
    hea, dat = folder / f"{NAME}.hea", folder / f"{NAME}.dat"
    length, sums, first = 0, np.zeros(_LEADS, np.int64), np.zeros(_LEADS, np.int16)
    with atomic_write(dat) as file:
        for block in _blocks(duration_s, RATE_HZ, seed):
            counts = np.rint(block.samples * _COUNTS_PER_MV).astype("<i2", order="C")
            file.write(counts.data)
            first = first if length else counts[0]
            length += len(counts)
            sums += [lead.sum(dtype=np.int64) for lead in counts.T]
    lines = [f"{NAME} {_LEADS} {RATE_HZ:g} {length} {START:%H:%M:%S %d/%m/%Y}"]
    for name, value, checksum in zip(LEAD_NAMES, first, sums.astype(np.int16), strict=True):
        lines.append(f"{dat.name} 16 {_COUNTS_PER_MV}/mV 16 0 {value} {checksum} 0 {name}")
    hea.write_text("\n".join([*lines, f"# {NOTICE}", ""]), "ascii")
    return [hea, dat]


def _blocks(duration_s: float, rate_hz: float, seed: int) -> Iterator[Block]:
    timeline = rhythm.synthetic_timeline(duration_s, seed)
    beat_s, shape = (np.array([beat[column] for beat in timeline.beats]) for column in (0, 1))
    wave_s, atrial = np.array(timeline.p_waves).T
    gain = 1 + 0.05 * np.sin(math.tau * beat_s / rhythm.BREATH_S)
    stretch = qt_stretch(WAVES, shape, beat_s)
    noise = rhythm.synthetic_noise(duration_s)
    knots_s = np.arange(0, duration_s + 3, 1.5)
    wander = np.random.default_rng([seed, 3]).normal(0, 0.03, (len(knots_s), _LEADS))
    length, block_length = round(duration_s * rate_hz), round(_BLOCK_S * rate_hz)
    for first in range(0, length, block_length):
        count, first_s = min(block_length, length - first), first / rate_hz
        beats, waves = (
            slice(*s.searchsorted([first_s - 2, first_s + _BLOCK_S + 1])) for s in (beat_s, wave_s)
        )
        complexes = WAVES.complexes, QRST_FROM_S, shape[beats], beat_s[beats] - first_s
        p_waves = WAVES.p_waves, -P_REACH_S, atrial[waves].astype(int), wave_s[waves] - first_s
        leads = placed(*complexes, count, rate_hz, gain[beats], stretch[beats])
        samples = np.ascontiguousarray((leads + placed(*p_waves, count, rate_hz)).T)
        time_s = (first + np.arange(count)) / rate_hz
        for start_s, end_s in ((each[0], each[-1]) for each in timeline.flutter_s):
            inside = slice(*np.searchsorted(time_s, [start_s, end_s]))
            samples[inside] += flutter_waves((time_s[inside] - start_s) / rhythm.FLUTTER_CYCLE_S)
        for span in timeline.af:
            inside = slice(*np.searchsorted(time_s, span))
            samples[inside] += fibrillation_waves(time_s[inside])
        random = np.random.default_rng([seed, 4, first])
        samples += 0.008 * random.standard_normal(samples.shape, np.float32)
        near = slice(max(int(time_s[0] / 1.5), 0), int(time_s[-1] / 1.5) + 2)
        for lead in range(_LEADS):
            samples[:, lead] += np.interp(time_s, knots_s[near], wander[near, lead])
        for start_s, end_s in noise:
            low, high = np.searchsorted(time_s, [start_s, end_s])
            if high > low:
                samples[low:high] += _movement(time_s[low:high], random)
        yield Block(first, samples, (first + count) / length)


def _movement(time_s: Floats, random: np.random.Generator) -> Floats:
    """Millivolts (samples, leads) of electrode motion and muscle, each lead its own."""
    total = random.normal(0, 0.55, (len(time_s), _LEADS))
    for scale_s, millivolts in [(0.02, 0.7), (0.09, 0.6), (0.6, 0.9)]:
        knots_s = np.arange(time_s[0], time_s[-1] + scale_s, scale_s)
        for lead in range(_LEADS):
            total[:, lead] += np.interp(time_s, knots_s, random.normal(0, millivolts, len(knots_s)))
    return total
