"""Plays a scenario with the waves of real patients, or with drawn ones, as an example."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.research.datasets.example import BEATS, VF, Example
from analysis.research.datasets.hearts import Hearts, has_broad_qrs, qrs_height
from analysis.research.simulator import label_sets as sets
from analysis.research.simulator.artefacts import narrow_band
from analysis.research.simulator.drawn_waves import (
    drawn_complex,
    drawn_p_wave,
    fibrillation,
    periodic,
)
from analysis.research.simulator.intervals import Random, drift, log_uniform
from analysis.research.simulator.rendering import (
    P_REACH_S,
    P_WAVE_S,
    QRS_END_S,
    QRST_FROM_S,
    QRST_S,
    Waves,
    bell,
    placed,
    qt_stretch,
)
from analysis.research.simulator.scenarios import Scenario, Script, exercise, lone_vt
from analysis.research.simulator.timeline import Complex, Timeline
from analysis.research.training.recorder import band_passed, lead_mixture
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ

_DRAWN_SHARE, _BROAD_SHARE = 0.1, 0.08
_LEAST_P_WAVE = 0.02  # of the QRS: a smaller one need not be marked
_VF_LIKE_RR_S = 0.3  # so fast a VT may as well be called flutter
_WIDE_TACHYCARDIA_RR_S = 0.48
_VERY_BROAD_SAMPLES = 13.5  # as `has_broad_qrs` measures it: past most bundle branch blocks
_AFTER_QRS = np.interp(QRST_S, [QRS_END_S, 0.14], [0, 1]).astype(np.float32)
_FADING_ENDS = np.minimum((QRST_S - QRST_S[0]) / 0.025, (QRST_S[-1] - QRST_S) / 0.05).clip(max=1)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class _Patient:
    """In units of the usual QRS in each lead."""

    waves: Waves
    pr_s: float
    leftover: Floats | None
    is_broad: bool


def any_of(choices: Sequence[T], rng: Random) -> T:
    return choices[int(rng.integers(len(choices)))]


def looped(signal: Floats, samples: int, rng: Random) -> Floats:
    """From a random place, forwards and backwards so that it has no jump."""
    length = signal.shape[1]
    at = (np.arange(samples) + rng.integers(2 * length)) % (2 * length)
    return np.asarray(signal.take(np.minimum(at, 2 * length - 1 - at), axis=1))


def simulated(scenario: Scenario, hearts: Hearts, cells: int, leads: int, rng: Random) -> Example:
    patient = _patient(hearts, leads, scenario, rng)
    script = Script(rng, cells * CELL_SAMPLES / RATE_HZ, patient.pr_s)
    scenario(script)
    timeline, samples = script.finished(), cells * CELL_SAMPLES
    signal = _complexes(timeline, patient.waves, samples, rng)
    signal += _atrial_waves(timeline, patient.waves, hearts, samples, rng)
    signal += _spikes(timeline, leads, samples, rng)
    for start_s, end_s in timeline.vf:
        waves = _vf_waves(hearts, leads, samples, rng)
        _add_during(
            signal, start_s, end_s, _notched(waves, rng) if timeline.is_vf_notched else waves
        )
    if patient.leftover is not None:
        signal += rng.uniform(0.3, 1.2) * looped(patient.leftover, samples, rng)
    signal += log_uniform(rng, 0.001, 0.02) * rng.standard_normal(signal.shape, np.float32)
    example = _labelled(Example.unlabelled(band_passed(signal)), timeline, patient.waves)
    if patient.is_broad and (np.diff(example.beat_s) < _WIDE_TACHYCARDIA_RR_S).all():
        example.classes[:] |= sets.V  # with no slower beat beside it, VT is a right answer too
    return example


def _patient(hearts: Hearts, leads: int, scenario: Scenario, rng: Random) -> _Patient:
    leftover, is_broad, is_exercising = None, False, scenario is exercise
    if rng.random() < _DRAWN_SHARE:
        qrst, p_wave = drawn_complex(rng, leads, False), drawn_p_wave(rng, leads)
        pr_s, rr_s = rng.uniform(0.12, 0.2), 1.0
    else:
        parts = any_of(hearts.broad if rng.random() < _BROAD_SHARE else hearts.sinus, rng)
        is_broad = has_broad_qrs(parts.qrst)
        assert parts.p_wave is not None
        mixture = lead_mixture(len(parts.qrst), leads, rng)
        mixture /= qrs_height(mixture @ parts.qrst)
        qrst, p_wave, leftover = (mixture @ w for w in (parts.qrst, parts.p_wave, parts.leftover))
        pr_s, rr_s = parts.pr_s * (0.8 / min(parts.rr_s, 0.9)) ** 0.3, parts.rr_s
    qrst = _widened(qrst, rng.uniform(0.72, 1.0) if rng.random() < 0.25 else rng.uniform(0.95, 1.1))
    qrst = qrst if is_broad else _with_other_t_wave(qrst, is_exercising, rng)
    p_size = log_uniform(rng, 0.7, 2.2 if is_exercising or rng.random() < 0.2 else 1.4)
    p_size *= 2.5 if rng.random() < 0.06 else 1  # as tall as a small QRS
    p_wave = p_wave * (rng.uniform(0, 0.4) if rng.random() < 0.07 else p_size)
    pr_s = pr_s * rng.uniform(0.88, 1.12) + rng.uniform(0.03, 0.18) * (rng.random() < 0.08)

    first, second = (_ventricular(hearts, qrst, rng) for _ in range(2))
    while scenario is lone_vt and not has_broad_qrs(first, _VERY_BROAD_SAMPLES):
        first = _ventricular(hearts, qrst, rng)
    share = rng.uniform(0.3, 0.6)
    paced = any_of(hearts.paced, rng) if rng.random() < 0.85 else drawn_complex(rng, leads, True)
    aberrant = _borrowed(any_of(hearts.broad, rng).qrst, leads, rng)
    aberrant = 0.7 * aberrant * np.sign((aberrant * qrst).sum(axis=1, keepdims=True)) + 0.3 * qrst
    paced = _borrowed(paced, leads, rng)
    fusions = [share * each + (1 - share) * qrst for each in (first, paced)]
    ectopic = [
        p_wave * rng.uniform(-1, 1, (leads, 1)) + drawn_p_wave(rng, leads) * rng.uniform(0.2, 1)
        for _ in range(2)
    ]
    waves = Waves(
        np.stack([qrst, aberrant, first, second, paced, *fusions], axis=1, dtype=np.float32),
        np.array([rr_s, 0.8, 0.72, 0.72, 0.85, 0.78, 0.85]),
        np.stack([p_wave, *ectopic, -rng.uniform(0.5, 1.2) * p_wave], axis=1, dtype=np.float32),
        rng.uniform(0.45, 0.75),
    )
    return _Patient(waves, min(pr_s, 0.4), leftover, is_broad)


def _widened(qrst: Floats, factor: float) -> Floats:
    qrs_s = QRST_S.clip(None, QRS_END_S * factor)
    at = np.rint(np.interp(qrs_s / factor + QRST_S - qrs_s, QRST_S, np.arange(len(QRST_S))))
    return np.asarray(qrst[:, at.astype(int)] * _FADING_ENDS)


def _with_other_t_wave(qrst: Floats, is_exercising: bool, rng: Random) -> Floats:
    """Tall, peaked or followed by a U wave, so that it hides a P wave or passes for one."""
    leads, is_tall = len(qrst), rng.random() < (0.55 if is_exercising else 0.15)
    size = np.abs(qrst * _AFTER_QRS).max(axis=1, keepdims=True)
    gain = np.minimum(rng.uniform(1, 2.8), 1.5 / (size + 0.01)) if is_tall else rng.normal(1, 0.2)
    qrst = qrst * (1 + (gain - 1) * _AFTER_QRS)
    if rng.random() < 0.2:
        t_peak_s = QRST_S[np.abs(qrst * _AFTER_QRS).sum(axis=0).argmax()]
        is_u, width_s = rng.random() < 0.5, rng.uniform(0.02, 0.045)
        peak_s = min(t_peak_s + (rng.uniform(0.13, 0.2) if is_u else rng.normal(0, 0.03)), 0.6)
        sizes = rng.normal(0, 0.05 if is_u else 0.25, (leads, 1))
        qrst = qrst + sizes * bell(QRST_S, peak_s, width_s + 0.01, width_s) * _AFTER_QRS
    if is_exercising and rng.random() < 0.4:  # the ST segment slopes up from a low J point
        qrst = qrst + rng.normal(0, 0.08, (leads, 1)) * bell(QRST_S, 0.07, 0.02, 0.06)
    return qrst


def _borrowed(qrst: Floats, leads: int, rng: Random) -> Floats:
    """Another patient's complex, in as many leads and of about the usual size."""
    mixed = lead_mixture(len(qrst), leads, rng) @ qrst
    sizes = np.exp(rng.normal(0.15, 0.3) + rng.normal(0, 0.3, (leads, 1)))
    return np.asarray(mixed / qrs_height(mixed) * sizes * rng.choice([-1, 1], (leads, 1)))


