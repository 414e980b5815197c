"""Other electrodes, amplifiers and sampling rates than those that made an example."""

from dataclasses import replace

import numpy as np
from scipy import fft

from analysis.common.arrays import Floats
from analysis.research.datasets.example import HIDDEN, STANDSTILL, VF, Example
from analysis.research.simulator.intervals import Random, log_uniform
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ, band_response


def lead_mixture(sources: int, leads: int, rng: Random) -> Floats:
    """(leads, sources): each lead is one of the sources, at times with some of the others."""
    mixture = np.eye(sources, dtype=np.float32)[np.resize(rng.permutation(sources), leads)]
    if sources > 1 and (leads > sources or rng.random() < 0.4):
        mixture += rng.normal(0, 0.5 / np.sqrt(sources - 1), mixture.shape) * (1 - mixture)
    return mixture


def in_other_leads(example: Example, leads: int, rng: Random) -> Example:
    """At most as many as it has."""
    sources = len(example.samples)
    mixture = lead_mixture(sources, min(leads, sources), rng)
    states = np.array([np.bitwise_or.reduce(example.states[row != 0]) for row in mixture])
    if len(mixture) < sources:  # what is said of all leads together may hardly show in one
        states[states == VF] |= (HIDDEN | STANDSTILL) * (rng.random() < 0.3)
    sizes = np.percentile(np.abs(example.samples[:, ::3]), 98, axis=1) + 1e-6
    samples = (mixture / sizes.clip(0.3 * sizes.max())).astype(np.float32) @ example.samples
    return replace(example, samples=samples, states=states)


def at_speed(example: Example, speed: float) -> Example:
    cells = max(int(example.cells / speed), 1)
    speed = example.cells / cells
    source = ((np.arange(cells) + 0.5) * speed).astype(int)
    spectrum = fft.rfft(example.samples, norm="forward")
    return Example(
        fft.irfft(spectrum, cells * CELL_SAMPLES, norm="forward"),
        example.beat_s / speed,
        example.classes,
        example.has_beats[source],
        example.p_wave_s / speed,
        example.has_p_waves[source],
        example.patterns[source],
        example.states[:, source],
    )


def band_passed(samples: Floats) -> Floats:
    """As the analysis filters every lead."""
    length = samples.shape[-1]
    response = band_response(length // 2 + 1, RATE_HZ / length)
    return np.asarray(fft.irfft(fft.rfft(samples) * response, length))


def through_amplifier(samples: Floats, rng: Random) -> Floats:
    """Often unchanged. A fitness recorder filters hard, and may sample at 50 Hz with no filter."""
    length = samples.shape[-1]
    is_high_passed, is_low_passed, is_coarse = rng.random(3) < [0.25, 0.2, 0.07]
    if is_high_passed or is_low_passed:
        hz = fft.rfftfreq(length, 1 / RATE_HZ).astype(np.float32)
        response = np.ones(len(hz), np.complex64)
        if is_high_passed:
            corner = log_uniform(rng, 0.3, 2.5) if rng.random() < 0.7 else rng.uniform(2.5, 7)
            response *= (1j * hz / (1j * hz + corner)) ** rng.integers(1, 3)
        if is_low_passed:
            response /= 1 + (hz / rng.uniform(15, 45)) ** 4
        samples = fft.irfft(fft.rfft(samples) * response, length)
    if is_coarse:
        count = fft.next_fast_len(int(length * rng.uniform(48, 70) / RATE_HZ), real=True)
        at = np.arange(count) * length / count
        coarse = np.array([np.interp(at, np.arange(length), row) for row in samples], np.float32)
        samples = fft.irfft(fft.rfft(coarse, norm="forward"), length, norm="forward")
    return samples
