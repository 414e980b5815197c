"""The beat detector in PyTorch: a convolutional network that reads any number of leads.

Each lead passes through the same layers, which also estimate its noise. The leads are then pooled,
the cleaner ones weighing more, and dilated layers judge each moment against two seconds around it.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, interpolate

from analysis.networks.layers import Dilated, layer, pool_leads

WIDTH = 32
_CELL_FRAMES = 4


class DetectorNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.shape = nn.Sequential(layer(1, 16, 10, 2), layer(16, WIDTH, 8, 4), Dilated(WIDTH, 1))
        self.surroundings = Dilated(WIDTH, 1, 2, 4)
        self.noise = nn.Conv2d(WIDTH, 1, 1)
        self.weight = nn.Conv2d(WIDTH, 1, 1)
        self.in_context = Dilated(WIDTH, 2)
        self.pooled = nn.Sequential(layer(2 * WIDTH, WIDTH, 1), Dilated(WIDTH, 1, 3, 8, 16, 5, 1))
        self.beat = nn.Conv2d(WIDTH, 2, 1)

    def forward(self, signal: Tensor, good: Tensor) -> tuple[Tensor, Tensor]:
        """From signal (batch, leads, samples) and good (batch, leads, cells), 0 or 1.

        Returns the logit of a beat at every fourth sample, (batch, samples / 4), and the log of
        the noise's slope over the QRS's, (batch, leads, cells).
        """
        shape = self.shape((signal / (1 + signal.abs() / 4))[:, None])
        surroundings = self.surroundings(avg_pool2d(shape, (1, _CELL_FRAMES)))
        per_frame = interpolate(surroundings, scale_factor=(1.0, float(_CELL_FRAMES)))
        features = self.in_context(shape + per_frame)

        weight = (torch.sigmoid(self.weight(surroundings)) + 1e-3) * good[:, None]
        # As a product, since ONNX Runtime is slow to interpolate a single feature.
        weight = (weight[..., None] @ torch.ones(1, _CELL_FRAMES, dtype=weight.dtype)).flatten(3)
        pooled = pool_leads(features, weight, (weight + 1e-6).sum(2, keepdim=True))
        logits = self.beat(self.pooled(torch.cat(pooled, 1)))
        return logits.permute(0, 2, 3, 1).flatten(1), self.noise(surroundings)[:, 0]
