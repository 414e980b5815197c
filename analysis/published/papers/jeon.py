"""Jeon et al. 2020, JMIR Med Inform 8(3):e17037: recurrent networks on the STFT of three beats.

Jeon et al., "A lightweight deep learning model for fast electrocardiographic beats classification
with a wearable cardiac monitor", JMIR Med Inform 8(3):e17037. Its protocol tests on records 100,
104, 108, 202 and 223 and trains on the other 43.

- Change: its 76 private patch recordings are missing. They are 98 % of its beats, for training and
  for testing.
- Change: each RNN layer has 256 units, not 1,760. At full width the budget would cover fewer than
  three epochs.
- Change: batches of 128 at a rate of 0.001, not 1,000 at 0.000005 (baseline) or 900 at 0.00001
  (light).
- Change: the fused layers are PyTorch's `nn.RNN` and the vanilla ones a loop over `nn.RNNCell`, not
  MXNet's. Samples below 0 mV, which mark a loose patch, are kept.
- Guess: the window runs from 0.25 s before the previous beat to 0.4 s after the next, with each
  interval capped at 1.8 s. The STFT is a log magnitude, with Hann windows of 0.25 s that overlap by
  half. There are four buckets, and the output layer reads the mean over time.
- Guess: the paper only cites Kathirvel's detector, and we did not have that article. Ours has a
  6 to 18 Hz filter, a slope, Shannon energy and a first-order Gaussian differentiator, with our own
  constants.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage, signal
from torch import Tensor, nn

from analysis.common.arrays import Floats, Ints
from analysis.published.lead import MITDB, RATE_HZ, neighbours, r_peaks, usual_peak, windows
from analysis.published.model import Model, Recipe, RecordSplit, View
from analysis.signal.conditioning import band_pass

_CLASSES = {"N": "NLR", "S": "AaJSej", "V": "VE", "F": "F", "Q": "Q/f"}  # by its Table 1's counts
_TESTED = ("100", "104", "108", "202", "223")
_TRAINED = tuple(name for name in MITDB if name not in _TESTED)
_FRAMES_PER_S = 8
_BUCKETS = (16, 20, 26, 36)  # frames
_LONGEST_RR_S = 1.8
_FILTERS = 11
_HIDDEN, _PUBLISHED_HIDDEN = 256, 1760


def detect(lead: Floats) -> Ints:
    """Kathirvel et al. 2011: Shannon energy of the slope, then a Gaussian differentiator."""
    band = signal.cheby1(2, 1, [6, 18], "bandpass", fs=RATE_HZ, output="sos")
    energy = np.square(np.gradient(signal.sosfiltfilt(band, lead)))
    energy = np.minimum(energy / usual_peak(energy), 1)
    energy[energy < 0.06] = 0
    shannon = -np.square(energy) * np.log(np.square(energy) + 1e-12)
    envelope = ndimage.uniform_filter1d(shannon, RATE_HZ // 8)
    slope = ndimage.gaussian_filter1d(envelope, RATE_HZ / 12, order=1)
    falls = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0) & (envelope[:-1] > 1e-4))
    return r_peaks(lead, falls, 25)


def three_beats(lead: Floats, at: Ints, rate_hz: int) -> Floats:
    """From the P wave of the beat before to the T wave of the beat after, then zeros."""
    filtered = band_pass(lead, RATE_HZ, rate_hz, high_hz=min(40, 0.45 * rate_hz))
    previous, following = neighbours(at)
    before_s = np.minimum((at - previous) / RATE_HZ, _LONGEST_RR_S) + 0.25
    after_s = np.minimum((following - at) / RATE_HZ, _LONGEST_RR_S) + 0.4
    width = (_BUCKETS[-1] + 1) * rate_hz // _FRAMES_PER_S
    first = np.rint((at / RATE_HZ - before_s) * rate_hz).astype(np.int64)
    is_inside = np.arange(width) < (before_s + after_s)[:, None] * rate_hz
    return windows(filtered, first, 0, width) * is_inside


def _spectra(segments: Tensor) -> Tensor:
    """(beats, frames, frequencies): the magnitude under half-overlapping Hann windows."""
    hop = segments.shape[1] // (_BUCKETS[-1] + 1)
    frames = segments.unfold(1, 2 * hop, hop) * torch.hann_window(2 * hop)
    return torch.log1p(torch.fft.rfft(frames).abs() * (64 / hop))


class _SteppedRnn(nn.Module):
    """The paper's "vanilla" layer: the arithmetic of the fused nn.RNN, in one call a frame."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.cell = nn.RNNCell(inputs, hidden)

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor]:
        states = [self.cell(frames[0])]
        for frame in frames[1:]:
            states.append(self.cell(frame, states[-1]))
        return torch.stack(states), states[-1]


