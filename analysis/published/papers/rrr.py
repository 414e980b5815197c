"""The real-time method: a feed-forward QRS detector, and a 1-D CNN on R-R-R segments.

A feed-forward QRS detector and a 1-D CNN on the signal from the previous R wave to the next. Our
copy of the paper has no title or authors. Its protocol is already DS1 to DS2, so it is trained
once. It scores whole records end to end: a beat placed more than 5 samples off is both missed and
false.

- Guess: three convolutions of 5, 10 and 20 filters of length 5, pooled by 5, 4 and 3. These give
  exactly its 6,273 parameters and 105,678 operations.
- Guess: 8 windows vote, as its sum of operations implies, and a beat needs 3 votes. Batches are 512
  (detector) and 128, at a rate of 0.001.
- Change: beats at rates outside 30 to 150 a minute are classified too. The paper drops them, which
  would hide ventricular tachycardia.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from torch import nn

from analysis.common.arrays import Floats, Ints
from analysis.published.lead import AnnotatedLead, neighbours, spaced, windows
from analysis.published.model import (
    AAMI,
    DetectorTrial,
    EndToEnd,
    Examples,
    LearnedDetector,
    Model,
    Predictor,
    Recipe,
    View,
)
from analysis.research.datasets.patients import DS2

_CLASSES = {code: code for code in "NLRejAaJSVEFQ"}
_WINDOW = 72
_VOTERS = 8  # by the paper's sum of operations
_LEAST_VOTES = 3
_TOLERANCE = 5
_POINTS = 360
_DROPOUT = 0.3


def _detector_network() -> nn.Module:
    """Its class is the sample at which a QRS lies in the window, or 0 for none."""
    layers: list[nn.Module] = []
    for inputs in (_WINDOW, 36, 36):
        layers += [nn.Linear(inputs, 36), nn.ReLU()]
    return nn.Sequential(*layers, nn.Linear(36, _WINDOW))


def _centred_windows(lead: Floats, starts: Ints) -> Floats:
    cut = windows(lead, starts, 0, _WINDOW)
    return np.asarray(cut - cut.mean(axis=1, keepdims=True))


def _detector_examples(record: AnnotatedLead) -> Examples:
    starts = np.arange(0, len(record.lead) - _WINDOW, _WINDOW // 2)
    offset = np.r_[record.at, 2 * len(record.lead)][np.searchsorted(record.at, starts)] - starts
    return Examples(_centred_windows(record.lead, starts), np.where(offset < _WINDOW, offset, 0))


def detect(lead: Floats, predict: Predictor) -> Ints:
    """Overlapping windows vote. It is causal: no beat depends on signal over 400 ms after it."""
    starts = np.arange(0, len(lead) - _WINDOW + 1, _WINDOW // _VOTERS)
    offset = predict(_centred_windows(lead, starts)).argmax(axis=1)
    votes = np.bincount((starts + offset)[offset > 0], minlength=len(lead))
    agreeing = ndimage.convolve1d(votes, np.ones(2 * _TOLERANCE + 1, int), mode="constant")
    standing = np.where(votes > 0, agreeing * _WINDOW + votes, 0)  # a tie goes to the mode
    is_best = standing == ndimage.maximum_filter1d(standing, _WINDOW + 1)
    return spaced(np.flatnonzero(is_best & (votes > 0) & (agreeing >= _LEAST_VOTES)))


def r_to_r_to_r(lead: Floats, at: Ints) -> Floats:
    """From the R wave before each beat to the one after it, stretched to 360 points."""
    places = np.linspace(*neighbours(at), _POINTS, axis=1)
    segments = np.interp(places, np.arange(len(lead)), lead)
    return np.asarray(segments - segments.mean(axis=1, keepdims=True), np.float32)


def _network() -> nn.Module:
    """The widths and pools are those that give the paper's 6,273 weights and 105,678 operations."""
    layers: list[nn.Module] = [nn.Unflatten(1, (1, _POINTS))]
    for inputs, outputs, pool in ((1, 5, 5), (5, 10, 4), (10, 20, 3)):
        convolution = nn.Conv1d(inputs, outputs, 5, padding=2)
        layers += [convolution, nn.MaxPool1d(pool), nn.ReLU(), nn.Dropout(_DROPOUT)]
    layers.append(nn.Flatten())
    for inputs in (120, 30):
        layers += [nn.Linear(inputs, 30), nn.ReLU(), nn.Dropout(_DROPOUT)]
    return nn.Sequential(*layers, nn.Linear(30, len(_CLASSES)))


def _four_fifths(examples: Examples, chance: Generator) -> Examples:
    return examples.at_most(len(examples) * 4 // 5, chance)


MODEL = Model(
    name="rrr",
    paper="rrr",
    title="Real-time R-R-R",
    detector=LearnedDetector(Recipe(_detector_network, 512, 1e-3), _detector_examples, detect),
    cut=r_to_r_to_r,
    recipe=Recipe(_network, 128, 1e-3),
    views=[View(_CLASSES, 75.6), View(AAMI, 91.5)],
    protocol=EndToEnd(_TOLERANCE),
    select=_four_fifths,
    detector_trial=DetectorTrial("98.0 / 99.5", DS2, np.inf, _TOLERANCE),
)
