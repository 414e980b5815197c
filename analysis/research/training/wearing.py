"""What befalls a signal on a person who moves: posture, artefact, rails and lost contact."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from analysis.common.arrays import Flags, Floats, Ints
from analysis.model.detection import qrs_centres
from analysis.research.datasets.example import HIDDEN, OTHER_SIGNAL, STANDSTILL, VF, Example
from analysis.research.simulator import artefacts
from analysis.research.simulator.drawn_waves import fibrillation
from analysis.research.simulator.intervals import Random, drift, log_uniform
from analysis.research.simulator.label_sets import NO_BEAT, UNKNOWN
from analysis.research.training.corpus import Corpus
from analysis.research.training.recorder import band_passed, through_amplifier
from analysis.research.training.simulated import any_of, looped
from analysis.signal.amplitude import cell_slopes, normalised, qrs_slopes
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ

_MAY_HIDE, _HIDES = 0.5, 1.1  # the noise's slope over the QRS's
_SHRUNKEN, _HIDES_SHRUNKEN, _HIDES_WHOLLY = 0.3, 0.7, 2.5


@dataclass(frozen=True, eq=False)
class Worn:
    example: Example  # normalised, as the encoder reads it
    good: Flags  # (leads, cells)
    noise: Floats  # (leads, cells): the slope of what was added, over the QRS's


def worn(
    example: Example, corpus: Corpus, noise_chance: float, rng: Random, is_shaken: bool = False
) -> Worn:
    leads, length = example.samples.shape
    near = example.beat_samples[:, None] + np.arange(-10, 11)
    slope = _qrs_slope(example.samples, near)
    gain = _contact(leads, example.cells, rng)
    heart: Floats = example.samples / slope
    if leads > 1 and rng.random() < 0.2:  # the axis turns with posture
        turn = np.tanh(rng.uniform(1, 8) * drift(rng, length, 20 * RATE_HZ)) * rng.uniform(0, 0.4)
        heart = heart + turn.astype(np.float32) * heart[::-1]
    heart = heart * _by_sample(gain)

    added: Floats = np.zeros_like(heart)
    is_off = gain.min() == 0
    for _ in range((1 + (rng.random() < 0.4)) * (is_off or rng.random() < noise_chance)):
        added += _artefact(example, corpus, rng) * (0.3 if 0 < gain.min() < 0.2 else 1)
    if is_shaken:
        added += _tremor(leads, example.cells, rng)
    if is_off:
        added += log_uniform(rng, 0.003, 0.1) * artefacts.muscle(rng, leads, length)
    if added.any():
        if rng.random() < 0.12:
            added = _clipped(heart + added, rng) - heart
        added = band_passed(added)
    both = through_amplifier(np.concatenate([heart, added]), rng)
    heart, added = both[:leads], both[leads:]

    slope = _qrs_slope(heart / _by_sample(gain + 0.001), near) * (gain + 0.001)
    in_vf = example.states == VF
    slope = np.where(in_vf, uniform_filter1d(cell_slopes(heart), 9, axis=1) + 1e-6, slope)
    noise = uniform_filter1d(cell_slopes(added), 3, axis=1).clip(0) / slope
    states = np.where(maximum_filter1d(noise, 3, axis=1) > _MAY_HIDE, HIDDEN, 0) | example.states
    states[(noise > _HIDES) & (states & OTHER_SIGNAL == 0)] = HIDDEN
    states[gain == 0] = HIDDEN | STANDSTILL
    centre = qrs_centres(heart, example.beat_samples, np.ones((leads, len(near)), np.float32))
    order = np.argsort(centre)
    # Beats that nothing shows would teach the networks to fill a pause from the rhythm.
    is_shown = (noise < np.where(gain < _SHRUNKEN, _HIDES_SHRUNKEN, _HIDES_WHOLLY)).any(axis=0)
    classes = example.classes | np.uint8(NO_BEAT) * ~is_shown[example.beat_samples // CELL_SAMPLES]
    example = replace(
        example,
        samples=heart + added,
        beat_s=centre[order] / RATE_HZ,
        classes=classes[order],
        has_beats=example.has_beats & is_shown,
        has_p_waves=example.has_p_waves & is_shown,
        states=states.astype(np.uint8),
    )
    example = _without_heart(example, (gain == 0).all(axis=0))
    if rng.random() < 0.025:
        example = _with_other_signal(example, corpus, rng)

    good = np.ones(gain.shape, bool)
    if rng.random() < 0.12:
        good[: rng.integers(1, leads + 1)] = ~_stretches(example.cells, rng, 0.5, 10)
    scaled = normalised(example.samples, good)
    # Which way is up, and how large a beat is, are uncertain where a whole chunk decides them.
    signs = np.where(rng.random((leads, 1)) < 0.2, -1, 1)
    scaled *= (signs * np.exp(rng.normal(0, 0.15, (leads, 1)))).astype(np.float32)
    return Worn(replace(example, samples=scaled), good, noise.astype(np.float32))


def _qrs_slope(samples: Floats, near: Ints) -> Floats:
    """(leads, 1). With next to no beats, that of the steepest waves."""
    if len(near) < 3:
        slopes = np.sort(cell_slopes(samples))[:, -3:]
    else:
        slopes = np.sort(qrs_slopes(samples.take(near, axis=1, mode="clip")))
    return np.asarray(slopes[:, [slopes.shape[1] // 2]] + np.float32(1e-6))


def _by_sample(by_cell: Floats) -> Floats:
    return np.asarray(uniform_filter1d(by_cell.repeat(CELL_SAMPLES, axis=1), 17, axis=1))


def _stretches(cells: int, rng: Random, shortest_s: float, longest_s: float) -> Flags:
    """One stretch in about every half minute."""
    flags = np.zeros(cells, bool)
    for _ in range(1 + rng.poisson(cells * CELL_S / 60)):
        length = int(log_uniform(rng, shortest_s, longest_s) / CELL_S) + 1
        first = rng.integers(-length // 2, cells - length // 2)
        flags[max(first, 0) : first + length] = True
    return flags


def _contact(leads: int, cells: int, rng: Random) -> Floats:
    """The heart's gain in each (lead, cell). It wavers, shrinks, or is gone with the electrode."""
    gain = np.ones((leads, cells), np.float32)
    if rng.random() < 0.3:
        for lead in gain:
            lead *= np.exp(rng.uniform(0, 0.3) * drift(rng, cells, log_uniform(rng, 3, 60)))
    if (chance := rng.random()) < 0.11:
        level = 0 if chance < 0.05 else log_uniform(rng, 0.035, 0.4)
        gain[: rng.choice([1, leads]), _stretches(cells, rng, 3, 40)] *= level
    return gain


