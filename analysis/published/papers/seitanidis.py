"""Seitanidis et al. 2022, Computers 11(12):176: a quantised 2-D CNN on pictures of beats.

Seitanidis et al., "Identification of heart arrhythmias by utilizing a deep learning approach of the
ECG signals on edge devices", Computers 11(12):176. Its protocol brings five classes to 3,000 beats
each by undersampling and SMOTE, then deals them 80:20, so some test beats are blends of training
beats.

- Guess: every layer size. Its text gives six convolutions, two pools, batch normalisation, ELU, one
  hidden layer and dropout of 0.5. Ours have 16, 16, 16, 32, 32 and 32 filters, the first with a
  stride of 2, and 128 hidden units.
- Guess: a picture shows 1.02 s centred on the R wave, scaled to its height. Batches are 32, the
  rate is 0.001, and the L2 penalty 0.0001.
- Change: ONNX Runtime runs it in 8-bit integers on a CPU, not TensorRT in 8-bit floats on a Jetson
  Nano. Every figure here is of the quantised network.
- Change: it has no detector, so it borrows Kathirvel's. DS1's eight Q beats are too few for SMOTE,
  and are left as they are.
"""

import numpy as np
import torch
from numpy.random import Generator
from scipy.spatial.distance import cdist
from torch import Tensor, nn

from analysis.common.arrays import Floats, Ints
from analysis.published.lead import MITDB, RATE_HZ, windows
from analysis.published.model import AAMI, BeatSplit, Examples, Model, Recipe, View
from analysis.published.papers import jeon
from analysis.signal.conditioning import band_pass

_PICTURE_HZ = 125
_SIDE = 128
_OF_EACH_CLASS = 3000
_NEIGHBOURS = 5
_FEWEST_TO_SMOTE = 50  # DS1 has eight Q beats, which would otherwise become a fifth of the data


def _cut(lead: Floats, at: Ints) -> Floats:
    """One sample for each column of the picture, from 0 at its foot to 1 at its top."""
    slow = band_pass(lead, RATE_HZ, _PICTURE_HZ, low_hz=0.05, high_hz=56)
    centre = np.rint(at * _PICTURE_HZ / RATE_HZ).astype(np.int64)
    segments = windows(slow, centre, _SIDE // 2, _SIDE // 2)
    segments -= segments.min(axis=1, keepdims=True)
    return np.asarray(segments / (segments.max(axis=1, keepdims=True) + 1e-6))


def _pictures(segments: Tensor) -> Tensor:
    """The trace as a bright, anti-aliased line on black."""
    height = (1 - segments[:, None, None, :]) * (_SIDE - 1)
    previous = torch.cat([height[..., :1], height[..., :-1]], dim=3)
    middle, reach = (height + previous) / 2, (height - previous).abs() / 2 + 1.5
    return (reach - (torch.arange(_SIDE)[:, None] - middle).abs()).clamp_(0, 1)


def _network() -> nn.Module:
    """Six convolutions, two pools and a hidden layer. The paper's text gives no sizes."""

    def block(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> list[nn.Module]:
        convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
        return [convolution, nn.BatchNorm2d(outputs), nn.ELU(inplace=True)]

    return nn.Sequential(
        *[*block(1, 16, 5, 2), *block(16, 16), *block(16, 16), nn.MaxPool2d(2)],
        *[*block(16, 32), *block(32, 32), *block(32, 32), nn.MaxPool2d(4)],
        *[nn.Flatten(), nn.Linear(32 * 8 * 8, 128), nn.ELU(), nn.Dropout(0.5)],
        nn.Linear(128, len(AAMI)),
    )


def _balanced(examples: Examples, chance: Generator) -> Examples:
    """Undersample the large classes, and fill the small by SMOTE: points between neighbours."""
    parts = [each.at_most(_OF_EACH_CLASS, chance) for each in examples.by_class()]
    for real in [each for each in parts if _FEWEST_TO_SMOTE <= len(each) < _OF_EACH_CLASS]:
        rows = chance.integers(len(real), size=_OF_EACH_CLASS - len(real))
        nearest = cdist(real.segments, real.segments).argsort(axis=1)[:, 1 : _NEIGHBOURS + 1]
        towards = real.segments[nearest[rows, chance.integers(_NEIGHBOURS, size=len(rows))]]
        made = real.segments[rows] + chance.random((len(rows), 1)) * (towards - real.segments[rows])
        parts.append(Examples(made, real.label[rows]))
    return Examples.joined(parts)


MODEL = Model(
    name="seitanidis",
    paper="seitanidis",
    title="Seitanidis 2022",
    detector=jeon.detect,  # the paper has none: it cuts at the database's own marks
    cut=_cut,
    recipe=Recipe(_network, 32, 1e-3, _pictures, weight_decay=1e-4, is_heavy=True),
    views=[View(AAMI, 95.3)],
    protocol=BeatSplit(MITDB, 0.8, 0.2),
    select=_balanced,
    is_quantised=True,
)
