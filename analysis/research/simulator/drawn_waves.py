"""Waves drawn from formulas, as a patient simulator draws them. Each is (leads, samples)."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.research.simulator.intervals import Random, drift, log_uniform
from analysis.research.simulator.rendering import P_WAVE_S, QRST_S, bell


def drawn_complex(rng: Random, leads: int, is_broad: bool) -> Floats:
    """A QRST of about 1 from peak to trough, as at 60 bpm. A broad one has an opposite T wave."""
    width_s = rng.uniform(0.016, 0.032) if is_broad else rng.uniform(0.006, 0.013)
    peaks_s = width_s * np.array([-rng.uniform(1.8, 2.8), 0, rng.uniform(1.8, 2.8)])
    parts = [bell(QRST_S, at_s, *width_s * rng.uniform(0.65, 1.1, 2)) for at_s in peaks_s]
    sizes = rng.uniform([-0.25, 0.25, -0.8], [0.3 * is_broad, 1, 0.35 * is_broad], (leads, 3))
    qrs = sizes @ np.array(parts)
    t_rise_s = rng.uniform(0.04, 0.08)
    t_wave = bell(QRST_S, rng.uniform(0.23, 0.34), t_rise_s, t_rise_s * rng.uniform(0.55, 0.9))
    t_size = rng.uniform(-0.15, 0.4, leads)
    if is_broad:
        t_size = -np.sign(qrs.sum(axis=1)) * rng.uniform(0.15, 0.5, leads)
    wave = qrs / np.ptp(qrs, axis=1, keepdims=True) + np.outer(t_size, t_wave)
    wave -= np.linspace(wave[:, 0], wave[:, -1], len(QRST_S), axis=1)
    return np.asarray(wave * rng.choice([-1, 1], (leads, 1)), np.float32)


def drawn_p_wave(rng: Random, leads: int) -> Floats:
    """Round, notched or of two phases, and about a tenth of the QRS."""
    apart_s, width_s = rng.uniform(0, 0.022), rng.uniform(0.013, 0.022)
    parts = np.array([bell(P_WAVE_S, at_s, width_s, width_s) for at_s in (-apart_s, apart_s)])
    wave = rng.uniform([0.03, -0.06], [0.1, 0.09], (leads, 2)) @ parts
    wave -= np.linspace(wave[:, 0], wave[:, -1], len(P_WAVE_S), axis=1)
    return np.asarray(wave * rng.choice([-1, 1], (leads, 1)), np.float32)


def periodic(rng: Random, leads: int, cycles: Floats, harmonics: int, decay: float) -> Floats:
    """A random shape in each lead, 1 from peak to trough, once in each of `cycles`."""
    orders, points = np.arange(1, harmonics + 1), 128
    spectrum = np.zeros((leads, points // 2 + 1), complex)
    sizes = rng.uniform(0.5, 1, (leads, harmonics)) / orders**decay
    spectrum[:, orders] = sizes * np.exp(2j * np.pi * rng.random((leads, harmonics)))
    shape = np.fft.irfft(spectrum).astype(np.float32)
    shape /= np.ptp(shape, axis=1, keepdims=True)
    return np.asarray(shape.take((cycles * points).astype(int) % points, axis=1))


def fibrillation(rng: Random, leads: int, samples: int, rate_hz: float, pitch_hz: float) -> Floats:
    """Waves of changing rate, size and axis, about 1 from peak to trough."""
    total = np.zeros((leads, samples), np.float32)
    is_exact = rng.random() < 0.25  # a few sine waves, as a simple simulator plays VF
    for size in (0.7, *rng.uniform(0.15, 0.5, 2)):
        wander = drift(rng, samples, rate_hz * log_uniform(rng, 0.1, 0.6))
        hz = (
            pitch_hz
            * rng.uniform(0.75, 1.3)
            * (1 + rng.uniform(0.05, 0.2) * wander * (1 - is_exact))
        )
        wave = periodic(rng, leads, np.cumsum(hz) / rate_hz, 1 if is_exact else 3, 2.2)
        swell = 1 + 0.35 * drift(rng, samples, rate_hz * 0.5) * (1 - is_exact)
        total += size * wave * swell.astype(np.float32)
    return total
