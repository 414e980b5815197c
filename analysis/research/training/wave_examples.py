"""Median beats with known boundaries, and new ones made from them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy import fft
from scipy.signal import butter, freqs

from analysis.common.arrays import Floats
from analysis.measures.median_beats import AFTER, BEFORE, MEDIAN_RATE_HZ, median_beat, resampled
from analysis.research.datasets.wave_reference import read_waves, typical

_AT = np.arange(BEFORE + AFTER, dtype=float)
_SMALLEST_T = 0.04  # of the QRS: a flatter T wave has no shape to add to
_HZ = fft.rfftfreq(2 * len(_AT), 1 / MEDIAN_RATE_HZ)


@dataclass(frozen=True, eq=False)
class MarkedBeat:
    samples: Floats  # (leads, samples), each with a QRS of size 1
    places: Floats  # (leads, Boundary) in samples; NaN for a wave that is not there
    chance: Floats  # of drawing each lead: higher for one that has marks of its own


def patient_beats(record: Path) -> MarkedBeat | None:
    """The median of a record's marked beats, with the median of their marks."""
    waves, source = read_waves(record), wfdb.rdrecord(str(record))
    marks = np.rint(waves.beat_s * MEDIAN_RATE_HZ).astype(int)
    median = median_beat(resampled(source.p_signal.T, source.fs), marks, np.arange(len(marks)))
    if median is None:
        return None
    own = typical(waves.boundary_s * MEDIAN_RATE_HZ - marks[:, None] + BEFORE, axis=1)
    places, chance = np.tile(typical(own, axis=0), (source.n_sig, 1)), np.ones(source.n_sig)
    if waves.leads:
        places[list(waves.leads)], chance[list(waves.leads)] = own, 4
    if np.isnan(places[:, 1:3]).any():
        return None
    return MarkedBeat(median.samples / median.size[:, None], places, chance / chance.sum())


def varied(marked: MarkedBeat, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One lead of another heart, through another amplifier, and its boundaries."""
    lead, other = rng.choice(len(marked.samples), 2, p=marked.chance)
    beat, places = marked.samples[lead], marked.places[lead].copy()
    if rng.random() < 0.4:
        beat = beat + rng.normal(0, 0.35) * marked.samples[other]
    p_onset, onset, end, t_end = places
    beat = beat - np.interp(onset, _AT, beat)
    p_size, t_size = np.exp(rng.normal(0, 0.35, 2))
    p_size *= rng.choice([1, 2.2], p=[0.85, 0.15])  # a tall P after the T is no second hump
    beat = beat * np.interp(_AT, [onset - 6, onset, end, end + 15], [p_size, 1, 1, t_size])
    if rng.random() < 0.2 and not np.isnan(t_end):  # ST deviation
        shape = np.interp(_AT, [end - 6, end, (end + t_end) / 2, t_end], [0, 1, rng.random(), 0])
        beat = beat + rng.normal(0, 0.1) * shape
    if rng.random() < 0.15 and not np.isnan(p_onset):  # no P wave
        quiet = (p_onset - 5 < _AT) & (onset - 1 > _AT)
        beat[quiet] = np.interp(_AT[quiet], _AT[~quiet], beat[~quiet])
        places[0] = np.nan
    if rng.random() < 0.22 and not np.isnan(t_end):
        beat, places[3] = _with_late_wave(beat, end, t_end, rng)
    beat, places = _warped(beat, places, rng)
    if rng.random() < 0.35 and not np.isnan(t_end):
        beat = _hurried(beat, places, rng)
    return _recorded(beat, rng) * rng.choice([-1, 1]), places


def _with_late_wave(
    beat: Floats, qrs_end: float, t_end: float, rng: np.random.Generator
) -> tuple[Floats, float]:
    """With a second hump or phase of the T wave, which ends the QT, or a U wave, which does not.

    A U wave is small and begins once the T wave is over. The databases hold few notched T waves.
    """
    height = np.where(((qrs_end + t_end) / 2 < _AT) & (t_end > _AT), beat, 0)
    peak = int(np.abs(height).argmax())
    size = height[peak] - np.interp(t_end, _AT, beat)
    if abs(size) < _SMALLEST_T:
        return beat, t_end
    if is_u := rng.random() < 0.25:
        start, share = t_end + rng.uniform(-2, 8), rng.uniform(0.05, 0.28)
    else:
        start = peak + rng.uniform(-0.4, 0.7) * (t_end - peak)
        share = rng.uniform(0.4, 1.4) * rng.choice([1, -1], p=[0.6, 0.4])
    end = max(start + rng.uniform(28, 62), t_end + 8)
    hump = np.sin(np.pi * np.clip((_AT - start) / (end - start), 0, 1)) ** rng.uniform(1.2, 2.2)
    return beat + share * size * hump, t_end if is_u else end


def _warped(beat: Floats, places: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """With PQ, QRS and ST each drawn out or shortened, and the beat's mark elsewhere."""
    onset, end = places[1:3]
    old = np.array([-300, onset - 14, onset - 2, end, end + 25, 600])
    stretch = np.exp(rng.normal(0, [0.12, 0.35, 0.13, 0.35, 0.14]) + rng.normal(0, 0.05))
    if rng.random() < 0.08:  # first-degree block
        stretch[1] = rng.uniform(2, 4)
    if rng.random() < 0.15:  # a long QT, which the databases hardly hold
        stretch[3:] = rng.uniform([1.3, 1.0], [2.8, 1.35])
    new = np.r_[0, np.cumsum(np.diff(old) * stretch)]
    new += BEFORE + rng.normal(0, 3) - np.interp(BEFORE, old, new)
    return np.interp(np.interp(_AT, new, old), _AT, beat), np.interp(places, old, new)


def _hurried(beat: Floats, places: Floats, rng: np.random.Generator) -> Floats:
    """At a rate so fast that the beats before and after crowd into the window."""
    first = np.fmin(places[0], places[1] - 20)
    alone = beat * np.interp(
        _AT, [first - 12, first - 4, places[3] + 4, places[3] + 14], [0, 1, 1, 0]
    )
    rr = (places[3] - first) * rng.uniform(0.9, 1.4)
    return np.asarray(
        np.sum([np.interp(_AT + n * rr, _AT, alone, 0, 0) for n in (-2, -1, 0, 1)], axis=0)
    )


def _recorded(beat: Floats, rng: np.random.Generator) -> Floats:
    spectrum = fft.rfft(np.r_[beat, np.linspace(beat[-1], beat[0], len(beat))])
    if rng.random() < 0.25:
        spectrum /= 1 + (_HZ / rng.uniform(22, 50)) ** 4
    if rng.random() < 0.3:  # the dip after the T wave is then the filter's, and no second phase
        high_pass = butter(rng.integers(1, 3), rng.uniform(0.05, 1.3), "highpass", analog=True)
        spectrum *= freqs(*high_pass, _HZ)[1]
    colour = (_HZ + 1) ** -rng.uniform(0, 1.2) / (1 + (_HZ / 40) ** 12)
    noise = fft.irfft(colour * (rng.standard_normal((len(_HZ), 2)) @ [1, 1j]))
    noise *= np.exp(rng.uniform(-7, -3.6)) / noise.std()
    return np.asarray((fft.irfft(spectrum) + noise)[: len(_AT)] + rng.normal(0, 1e-4) * _AT)
