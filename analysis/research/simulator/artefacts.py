"""Artefact and signals that are no ECG, at RATE_HZ and of any size. Each is (leads, samples)."""

import numpy as np
from scipy import fft

from analysis.common.arrays import Floats
from analysis.research.simulator.drawn_waves import periodic
from analysis.research.simulator.intervals import Random, drift, log_uniform
from analysis.signal.conditioning import RATE_HZ


def coloured(rng: Random, leads: int, samples: int, low_hz: float, high_hz: float) -> Floats:
    """Noise of unit variance, mostly between these frequencies."""
    hz = fft.rfftfreq(samples, 1 / RATE_HZ).astype(np.float32)
    parts = rng.standard_normal((leads, 2 * len(hz)), np.float32).view(np.complex64)
    noise = fft.irfft(parts * (hz**2 / (hz**2 + low_hz**2) / (1 + (hz / high_hz) ** 2)), samples)
    return np.asarray(noise / noise.std(axis=1, keepdims=True))


def narrow_band(rng: Random, leads: int, samples: int, pitch_hz: float) -> Floats:
    """Noise within about a quarter of one frequency."""
    apart = (fft.rfftfreq(samples, 1 / RATE_HZ) / pitch_hz - 1) / rng.uniform(0.15, 0.35)
    spectrum = fft.rfft(rng.standard_normal((leads, samples))) / (1 + apart**8)
    return np.asarray(fft.irfft(spectrum, samples), np.float32)


def muscle(rng: Random, leads: int, samples: int) -> Floats:
    swell = np.exp(rng.uniform(0, 0.7) * drift(rng, samples, RATE_HZ * log_uniform(rng, 0.1, 2)))
    return np.asarray(
        coloured(rng, leads, samples, log_uniform(rng, 1, 25), 60) * swell.astype(np.float32)
    )


def sway(rng: Random, leads: int, samples: int) -> Floats:
    swell = np.exp(rng.uniform(0, 0.6) * drift(rng, samples, RATE_HZ * log_uniform(rng, 0.3, 3)))
    return np.asarray(
        coloured(rng, leads, samples, 0.5, log_uniform(rng, 0.7, 6)) * swell.astype(np.float32)
    )


def strides(rng: Random, leads: int, samples: int, beat_s: Floats) -> Floats:
    """Rhythmic movement or tremor. A runner's steps often keep pace with the heart."""
    time_s = np.arange(samples) / RATE_HZ
    hz = log_uniform(rng, 1, 3.3) if rng.random() < 0.75 else rng.uniform(3, 7)
    cycles = hz * time_s
    if len(beat_s) > 8 and rng.random() < 0.3:
        hz = (len(beat_s) - 1) / (beat_s[-1] - beat_s[0]) * rng.choice([1, 1, 1, 0.5, 2])
        cycles = hz * rng.normal(1, 0.015) * time_s
    cycles += rng.uniform(0.05, 0.8) * drift(rng, samples, 4 * RATE_HZ) + 100
    cycles += rng.uniform(0, 0.08) * drift(rng, samples, RATE_HZ / hz / 2)
    harmonics = int(rng.integers(2, np.clip(16 / hz, 3, 16) + 1))
    wave = periodic(rng, leads, cycles, harmonics, rng.uniform(0.3, 2))
    if rng.random() < 0.3:  # the jolt of each footfall
        wave *= np.exp(rng.uniform(1, 6) * (np.cos(2 * np.pi * cycles, dtype=np.float32) - 1))
    wave += rng.uniform(0, 0.6) * periodic(rng, leads, cycles / 2, 3, 1)  # left differs from right
    swell = np.exp(rng.uniform(0.1, 0.5) * drift(rng, samples, RATE_HZ / hz * rng.uniform(0.4, 3)))
    return np.asarray(wave * swell.astype(np.float32))


def jolts(rng: Random, leads: int, samples: int) -> Floats:
    """Clicks, swings, steps and bursts, as of a touched electrode or an amplifier starting up."""
    total = np.zeros((leads, samples + 2 * RATE_HZ), np.float32)
    count = 1 + rng.poisson(samples / RATE_HZ * log_uniform(rng, 0.05, 0.8))
    places = rng.integers(samples, size=min(count, 30))
    if rng.random() < 0.2:
        places[0] = rng.choice([0, max(samples - RATE_HZ // 2, 0)])
    time_s, kind = np.arange(RATE_HZ) / RATE_HZ, rng.integers(4)
    for at in places.tolist():
        width_s = log_uniform(rng, 0.015, 0.12)
        if kind == 0:
            wave = np.exp(-(((time_s - 0.3) / (width_s / 6)) ** 2))
        elif kind == 1:
            wave = np.exp(-(((time_s - 0.3) / width_s) ** 2))
        elif kind == 2:
            wave = np.exp(-time_s / (3 * width_s)) * (1 - time_s)
        else:
            wave = np.repeat(rng.normal(0.3, 1, RATE_HZ), rng.integers(1, 5))[:RATE_HZ]
            wave *= time_s < 7 * width_s
        total[:, at : at + RATE_HZ] += rng.normal(1, 0.5, (leads, 1)) * rng.choice([-1, 1]) * wave
    return total[:, :samples]


def other_signal(rng: Random, samples: int) -> Floats:
    """A test generator's wave, a pulse, an EEG, or what the band-pass leaves of hum with clicks."""
    time_s, kind = np.arange(samples) / RATE_HZ, rng.integers(7)
    phase = (log_uniform(rng, 0.5, 10) * time_s + rng.random()) % 1
    if kind < 3:
        wave = [np.sin(2 * np.pi * phase), np.sign(phase - 0.5), 4 * np.abs(phase - 0.5) - 1][kind]
    elif kind == 3:
        phase = (rng.uniform(0.8, 2.2) * time_s + 0.1 * drift(rng, samples, 2 * RATE_HZ)) % 1
        wave = np.exp(-(((phase - 0.25) / rng.uniform(0.09, 0.16)) ** 2))
        wave += rng.uniform(0.1, 0.6) * np.exp(-(((phase - 0.55) / rng.uniform(0.1, 0.22)) ** 2))
    elif kind == 4:
        wave = coloured(rng, 1, samples, 1, 8)[0] / 2
        wave += np.sin(2 * np.pi * rng.uniform(8, 12) * time_s) * drift(rng, samples, 60) / 2
    else:
        hum = np.sin(2 * np.pi * rng.choice([50, 60, rng.uniform(15, 45)]) * time_s)
        period = RATE_HZ / log_uniform(rng, 0.7, 5)
        clicks = np.diff(np.arange(samples + 1) // period) * log_uniform(rng, 1, 30)
        wave = log_uniform(rng, 0.3, 10) * hum + clicks * (rng.random() < 0.7)
    hiss = log_uniform(rng, 0.001, 0.05) * rng.standard_normal(samples)
    return np.asarray(wave + hiss, np.float32)[None]