def _ventricular(hearts: Hearts, usual: Floats, rng: Random) -> Floats:
    if (chance := rng.random()) < 0.14:
        wave = drawn_complex(rng, len(usual), True)
    else:
        wave = any_of(hearts.paced if chance < 0.2 else hearts.ventricular, rng)
    breadth = rng.uniform(0.9, 1.25) if rng.random() < 0.92 else rng.uniform(1.25, 2)
    wave = _borrowed(_widened(wave, breadth), len(usual), rng)
    share = rng.uniform(0.5, 1) if rng.random() < 0.15 else 1  # near the conduction system
    return share * wave + (1 - share) * usual


def _complexes(timeline: Timeline, waves: Waves, samples: int, rng: Random) -> Floats:
    time_s = np.array([each.time_s for each in timeline.beats])
    shape, leads = np.array([each.shape for each in timeline.beats]), len(waves.complexes)
    breathing = np.sin(time_s * 2 * np.pi / rng.uniform(1.5, 6) + rng.uniform(0, 6, (leads, 1)))
    gain = 1 + rng.uniform(0, 0.4, (leads, 1)) ** 2 * breathing
    gain *= 1 + rng.normal(0, np.where(shape == Complex.USUAL, 0.02, 0.08), gain.shape)
    rr_s = np.diff(time_s, prepend=-9)
    is_early = rr_s < 0.8 * uniform_filter1d(rr_s.clip(None, 1.5), 5)
    gain *= 1 + rng.normal(0, 0.12, (leads, 1)) * is_early
    stretch = qt_stretch(waves, shape, time_s) * rng.uniform(0.92, 1.1)
    # Breathing turns the heart, so that the shape changes and not only the size.
    turned = np.gradient(waves.complexes, axis=2) * rng.normal(0, 0.8, (leads, 1, 1))
    turned += waves.complexes[::-1] * rng.normal(0, 0.05)
    turned[..., [0, -1]] = 0
    turn = breathing[:1] + rng.normal(0, 0.5, len(time_s))
    other = shape.copy()
    for start_s, end_s in timeline.twisting:
        inside = (time_s > start_s) & (time_s <= end_s)
        angle = np.cumsum(rng.normal(rng.uniform(0.15, 0.6), 0.25, np.count_nonzero(inside)))
        gain[:, inside] *= np.cos(angle)
        turn[:, inside], other[inside] = np.sin(angle), Complex.FOCUS_B + len(Complex)
    both = np.concatenate([waves.complexes, turned, waves.complexes], axis=1, dtype=np.float32)
    return placed(
        both,
        QRST_FROM_S,
        np.r_[shape, other + len(Complex)],
        np.tile(time_s, 2),
        samples,
        RATE_HZ,
        np.hstack([gain, turn.repeat(leads, axis=0)], dtype=np.float32),
        np.tile(stretch, 2),
    )


