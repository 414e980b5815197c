"""The network that finds the wave boundaries in one lead of a median beat, and its lesson."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from analysis.measures.delineation import Boundary, unit_beats
from analysis.measures.median_beats import AFTER, BEFORE
from analysis.model.layers import Dilated, layer
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.wave_reference import DATABASES, has_waves
from analysis.research.training.fitting import Batch
from analysis.research.training.wave_examples import patient_beats, varied

_BATCH = 32
_WIDTH = 32
_BLUR_SAMPLES = (1.5, 1.0, 1.0, 2.0)


class WaveNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(layer(4, 24, 8, stride=2), Dilated(24, 1))
        self.coarse = nn.Sequential(layer(24, _WIDTH, 8, stride=4), Dilated(_WIDTH, 1, 2, 4, 8, 1))
        self.back = layer(_WIDTH, 24, 1)
        self.joined = nn.Sequential(Dilated(24, 2, 1), nn.Conv2d(24, 2 * len(Boundary), 1))
        self.p_wave = nn.Linear(_WIDTH, 1)

    def scores(self, beat: Tensor) -> tuple[Tensor, Tensor]:
        """Logits of each Boundary at each sample, and of there being a P wave."""
        slope = beat - torch.cat([beat[:, :1], beat[:, :-1]], dim=1)
        place = torch.zeros_like(beat) + (torch.arange(-BEFORE, AFTER).to(beat) / 50).tanh()
        # P and T are a tenth of the QRS, and their ends a hundredth: magnify what is small.
        views = [beat * 2, 10 * beat / (1 + 6 * beat.abs()), 90 * slope / (1 + 45 * slope.abs())]
        fine = self.fine(torch.stack([*views, place], dim=1)[:, :, None])
        coarse = self.coarse(fine)
        widened = nn.functional.interpolate(self.back(coarse), scale_factor=(1.0, 4.0))
        pairs = self.joined(fine + widened).reshape(-1, len(Boundary), 2, (BEFORE + AFTER) // 2)
        has_p = self.p_wave(coarse[:, :, 0, : BEFORE // 8].amax(dim=2))[:, 0]
        return pairs.transpose(2, 3).flatten(2), has_p

    def forward(self, beat: Tensor) -> tuple[Tensor, Tensor]:
        places, has_p = self.scores(beat)
        return places.softmax(dim=2), has_p.sigmoid()


class WaveExamples:
    def __init__(self, data_dir: Path, role: Role) -> None:
        paths = [filter(has_waves, records(data_dir, name, role)) for name in DATABASES]
        self._groups = [[beats for p in group if (beats := patient_beats(p))] for group in paths]

    def batches(self, rng: np.random.Generator, count: int) -> Iterator[Batch]:
        for _ in range(count):
            chosen = [self._groups[int(rng.random() > 0.35)] for _ in range(_BATCH)]
            drawn = [varied(group[rng.integers(len(group))], rng) for group in chosen]
            beats, places = (np.stack(column) for column in zip(*drawn, strict=True))
            yield {"beats": torch.from_numpy(unit_beats(beats)), "places": torch.from_numpy(places)}


def wave_losses(network: WaveNetwork, batch: Batch) -> dict[str, Tensor]:
    (scores, has_p), places = network.scores(batch["beats"]), batch["places"]
    marked = (places >= 0) & (places < BEFORE + AFTER)
    apart = torch.arange(BEFORE + AFTER).to(scores) - places.nan_to_num()[..., None].float()
    target = (-0.5 * (apart / scores.new_tensor(_BLUR_SAMPLES)[:, None]) ** 2).softmax(dim=2)
    misplacement = -(target * scores.log_softmax(dim=2)).sum(dim=2)[marked].mean()
    p_marked = marked[:, Boundary.P_ONSET].float()
    presence = nn.functional.binary_cross_entropy_with_logits(has_p, p_marked)
    return {"boundaries": misplacement, "P wave": 0.5 * presence}
