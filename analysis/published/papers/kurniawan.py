"""Kurniawan et al. 2023: the QVAT detector, and a 2-D CNN on pictures of spectrograms.

Kurniawan et al., "Detection of multi-class arrhythmia using heuristic and deep neural network on
edge device". Its protocol brings five classes to 7,129 beats each, then deals them 80:10:10. The
802 fusion beats are multiplied by shifting first, so copies of one beat fall on both sides; we do
the same.

- Change: under one epoch, not 100. Batches are 16, not 80, to take more steps. The network and its
  258 by 347 pictures are full size.
- Guess: pictures are in decibels and viridis colours, copies are shifted by up to 33 ms, the first
  weights are orthogonal, and the rate is 0.0004.
- Guess: QVAT's threshold is 0.8 of the previous second's mean variance, and at least 0.12 of the
  usual peak. Of two regions within 250 ms the stronger stands. Beats match within 150 ms. Twelve of
  the paper's twenty detector records are in DS1, where these were set.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage, signal
from torch import Tensor, nn

from analysis.common.arrays import Floats, Ints
from analysis.published.lead import MITDB, RATE_HZ, levelled, r_peaks, usual_peak, windows
from analysis.published.model import BeatSplit, DetectorTrial, Examples, Model, Recipe, View

_CLASSES = {"normal": "N", "RBBB": "R", "LBBB": "L", "fusion": "F", "PVC": "V"}
_DETECTOR_RECORDS = (
    "100 101 103 105 106 107 108 109 111 112 114 115 116 117 118 119 121 122 123 124"
)
_QRS = 40
_HALF, _SHIFT = 180, 12
_PIXELS = (258, 347)
_OF_EACH_CLASS = 7129


def detect(lead: Floats) -> Ints:
    """QVAT: a QRS is where the variance passes a threshold set by the second before."""
    filtered = signal.sosfiltfilt(signal.butter(2, [3, 45], "band", fs=RATE_HZ, output="sos"), lead)
    mean = ndimage.uniform_filter1d(filtered, _QRS)
    variance = ndimage.uniform_filter1d(np.square(filtered), _QRS) - np.square(mean)
    last_second = ndimage.uniform_filter1d(variance, RATE_HZ, origin=RATE_HZ // 2 - 1)
    is_qrs = variance > np.maximum(0.8 * last_second, 0.12 * usual_peak(variance))
    regions = np.flatnonzero(np.diff(is_qrs, prepend=False, append=False)).reshape(-1, 2)
    strength = np.zeros_like(variance)
    for first, after in regions[regions[:, 1] - regions[:, 0] >= _QRS // 2]:
        strength[first + np.abs(filtered[first:after]).argmax()] = variance[first:after].max()
    peaks, _ = signal.find_peaks(strength, distance=RATE_HZ // 4)  # a tall P wave yields to its QRS
    return r_peaks(lead, peaks, 10)


@cache
def _colours() -> Tensor:
    from matplotlib import colormaps

    return torch.tensor(colormaps["viridis"](np.arange(256))[:, :3] - 0.5, dtype=torch.float32)


def _pictures(segments: Tensor) -> Tensor:
    """Each second's spectrogram in decibels, coloured over its own range as a plot would be."""
    frames = segments[:, _SHIFT:-_SHIFT].unfold(1, 64, 32) * torch.hann_window(64)
    level = torch.log(torch.fft.rfft(frames).abs() + 1e-3).transpose(1, 2)
    level = level - level.amin(dim=(1, 2), keepdim=True)
    shade = (255 * level / (level.amax(dim=(1, 2), keepdim=True) + 1e-6)).long()
    pictures: Tensor = nn.functional.interpolate(_colours()[shade].permute(0, 3, 1, 2), _PIXELS)
    return pictures


def _network() -> nn.Module:
    layers: list[nn.Module] = [nn.Conv2d(3, 16, 5, padding=2), nn.MaxPool2d(2), nn.ReLU()]
    for widths in ((16, 32), (32, 32, 32), (32, 32, 32), (32, 64, 64)):
        for inputs, outputs in pairwise(widths):
            layers += [nn.Conv2d(inputs, outputs, 3), nn.ReLU(inplace=True)]
        layers.insert(-1, nn.MaxPool2d(2))  # before the ReLU: the same result for less work
    layers.append(nn.Flatten())
    for inputs, outputs in pairwise((1792, 512, 256, 128, 64, 32, 16, 8)):
        layers += [nn.Linear(inputs, outputs), nn.ReLU()]
    for layer in layers:
        if isinstance(layer, nn.Conv2d | nn.Linear) and layer.bias is not None:
            nn.init.orthogonal_(layer.weight, 2**0.5)  # sixteen layers with no normalisation
            nn.init.constant_(layer.bias, 0.1 * isinstance(layer, nn.Linear))
    return nn.Sequential(*layers, nn.Linear(8, len(_CLASSES)))


def _balanced(examples: Examples, chance: Generator) -> Examples:
    """Thin the large classes, and fill the small ones with shifted copies."""
    parts = []
    for real in examples.by_class():
        copies = real[chance.integers(len(real), size=max(_OF_EACH_CLASS - len(real), 0))]
        shift = chance.choice(np.r_[-_SHIFT:0, 1 : _SHIFT + 1], (len(copies), 1))
        width = copies.segments.shape[1]
        moved = np.take_along_axis(copies.segments, (np.arange(width) + shift) % width, axis=1)
        parts += [real.at_most(_OF_EACH_CLASS, chance), Examples(moved, copies.label)]
    return Examples.joined(parts)


MODEL = Model(
    name="kurniawan",
    paper="kurniawan",
    title="Kurniawan 2023",
    detector=detect,
    cut=lambda lead, at: levelled(windows(lead, at, _HALF + _SHIFT, _HALF + _SHIFT)),
    recipe=Recipe(_network, 16, 4e-4, _pictures, is_heavy=True),
    views=[View(_CLASSES, 99.82)],
    protocol=BeatSplit(MITDB, 0.8, 0.1),
    select=_balanced,
    detector_trial=DetectorTrial("99.81 / 99.90", _DETECTOR_RECORDS.split(), 300, 54),
)