def _p_waves(timeline: Timeline) -> tuple[Floats, Ints]:
    time_s, kind = np.array(sorted(timeline.p_waves)).reshape(-1, 2).T
    return time_s, kind.astype(int)


def _atrial_waves(
    timeline: Timeline, waves: Waves, hearts: Hearts, samples: int, rng: Random
) -> Floats:
    (time_s, kind), leads = _p_waves(timeline), len(waves.p_waves)
    gain = 1 + rng.uniform(0.02, 0.2) * drift(rng, len(time_s), 1.5)
    signal = placed(waves.p_waves, -P_REACH_S, kind, time_s, samples, RATE_HZ, gain)
    for start_s, end_s in timeline.af:
        if rng.random() < 0.65:
            real = any_of(hearts.af_waves, rng)
            f_waves = looped(lead_mixture(len(real), leads, rng) @ real, samples, rng)
        else:
            f_waves = fibrillation(rng, leads, samples, RATE_HZ, rng.uniform(5, 8))
            f_waves *= log_uniform(rng, 0.01, 0.2) * rng.uniform(0.3, 1, (leads, 1))
        _add_during(signal, start_s, end_s, f_waves)
    for wave_s in (each for each in timeline.flutter_s if len(each) > 1):
        cycles = np.interp(np.arange(samples) / RATE_HZ, wave_s, np.arange(len(wave_s)))
        f_waves = periodic(rng, leads, cycles, 4, rng.uniform(1, 2.2))
        f_waves *= (
            log_uniform(rng, 0.06, 0.4) * rng.permutation(np.linspace(1, 0.4, leads))[:, None]
        )
        _add_during(signal, wave_s[0], wave_s[-1], f_waves)
    return signal


