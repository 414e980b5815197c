"""The encoder in PyTorch: one pass over any number of leads gives QRS, P waves and lead states.

Each lead passes through the same layers, down to 16 frames a second. The leads are pooled by a
learned weight. Layers at 4 frames a second then reach 5 s either way, and what they find goes
back to the layers that mark the waves and to those that judge each lead.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, max_pool1d, pad

from analysis.model.encoding import CELL_FRAMES, FAR_WIDTH, NEAR_WIDTH
from analysis.model.layers import Dilated, layer
from analysis.model.lead_state import LeadState
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.signal.conditioning import CELL_SAMPLES

_LEAD_WIDTH = 32
_LEVEL_GAIN, _SLOPE_GAIN = 6.0, 9.0  # bring a P wave to the middle of the range of tanh
_LOCAL_CELLS = 9


def _views(signal: Tensor) -> Tensor:
    """(leads, samples) to (leads, 4, 1, samples).

    The last view is the slope over the steepest nearby, in which a shrunken QRS looks as before.
    """
    slope = pad(signal[:, 3:] - signal[:, :-3], (2, 1))
    by_cell = slope.reshape(signal.shape[0], -1, CELL_SAMPLES)
    steepest = max_pool1d(by_cell.abs().amax(2)[:, None], _LOCAL_CELLS, 1, _LOCAL_CELLS // 2)
    local = by_cell * (2 / (avg_pool1d(steepest, 3, 1, 1)[:, 0, :, None] + 0.01))
    level = signal / (0.5 + signal.abs() / 6)
    views = [level, (_LEVEL_GAIN * signal).tanh(), (_SLOPE_GAIN * slope).tanh(), local.flatten(1)]
    return torch.stack(views, 1)[:, :, None]


def _pooled(features: Tensor, weight: Tensor, leads: Tensor | None) -> Tensor:
    """The weighted mean and root mean square over each recording's leads, side by side."""

    def summed(values: Tensor) -> Tensor:
        """As a product of matrices, which both runtimes make far faster than a sum."""
        if leads is None:
            total = torch.ones_like(values[None, :, 0, 0, 0]) @ values.flatten(1)
            return total.reshape(1, values.shape[1], 1, -1)
        members = torch.eye(len(leads), device=leads.device).repeat_interleave(leads, 1)
        total = members @ values.permute(0, 2, 3, 1).flatten(1)
        return total.reshape(len(leads), 1, -1, values.shape[1]).permute(0, 3, 1, 2)

    weighted, share = features * weight, 1 / (summed(weight) + 1e-6)
    square = summed(weighted * weighted) * share
    return torch.cat([summed(weighted) * share, (square + 1e-3).sqrt()], 1)


class EncoderNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.shape = nn.Sequential(
            layer(4, _LEAD_WIDTH, 12, 4),
            Dilated(_LEAD_WIDTH, 1),
            layer(_LEAD_WIDTH, NEAR_WIDTH, 4, 2),
            Dilated(NEAR_WIDTH, 1),
        )
        self.surroundings = nn.Sequential(
            layer(NEAR_WIDTH, _LEAD_WIDTH, CELL_FRAMES, CELL_FRAMES), Dilated(_LEAD_WIDTH, 1, 2, 4)
        )
        self.weight = nn.Conv2d(_LEAD_WIDTH, 1, 1)
        self.merge = nn.Sequential(layer(2 * NEAR_WIDTH, NEAR_WIDTH, 1), Dilated(NEAR_WIDTH, 1, 3))
        self.context = nn.Sequential(
            layer(NEAR_WIDTH, FAR_WIDTH, CELL_FRAMES, CELL_FRAMES),
            Dilated(FAR_WIDTH, 1, 2, 4, 8, 3, 1),
        )
        self.to_waves = nn.ConvTranspose2d(
            FAR_WIDTH, NEAR_WIDTH, (1, CELL_FRAMES), (1, CELL_FRAMES)
        )
        self.waves = Dilated(NEAR_WIDTH, 2, 1)
        self.to_leads = nn.Conv2d(FAR_WIDTH, _LEAD_WIDTH, 1)
        self.marks = nn.Conv2d(NEAR_WIDTH, 4 + len(BeatClass), 1)
        self.patterns = nn.Conv2d(FAR_WIDTH, len(Pattern), 1)
        self.states = nn.Sequential(
            layer(_LEAD_WIDTH, _LEAD_WIDTH, 3), nn.Conv2d(_LEAD_WIDTH, len(LeadState) + 1, 1)
        )

    def forward(
        self, signal: Tensor, good: Tensor, leads: Tensor | None = None
    ) -> tuple[Tensor, ...]:
        """From signal (leads, samples) and good (leads, cells), 0 or 1, as `Encoding` lists them.

        The rows are one recording's, or those of several that have so many `leads` each.
        """
        shape = self.shape(_views(signal).contiguous(memory_format=torch.channels_last))
        surroundings = self.surroundings(shape)
        weight = (torch.sigmoid(self.weight(surroundings)) + 1e-3) * good[:, None, None]
        weight = torch.stack([weight] * CELL_FRAMES, 4).flatten(3)
        merged = self.merge(_pooled(shape, weight, leads))
        far = self.context(merged)
        near = self.waves(merged + self.to_waves(far))
        shared = self.to_leads(far)
        if leads is not None:
            shared = shared.repeat_interleave(leads, 0)
        outputs = (
            self.marks(near),
            near,
            self.patterns(far),
            far,
            self.states(surroundings + shared),
        )
        return tuple(each[:, :, 0] for each in outputs)