def _artefact(example: Example, corpus: Corpus, rng: Random) -> Floats:
    """In units of the QRS's slope."""
    leads, length = example.samples.shape
    hearts, kind = corpus.hearts, rng.choice(7, p=[0.22, 0.16, 0.08, 0.25, 0.08, 0.1, 0.11])
    if kind == 1 and hearts.artefacts:
        pieces = [any_of(any_of(hearts.artefacts, rng), rng)[None] for _ in range(leads)]
        noise = np.concatenate([looped(each, length, rng) for each in pieces])
    elif kind == 2 and hearts.movement:
        pieces = [any_of(hearts.movement, rng) for _ in range(leads)]
        noise = np.concatenate([looped(each, length, rng) for each in pieces])
    elif kind <= 2:
        source = corpus.noise[rng.choice(3, p=[0.1, 0.6, 0.3])]
        noise = looped(source, length, rng)[np.resize(rng.permutation(2), leads)]
    elif kind == 3:
        noise = artefacts.strides(rng, leads, length, example.beat_s)
    else:
        noise = (artefacts.muscle, artefacts.sway, artefacts.jolts)[kind - 4](rng, leads, length)

    slopes = np.sort(cell_slopes(noise))
    usual = slopes[:, [-1 if kind == 6 else int(0.7 * example.cells)]] + 1e-9
    size = log_uniform(rng, 0.3, 10) if kind == 6 else log_uniform(rng, 0.05, 1.1)
    is_brief = kind != 6 and rng.random() < 0.4
    if kind != 6 and rng.random() < (0.35 if is_brief else 0.05):
        size = log_uniform(rng, 0.8, 6)
    by_lead = rng.permutation(np.r_[1, rng.uniform(0, 1.2, leads - 1) ** rng.choice([0.3, 2])])
    gain = np.minimum(
        size * by_lead[:, None] / usual, 12 * size / (noise.std(axis=1)[:, None] + 1e-9)
    )
    if is_brief:
        envelope = _stretches(example.cells, rng, 0.7, 25)[None].astype(np.float32)
        noise = noise * _by_sample(uniform_filter1d(envelope, 2, axis=1))
    return np.asarray(noise * gain.astype(np.float32))