def _vf_waves(hearts: Hearts, leads: int, samples: int, rng: Random) -> Floats:
    pitch_hz = rng.uniform(3.5, 6.5)
    if (chance := rng.random()) < 0.25:
        waves = fibrillation(rng, leads, samples, RATE_HZ, pitch_hz)
    elif chance < 0.37:  # flutter, as even as a sine wave
        waves = periodic(rng, leads, np.arange(samples) * pitch_hz / RATE_HZ, 2, rng.uniform(2, 8))
    elif chance < 0.55:
        waves = narrow_band(rng, leads, samples, pitch_hz)
    else:
        real = any_of(hearts.vf, rng)
        waves = lead_mixture(len(real), leads, rng) @ looped(real, samples, rng)
    size = log_uniform(rng, 0.06, 0.5) * rng.uniform(0.6, 1.2, (leads, 1))
    return np.asarray(waves * size / (waves.std(axis=1, keepdims=True) + 1e-9), np.float32)


def _notched(waves: Floats, rng: Random) -> Floats:
    """With sharp deflections of uneven size, at no steady interval."""
    leads, samples = waves.shape
    mean_s, shape = log_uniform(rng, 0.2, 0.9), rng.uniform(2, 7)
    time_s = np.cumsum(0.1 + rng.gamma(shape, mean_s / shape, int(samples / RATE_HZ / mean_s)))
    width_s = rng.uniform(0.004, 0.016)
    notch = bell(P_WAVE_S, 0, width_s, width_s)
    notch -= rng.choice([0, rng.random()]) * bell(P_WAVE_S, 2 * width_s, width_s, width_s)
    size = (
        log_uniform(rng, 1, 5) * waves.std(axis=1, keepdims=True) * rng.choice([-1, 1], (leads, 1))
    )
    gain = size * rng.normal(1, rng.uniform(0.05, 0.5), len(time_s))
    gain *= np.where(rng.random(len(time_s)) < rng.choice([0, 0, 0.5]), -1, 1)
    notches, kind = np.tile(notch, (leads, 1, 1)), np.zeros(len(time_s), int)
    return waves + placed(notches, -P_REACH_S, kind, time_s, samples, RATE_HZ, gain)


def _spikes(timeline: Timeline, leads: int, samples: int, rng: Random) -> Floats:
    signal = np.zeros((leads, samples + 3), np.float32)
    at = np.array(timeline.spike_s) * RATE_HZ
    at = at[(at > 0) & (at < samples - 1)]
    size = (
        log_uniform(rng, 0.1, 8) * rng.uniform(0.3, 1, (leads, 1)) * rng.choice([-1, 1], (leads, 1))
    )
    size = size * (1 + rng.uniform(0, 0.3) * rng.standard_normal(len(at)))
    part, undershoot = at % 1, rng.uniform(0, 0.6) * (rng.random() < 0.5)
    for step, share in enumerate([1 - part, part - undershoot * (1 - part), -undershoot * part]):
        signal[:, at.astype(int) + step] += size * share
    return signal[:, :samples]


def _add_during(signal: Floats, start_s: float, end_s: float, waves: Floats) -> None:
    inside = slice(*(max(int(each * RATE_HZ), 0) for each in (start_s, end_s)))
    signal[:, inside] += waves[:, inside]


def _labelled(example: Example, timeline: Timeline, waves: Waves) -> Example:
    beat_s, shape, classes, patterns = np.array(timeline.beats).T
    cell_s, (wave_s, kind) = example.cell_s, _p_waves(timeline)
    following = beat_s.searchsorted(cell_s).clip(1, len(beat_s) - 1)
    is_broad: Flags = shape >= Complex.FOCUS_A
    covered = Spans.merged(beat_s - 0.05 - 0.04 * is_broad, beat_s + np.where(is_broad, 0.42, 0.1))
    is_faint = np.abs(waves.p_waves).max(axis=(0, 2))[kind] < _LEAST_P_WAVE
    hidden_s = wave_s[covered.contain(wave_s) | is_faint]
    vf, twisting = Spans.of(*timeline.vf), Spans.of(*timeline.twisting)
    example = replace(
        example,
        beat_s=beat_s,
        classes=classes.astype(np.uint8),
        has_beats=~(vf.widened(0.3) - vf.widened(-0.5)).contain(cell_s),
        p_wave_s=wave_s,
        has_p_waves=~Spans.merged(hidden_s - 0.17, hidden_s + 0.17).contain(cell_s),
        patterns=np.where(vf.contain(cell_s), sets.UNKNOWN, patterns[following]).astype(np.uint8),
    )
    example = example.cut(0, example.cells).with_beat_states()
    is_fast_vt = (np.diff(beat_s)[following - 1] < _VF_LIKE_RR_S) & (classes[following] == sets.V)
    example.states[:, is_fast_vt | twisting.contain(cell_s)] |= BEATS | VF
    example.states[:, vf.widened(-0.4).contain(cell_s)] = VF
    return example
