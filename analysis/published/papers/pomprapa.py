"""Pomprapa et al. 2019, Int J Bioelectromagn 21(1):48: a spline wavelet detector and a 1-D CNN.

Pomprapa et al., "Deep learning of arrhythmia analysis based on convolutional neural network", Int J
Bioelectromagn 21(1):48. Its protocol deals 16,415 beats at random, 67 % to training and 33 % to
testing.

- Guess: the records are DS1. The paper names none, but its 3,949 LBBB, 3,783 RBBB and 3,683 PVC
  beats are exactly DS1's. Its 5,000 normal beats are drawn at random.
- Guess: the input is 300 samples centred on the R wave, which gives its 16,036 parameters, and the
  rate is 0.001.
- Change: the paper's discussion says that wave positions are a further input. Its layer sizes leave
  no second channel, so we locate only R waves and feed only signal.
- Guess: the detector reads the fourth scale, undecimated, with a threshold of 0.35 of the usual
  peak.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal
from torch import nn

from analysis.common.arrays import Floats, Ints
from analysis.published.lead import REFRACTORY, levelled, r_peaks, usual_peak, windows
from analysis.published.model import BeatSplit, Examples, Model, Recipe, View
from analysis.research.datasets.patients import DS1

_CLASSES = {"normal": "N", "LBBB": "L", "RBBB": "R", "PVC": "V"}
_LOW_PASS = np.array([1, 3, 3, 1]) / 8  # the paper's H0, at unit gain
_SCALE = 4
_HALF = 150  # of the window that the paper's count of weights implies
_PAIR = 43  # samples, at most, between the two slopes of one R wave
_MOST_OF_A_CLASS = 5000


def _wavelet_slope(lead: Floats) -> Floats:
    """The first derivative at the fourth scale. The filter is spread, not the signal decimated."""
    kernel = np.ones(1)
    for step in 2 ** np.arange(_SCALE - 1):
        spread = np.zeros(3 * step + 1)
        spread[::step] = _LOW_PASS
        kernel = np.convolve(kernel, spread)
    return np.asarray(ndimage.convolve1d(lead, np.convolve(kernel, [1, -1]), mode="nearest"))


def detect(lead: Floats) -> Ints:
    """An R wave is a zero crossing between a steep rise and a steep fall, in either order."""
    slope = _wavelet_slope(lead)
    crossings = np.flatnonzero(np.diff(slope > 0))
    before, after = windows(slope, crossings, _PAIR, 0), windows(slope, crossings + 1, 0, _PAIR)
    sign = np.where(slope[crossings] > 0, np.float32(1), np.float32(-1))[:, None]
    rise, fall = (sign * before).max(axis=1), (-sign * after).max(axis=1)
    strength = np.zeros_like(slope)
    strength[crossings] = np.sqrt(np.maximum(rise * fall, 0))
    peaks, _ = signal.find_peaks(strength, 0.35 * usual_peak(strength), distance=REFRACTORY * 1.25)
    return r_peaks(lead, peaks, 25)


def _network() -> nn.Module:
    layers: list[nn.Module] = [nn.Unflatten(1, (1, 1, 2 * _HALF))]
    for inputs, outputs in ((1, 64), (64, 32)):  # one row high, which PyTorch runs faster than 1-D
        layers += [
            nn.Conv2d(inputs, outputs, (1, 3), padding=(0, 1)),
            nn.MaxPool2d((1, 2)),
            nn.ReLU(),
        ]
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(32 * _HALF // 2, len(_CLASSES)))


def _fewer_normals(examples: Examples, chance: Generator) -> Examples:
    return Examples.joined([each.at_most(_MOST_OF_A_CLASS, chance) for each in examples.by_class()])


MODEL = Model(
    name="pomprapa",
    paper="pomprapa",
    title="Pomprapa 2019",
    detector=detect,
    cut=lambda lead, at: levelled(windows(lead, at, _HALF, _HALF)),
    recipe=Recipe(_network, 1000, 1e-3, is_heavy=True),
    views=[View(_CLASSES, 99.2)],
    protocol=BeatSplit(DS1, 0.67, 0.33),  # it names no records, but its counts are those of DS1
    select=_fewer_normals,
)
