"""The P wave network in PyTorch, for training. The analysis runs its ONNX graph."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, conv2d

from analysis.atrial.activity import Pattern
from analysis.atrial.inputs import TIMING_FEATURES
from analysis.networks.layers import Dilated, layer, pool_leads

_WIDTH, _CONTEXT_WIDTH = 32, 48
_SLOPE_GAIN = 9.0  # brings a P wave's slope to the middle of the range of tanh
_FOLDED = 4  # samples become channels of one frame, which both runtimes convolve faster


def _folding() -> Tensor:
    """The kernel that gives each sample's level, slope, average slope, and their difference."""
    gain = _SLOPE_GAIN
    mixture = np.array([[1, 0, 0], [0, gain, 0], [0, 0, gain], [0, gain, -gain]])
    kernel = np.einsum("st,ov->sovt", np.eye(_FOLDED), mixture)
    return torch.tensor(kernel.reshape(-1, 1, 3, _FOLDED), dtype=torch.float32)


class PWaveNetwork(nn.Module):
    """Each lead passes through the same layers, and the leads are pooled at 16 frames a second.

    Layers at 4 frames a second reach 6 s either way and name the rhythm. What they find goes back
    to the layers that mark P waves, since a wave's neighbours tell where to expect it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.lead = nn.Sequential(
            layer(16, 16, 3), Dilated(16, 1), layer(16, _WIDTH, 4, stride=2), Dilated(_WIDTH, 2)
        )
        self.merge = nn.Sequential(
            layer(2 * _WIDTH + TIMING_FEATURES + 1, _WIDTH, 1), Dilated(_WIDTH, 1, 3)
        )
        self.context = nn.Sequential(
            layer(_WIDTH, _CONTEXT_WIDTH, 4, stride=4), Dilated(_CONTEXT_WIDTH, 1, 2, 4, 8, 3, 6)
        )
        self.rhythm = nn.Conv2d(_CONTEXT_WIDTH, len(Pattern), 1)
        self.back = nn.Conv2d(_CONTEXT_WIDTH, 4 * _WIDTH, 1)
        self.waves = nn.Sequential(Dilated(_WIDTH, 1), nn.Conv2d(_WIDTH, 2, 1))

    def forward(self, views: Tensor, good: Tensor, timing: Tensor) -> tuple[Tensor, Tensor]:
        """One recording: (leads, 3, samples), (leads, frames) and (TIMING_FEATURES, frames)."""
        features = self.each_lead(views[None])
        return self.read(self.pooled(features, good[None]), timing[None])

    def each_lead(self, views: Tensor) -> Tensor:
        """(batch, leads, 3, samples) to (batch, features, leads, frames)."""
        folded = conv2d(views.flatten(1, 2)[:, None], _folding(), stride=(3, _FOLDED))
        features: Tensor = self.lead(folded.tanh())
        return features

    def pooled(self, features: Tensor, good: Tensor) -> Tensor:
        """(batch, features, leads, frames) to the readable leads' mean and maximum."""
        good = good[:, None]
        count = good.sum(2, keepdim=True)
        return torch.cat([*pool_leads(features, good, count.clamp(min=1)), count.clamp(max=1)], 1)

    def read(self, pooled: Tensor, timing: Tensor) -> tuple[Tensor, Tensor]:
        """Logits of a P wave, 32 a second, and of (Pattern, time), 4 a second."""
        merged = torch.cat([pooled, timing[:, :, None]], dim=1)
        near = self.merge(merged.contiguous(memory_format=torch.channels_last))
        far = self.context(near)
        batch = near.shape[0]
        back = self.back(far).permute(0, 2, 3, 1).reshape(batch, 1, -1, _WIDTH).permute(0, 3, 1, 2)
        back = avg_pool2d(back, 1)  # changes only ONNX Runtime's layout, to that of `near`
        waves = self.waves(near + back).permute(0, 2, 3, 1).reshape(batch, -1)
        return waves, self.rhythm(far)[:, :, 0]