class Network(nn.Module):
    def __init__(self, is_light: bool, hidden: int = _HIDDEN) -> None:
        super().__init__()
        bins, kernels = (9, [(3, 5)]) if is_light else (33, [(3, 11), (3, 3)])
        self.convolutions = nn.ModuleList(
            nn.Conv2d(_FILTERS if depth else 1, _FILTERS, kernel, padding="same", bias=False)
            for depth, kernel in enumerate(kernels)
        )
        rnn = nn.RNN if is_light else _SteppedRnn
        self.rnns = nn.ModuleList([rnn(_FILTERS * bins, hidden), rnn(hidden, hidden)])
        self.convolution_norms = nn.ModuleList(
            nn.BatchNorm1d(_FILTERS * bins, eps=1e-3) for _ in kernels
        )
        self.rnn_norms = nn.ModuleList(nn.BatchNorm1d(hidden) for _ in self.rnns)
        self.output = nn.Linear(hidden, len(_CLASSES))
        for weight in self.parameters():
            if weight.ndim > 1:
                nn.init.xavier_uniform_(weight)

    def forward(self, spectra: Tensor) -> Tensor:
        """Each beat is padded only to the length of its bucket. The buckets share the weights."""
        beats, frames, bins = spectra.shape
        length = (spectra.any(dim=2) * torch.arange(1, frames + 1)).amax(dim=1).clamp(min=1)
        bucket = torch.bucketize(length, torch.tensor(_BUCKETS))
        members = {_BUCKETS[n]: (bucket == n).nonzero()[:, 0] for n in bucket.unique().tolist()}
        parts = [spectra[rows, :size] for size, rows in members.items()]
        for convolution, norm in zip(self.convolutions, self.convolution_norms, strict=True):
            images = (part.unflatten(2, (bins, -1)).permute(0, 3, 1, 2) for part in parts)
            mapped = [convolution(image).permute(0, 2, 3, 1).flatten(2) for image in images]
            parts = [part.relu() for part in _across(norm, mapped)]
        parts = [part.transpose(0, 1) for part in parts]
        for rnn, norm in zip(self.rnns, self.rnn_norms, strict=True):
            parts = _across(norm, [rnn(part)[0] for part in parts])
        means = torch.empty(beats, self.output.in_features)
        for part, rows in zip(parts, members.values(), strict=True):
            is_real = torch.arange(len(part))[:, None] < length[rows]
            means[rows] = (part * is_real[..., None]).sum(dim=0).float() / length[rows, None]
        logits: Tensor = self.output(means)
        return logits


def _across(norm: nn.Module, parts: list[Tensor]) -> list[Tensor]:
    """Normalise the frames of all buckets together: a bucket alone holds mostly one class."""
    flat = [part.flatten(0, 1) for part in parts]
    normalised = norm(torch.cat(flat)).split([len(each) for each in flat])
    return [each.view(part.shape) for each, part in zip(normalised, parts, strict=True)]


def _balanced_epoch(label: Ints, chance: Generator) -> Ints:
    """Every abnormal beat, and as many normal ones, drawn afresh."""
    abnormal = np.flatnonzero(label > 0)
    normal = chance.permutation(np.flatnonzero(label == 0))[: len(abnormal) or None]
    return chance.permutation(np.r_[abnormal, normal])


BASELINE = Model(
    name="jeon-baseline",
    paper="jeon",
    title="Jeon 2020, baseline",
    detector=detect,
    cut=partial(three_beats, rate_hz=256),
    recipe=Recipe(partial(Network, False), 128, 1e-3, _spectra, _balanced_epoch, is_heavy=True),
    views=[View(_CLASSES, 99.72)],
    protocol=RecordSplit(_TRAINED, _TESTED),
    full_size=partial(Network, False, _PUBLISHED_HIDDEN),
)
LIGHT = replace(
    BASELINE,
    name="jeon-light",
    title="Jeon 2020, light",
    cut=partial(three_beats, rate_hz=64),
    recipe=replace(BASELINE.recipe, network=partial(Network, True)),
    views=[View(_CLASSES, 99.80)],
    full_size=partial(Network, True, _PUBLISHED_HIDDEN),
)
