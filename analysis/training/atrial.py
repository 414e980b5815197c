"""Trains the network that marks P waves and names the rhythm."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from analysis.atrial.activity import Pattern
from analysis.atrial.inputs import FRAME_SAMPLES, TIMING_FEATURES
from analysis.atrial.network import PWaveNetwork
from analysis.errors import InputError
from analysis.networks.fitting import export, fit, in_low_precision
from analysis.networks.optimisers import MuonWithAdamW
from analysis.signal.conditioning import RATE_HZ
from analysis.training.p_waves.examples import Example, draw_example, inverted
from analysis.training.p_waves.recorded import Library, load_library
from analysis.training.p_waves.strip import ANY

ROUNDS = 600
# The seconds of each batch's examples, and how many of them have each number of leads.
_SHORT, _LONG = (10, {1: 8, 2: 20, 4: 3}), (20, {1: 9, 2: 7})
_LAYOUTS, _REPEATS = (_SHORT, _LONG, _SHORT), 17
_P_WAVE_WEIGHT = 5.0
_MISLABELLED = 0.005  # bounds the loss, so that a wrong rhythm label cannot pull hard


def train(data_dir: Path, work_dir: Path, out_dir: Path, seed: int, rounds: int = ROUNDS) -> None:
    """Where a database marks no beats, the detector finds them."""
    work_dir.mkdir(parents=True, exist_ok=True)
    if not all((data_dir / name).is_dir() for name in ("ptbxl", "mitdb", "nstdb")):
        raise InputError(f"Training the atrial model needs ptbxl, mitdb and nstdb in {data_dir}.")
    library = load_library(data_dir, work_dir)
    torch.manual_seed(seed)
    network = PWaveNetwork().to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def losses(rng: np.random.Generator) -> Iterator[Tensor]:
        batches = [_batch(library, rng, *layout) for layout in _LAYOUTS * _REPEATS]
        for batch in batches:
            yield _loss(network, batch)
        for batch in batches:  # making an example costs nearly as much as learning from it
            yield _loss(network, [[inverted(each, rng) for each in group] for group in batch])

    fit(network, losses, rounds, seed, work_dir / "p_waves.pt", 6e-3, MuonWithAdamW)
    export_network(network, out_dir)


def export_network(network: PWaveNetwork, out_dir: Path) -> None:
    frames = 64
    inputs = {
        "views": torch.zeros(2, 3, frames * FRAME_SAMPLES),
        "good": torch.ones(2, frames),
        "timing": torch.zeros(TIMING_FEATURES, frames),
    }
    export(network, inputs, {"views": (0, 2), "good": (0, 1), "timing": (1,)}, out_dir / "p_waves")
    (out_dir / "p_waves.npz").unlink()


def _batch(
    library: Library, rng: np.random.Generator, seconds: int, counts: dict[int, int]
) -> list[list[Example]]:
    return [
        [draw_example(library, rng, leads, seconds * RATE_HZ) for _ in range(count)]
        for leads, count in counts.items()
    ]


def _loss(network: PWaveNetwork, groups: list[list[Example]]) -> Tensor:
    """The examples of one group have the same number of leads."""
    every = [example for group in groups for example in group]

    def stacked(name: str, examples: list[Example] = every) -> Tensor:
        return torch.from_numpy(np.stack([getattr(example, name) for example in examples]))

    goods = [stacked("good", group) for group in groups]
    with in_low_precision():
        views = torch.from_numpy(np.concatenate([example.views for example in every]))
        features = network.each_lead(views[:, None])[:, :, 0]
        by_group = features.split([good.shape[0] * good.shape[1] for good in goods])
        pooled = [
            network.pooled(own.unflatten(0, good.shape[:2]).transpose(1, 2), good.to(own.dtype))
            for own, good in zip(by_group, goods, strict=True)
        ]
        waves, rhythms = network.read(torch.cat(pooled), stacked("timing").to(features.dtype))

    errors = nn.functional.binary_cross_entropy_with_logits(
        waves.float(), stacked("p_wave"), stacked("marked").float()
    )
    label = stacked("rhythm").long()
    allowed = (label[:, None] >> torch.arange(len(Pattern))[:, None]) & 1
    right = (rhythms.float().softmax(dim=1) * allowed).sum(dim=1)
    return _P_WAVE_WEIGHT * errors - ((right + _MISLABELLED).log() * (label != ANY)).mean()