def _tremor(leads: int, cells: int, rng: Random) -> Floats:
    """At the pitch of VF, and up to several times the QRS."""
    length, hz = cells * CELL_SAMPLES, rng.uniform(2.8, 6.5)
    if rng.random() < 0.3:
        waves = artefacts.narrow_band(rng, leads, length, hz)
    else:
        waves = fibrillation(rng, leads, length, RATE_HZ, hz)
    waves *= log_uniform(rng, 0.1, 1.2) / waves.std(axis=1, keepdims=True)
    if rng.random() < 0.5:
        waves += log_uniform(rng, 0.2, 2.5) * artefacts.sway(rng, leads, length)
    is_on = _stretches(cells, rng, 5, 60) | (rng.random() < 0.3)
    return np.asarray(waves * _by_sample(is_on[None].astype(np.float32)))


def _clipped(samples: Floats, rng: Random) -> Floats:
    """Wander drives the amplifier to its rails."""
    wander = drift(rng, samples.shape[1], RATE_HZ * log_uniform(rng, 0.15, 2)) * rng.uniform(0, 1.5)
    return np.clip(samples + wander.astype(np.float32), -rng.uniform(0.6, 3), rng.uniform(0.6, 3))


def _without_heart(example: Example, is_gone: Flags) -> Example:
    if not is_gone.any():
        return example
    has_beat, has_wave = (
        ~is_gone.take((each / CELL_S).astype(int), mode="clip")
        for each in (example.beat_s, example.p_wave_s)
    )
    is_edge = maximum_filter1d(is_gone, 3) & maximum_filter1d(~is_gone, 3)
    return replace(
        example,
        beat_s=example.beat_s[has_beat],
        classes=example.classes[has_beat],
        has_beats=(example.has_beats | is_gone) & ~is_edge,
        p_wave_s=example.p_wave_s[has_wave],
        has_p_waves=(example.has_p_waves | is_gone) & ~is_edge,
        patterns=np.where(is_gone, UNKNOWN, example.patterns).astype(np.uint8),
    )


def _with_other_signal(example: Example, corpus: Corpus, rng: Random) -> Example:
    """In place of the first lead."""
    samples, states = example.samples.copy(), example.states.copy()
    samples[:1] = band_passed(artefacts.other_signal(rng, samples.shape[1]))
    channels = corpus.records.get("cinc2015", [])
    if channels and (real := any_of(channels, rng).example).states[0, 0] == OTHER_SIGNAL:
        samples[:1] = looped(real.samples, samples.shape[1], rng)
    states[0] = OTHER_SIGNAL
    example = replace(example, samples=samples, states=states)
    return _without_heart(example, np.full(example.cells, len(samples) == 1))
