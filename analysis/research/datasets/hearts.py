"""Takes from labelled examples the waves that the simulator plays, and model-labels P waves.

A P wave that stands out in the median of some seconds' beats is put before each usual beat.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans, runs
from analysis.research.datasets.example import VF, Example
from analysis.research.datasets.wave_parts import Parts, single_complex, take_apart
from analysis.research.simulator import label_sets as sets
from analysis.research.simulator.rendering import QRST_S
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ

_BLOCK_CELLS = 64
_MOST_HEARTS, _MOST_COMPLEXES = 3, 8  # from one record
_BROAD_SAMPLES = 10.5  # of FINE_HZ: the QRS's size over its slope
_LEAST_VF_CELLS = 16


@dataclass
class Hearts:
    """Every signal is (leads, samples)."""

    sinus: list[Parts] = field(default_factory=list)  # each has a P wave
    broad: list[Parts] = field(default_factory=list)  # those of them with a broad QRS
    ventricular: list[Floats] = field(default_factory=list)
    paced: list[Floats] = field(default_factory=list)
    af_waves: list[Floats] = field(default_factory=list)  # in heights of the QRS
    vf: list[Floats] = field(default_factory=list)
    movement: list[Floats] = field(default_factory=list)  # what is left of a volunteer's ECG
    artefacts: list[list[Floats]] = field(default_factory=list)  # one lead each, by record

    def __add__(self, other: "Hearts") -> "Hearts":
        return Hearts(**{name: own + vars(other)[name] for name, own in vars(self).items()})


def qrs_height(qrst: Floats) -> Floats:
    """(leads, 1)"""
    return np.asarray(np.ptp(qrst[:, QRST_S < 0.1], axis=1, keepdims=True) + np.float32(1e-9))


def with_p_waves(example: Example, hearts: Hearts, is_moving: bool) -> Example:
    """Also adds what the example shows to `hearts`."""
    firsts = range(0, max(example.cells - _BLOCK_CELLS // 2, 1), _BLOCK_CELLS)
    waves_s, known, with_p = [example.p_wave_s], [], []
    found = Hearts()
    for first in firsts if len(example.samples) else ():
        block, start_s = example.cut(first, _BLOCK_CELLS), first * CELL_S
        patterns = int(np.bitwise_and.reduce(block.patterns))
        is_beat = block.classes & sets.NO_BEAT == 0
        beat_s, classes = block.beat_s[is_beat], block.classes[is_beat]
        may_be_sinus = bool(patterns & sets.SINUS) and not (classes == sets.PACED).any()
        if block.has_beats.mean() < 0.8 or not (
            parts := take_apart(block.samples, beat_s, may_be_sinus)
        ):
            continue
        is_plain = block.has_beats.all() and parts.is_one_shape
        if is_moving:
            found.movement.append(parts.leftover)
        if patterns == sets.AF and is_plain:
            found.af_waves.append(parts.leftover / qrs_height(parts.qrst))
        if np.mean(classes == sets.PACED) > 0.5:
            found.paced.append(parts.qrst)
        if parts.p_wave is None:
            continue
        if is_plain and parts.is_usual.all():
            found.sinus.append(parts)
        is_usual = parts.is_usual & (classes & sets.N > 0)
        is_led = is_usual[1:] & is_usual[:-1] & (np.diff(beat_s) < 1.4 * parts.rr_s)
        led = Spans.merged(beat_s[:-1][is_led] + start_s, beat_s[1:][is_led] + start_s)
        wave_s = beat_s[is_usual] - parts.pr_s + start_s
        known.append(led.widened(-0.1) | Spans.merged(wave_s - 0.13, wave_s + 0.13))
        wave_s = wave_s[wave_s > 0]
        waves_s.append(wave_s[~example.has_p_waves[(wave_s / CELL_S).astype(int)]])
        with_p.append((start_s, start_s + block.duration_s))

    _add_few(hearts, found, example)
    patterns_of_cells = example.patterns.copy()
    patterns_of_cells[Spans.of(*with_p).contain(example.cell_s)] &= 255 & ~(
        sets.AF | sets.JUNCTIONAL
    )
    return replace(
        example,
        p_wave_s=np.sort(np.concatenate(waves_s)),
        has_p_waves=example.has_p_waves | Spans.union(known).contain(example.cell_s),
        patterns=np.where(patterns_of_cells == 0, example.patterns, patterns_of_cells),
    )


def _add_few(hearts: Hearts, found: Hearts, example: Example) -> None:
    """So that a long record does not outweigh other patients."""
    for name in ("sinus", "paced", "af_waves"):
        every = getattr(found, name)
        getattr(hearts, name).extend(every[:: len(every) // _MOST_HEARTS + 1])
    hearts.broad += [each for each in found.sinus[:1] if has_broad_qrs(each.qrst)]
    hearts.movement += found.movement
    if not len(example.samples):
        return
    at = example.beat_samples
    alone = np.flatnonzero((example.classes[:-1] == sets.V) & (np.diff(at) > 0.62 * RATE_HZ))
    alone = alone[at[alone] > RATE_HZ // 4]
    for beat in alone[:: len(alone) // (_MOST_COMPLEXES if len(at) > 100 else 2) + 1]:
        hearts.ventricular.append(single_complex(example.samples, at[beat], at[beat + 1]))
    for first, after in zip(*runs(example.states[0] == VF), strict=True):
        if after - first >= _LEAST_VF_CELLS:
            hearts.vf.append(example.samples[:, first * CELL_SAMPLES : after * CELL_SAMPLES])


def has_broad_qrs(qrst: Floats, least: float = _BROAD_SAMPLES) -> bool:
    qrs = qrst[:, QRST_S < 0.12]
    return bool(np.linalg.norm(qrs.std(axis=1)) > least * np.linalg.norm(np.diff(qrs).std(axis=1)))
