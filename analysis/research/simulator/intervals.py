"""The cycles of the sinus node and of AF, in seconds, one for each beat."""

import numpy as np

from analysis.common.arrays import Floats

Random = np.random.Generator


def drift(rng: Random, count: int, scale: float) -> Floats:
    """Smooth noise of unit variance, which changes over `scale` steps."""
    knots = rng.standard_normal(int(count / scale / 2) + 2)
    return 1.2 * np.interp(np.arange(count) / scale / 2, np.arange(len(knots)), knots)


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def sinus_cycles(rng: Random, mean_s: Floats, unrest: float = 1.0) -> Floats:
    """About `mean_s`. At an `unrest` of 1, up to the sinus arrhythmia of a sleeping teenager."""
    beats, slowness = len(mean_s), np.minimum(mean_s, 1.0) ** 2
    breath_beats = np.clip(rng.uniform(2.8, 7.0) / mean_s, 2.6, None)
    pace = np.exp(rng.uniform(0.03, 0.3) * drift(rng, beats, 2)) / breath_beats
    phase = 2 * np.pi * (np.cumsum(pace) + rng.random())
    breathing = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 6.3))
    level = rng.uniform(0, 0.28) * breathing * np.exp(rng.uniform(0, 0.4) * drift(rng, beats, 4))
    level += rng.uniform(0, 0.08) * drift(rng, beats, rng.uniform(1.2, 4))
    level += rng.uniform(0, 0.045) * rng.standard_normal(beats)
    slow = rng.uniform(0.004, 0.02) * drift(rng, beats, 12)
    slow += rng.uniform(0.01, 0.02 + 0.12 * unrest) * drift(rng, beats, 40)
    return np.asarray(mean_s * np.exp(unrest * slowness * level + slow))


def effort_cycles(rng: Random, beats: int) -> Floats:
    """Sinus rhythm that climbs with exercise, holds, or falls in recovery."""
    hard_bpm = rng.uniform(100, 195)
    other_bpm = hard_bpm * rng.choice([rng.uniform(0.5, 0.9), rng.uniform(0.85, 1)])
    first_bpm, last_bpm = rng.permutation([hard_bpm, other_bpm])
    since = np.maximum(np.arange(beats) - rng.uniform(-100, 0.4 * beats), 0)
    bpm = last_bpm + (first_bpm - last_bpm) * np.exp(-since / log_uniform(rng, 20, 250))
    return sinus_cycles(rng, 60 / bpm, 0.6 * rng.random() ** 3)


def steady_cycles(rng: Random, beats: int, mean_s: float, spread: float) -> Floats:
    """Of a focus or a circuit, which holds its rate to about the share `spread`."""
    level = drift(rng, beats, 25) + 0.7 * rng.standard_normal(beats)
    return np.asarray(mean_s * np.exp(spread * level))


def af_cycles(rng: Random, beats: int) -> Floats:
    return (_independent if rng.random() < 0.5 else _through_av_node)(rng, beats)


def _independent(rng: Random, beats: int) -> Floats:
    """At rates and in histograms that the real records may lack."""
    shapes = [
        rng.normal(0, 1, beats),
        rng.uniform(-1, 1, beats),
        rng.gamma(rng.uniform(2, 6), 1, beats),
        rng.laplace(0, 1, beats),
        rng.normal(0, 1, beats) + rng.uniform(2, 3.5) * (rng.random(beats) < rng.uniform(0.2, 0.8)),
    ]
    shape = shapes[rng.integers(len(shapes))]
    spread = rng.uniform(0.1, 0.3) * (shape - shape.mean()) / shape.std()
    mean_s = log_uniform(rng, 0.3, 1.3) * np.exp(rng.uniform(0, 0.07) * drift(rng, beats, 20))
    return np.asarray(np.maximum(mean_s * (1 + spread), 0.24))


def _through_av_node(rng: Random, beats: int) -> Floats:
    """A refractory period, a wait for the next impulse, and at times a second pathway."""
    refractory_s = rng.uniform(0.25, 0.6)
    impulses = rng.uniform(1, 3)
    cycles = 1 + rng.uniform(0.02, 0.12) * rng.standard_normal(beats)
    cycles += rng.uniform(0.08, 0.7) * rng.gamma(impulses, 1 / impulses, beats)
    if rng.random() < 0.5:
        share = rng.uniform(0.1, 0.7) * np.exp(rng.uniform(0, 0.5) * drift(rng, beats, 15))
        delay = rng.uniform(0.3, 1) * np.exp(rng.uniform(0.1, 0.5) * rng.standard_normal(beats))
        cycles += (rng.random(beats) < share) * delay
    rr_s = refractory_s * cycles * np.exp(rng.uniform(0, 0.07) * drift(rng, beats, 20))
    return np.asarray(np.maximum(rr_s, 0.24))
