"""The one training loop, with validation and checkpoints, and the export to ONNX."""

import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from analysis.common.array_files import Arrays, atomic_write, save_arrays
from analysis.model.runtime import WEIGHTS_FORMAT_VERSION
from analysis.research.training.optimisers import MuonWithAdamW

CHECKPOINT_VERSION = 2
ROUND_BATCHES = 100
_VALIDATION_BATCHES, _VALIDATED_EVERY = 40, 10  # rounds
_WARM_UP, _COOL_DOWN = 0.02, 0.7  # shares of the run

Batch = dict[str, Tensor]
Batches = Callable[[np.random.Generator, int], Iterator[Batch]]  # so many
_DRAWS: dict[int, Batches] = {}
_IGNORE_CTRL_C = signal.SIGINT, signal.SIG_IGN


@contextmanager
def without_denormals() -> Iterator[None]:
    """Weights that decay towards zero would otherwise slow every step."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def label_set_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Minus the log chance of any right answer. The answers lie along the last axis of `logits`."""
    bits = torch.arange(logits.shape[-1], device=logits.device)
    is_wrong = (labels[..., None].long() >> bits) & 1 == 0
    return logits.logsumexp(-1) - (logits - 50 * is_wrong).logsumexp(-1)


@dataclass(frozen=True)
class Lesson:
    """What one network learns from. All chance comes from the generator that is passed."""

    training: Batches
    validation: Batches
    losses: Callable[[Any, Batch], dict[str, Tensor]]  # of the network on a batch, by name
    peak_rate: float


@without_denormals()
def fit(network: nn.Module, lesson: Lesson, rounds: int, seed: int, checkpoint: Path) -> None:
    """Train for `rounds`, on a GPU if there is one, going on from `checkpoint` if it exists."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    network.to(device)
    optimiser, done = MuonWithAdamW(network), 0
    if checkpoint.exists():
        saved = torch.load(checkpoint, map_location=device)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["done"]

    def losses_of(batch: Batch) -> dict[str, Tensor]:
        return lesson.losses(network, {name: each.to(device) for name, each in batch.items()})

    held_out = cache(lambda: list(lesson.validation(np.random.default_rng(0), _VALIDATION_BATCHES)))
    for number, batches in _drawn_ahead(lesson.training, seed, range(done, rounds)):
        started_s, seen = time.monotonic(), []
        network.train()
        torch.manual_seed(seed * 100_003 + number)
        for step, batch in enumerate(batches):
            losses = losses_of(batch)
            network.zero_grad()
            torch.stack(list(losses.values())).sum().backward()
            nn.utils.clip_grad_norm_(
                network.parameters(), 1.0, error_if_nonfinite=True, foreach=True
            )
            share = (number + (step + 0.5) / ROUND_BATCHES) / rounds
            optimiser.step(lesson.peak_rate * min(share / _WARM_UP, 1, (1 - share) / _COOL_DOWN))
            seen.append({name: each.item() for name, each in losses.items()})
        line = f"{checkpoint.stem} {number + 1}/{rounds}, {time.monotonic() - started_s:.0f} s"
        print(f"{line}: {_means(seen)}", flush=True)
        if (rounds - 1 - number) % _VALIDATED_EVERY == 0:
            network.eval()
            with torch.no_grad():
                seen = [{n: loss.item() for n, loss in losses_of(b).items()} for b in held_out()]
            print(f"  on validation patients: {_means(seen)}", flush=True)
        state = {"network": network.state_dict(), "optimiser": optimiser.state_dict()}
        with atomic_write(checkpoint) as file:
            torch.save({**state, "done": number + 1, "format_version": CHECKPOINT_VERSION}, file)
    network.cpu().eval()


def _drawn_ahead(draw: Batches, seed: int, rounds: range) -> Iterator[tuple[int, list[Batch]]]:
    """Each round's batches. A second process makes the next round's while these are learnt."""
    _DRAWS[0] = draw  # the fork inherits it, with the gigabyte of signal that it draws from
    with multiprocessing.get_context("fork").Pool(1, signal.signal, _IGNORE_CTRL_C) as pool:
        coming = [pool.apply_async(_round, (seed, number)) for number in rounds[:1]]
        for number in rounds:
            batches = coming.pop().get()
            coming += [
                pool.apply_async(_round, (seed, each))
                for each in rounds[number - rounds.start + 1 :][:1]
            ]
            yield (
                number,
                [{name: torch.from_numpy(a) for name, a in each.items()} for each in batches],
            )


def _round(seed: int, number: int) -> list[Arrays]:
    batches = _DRAWS[0](np.random.default_rng([seed, number]), ROUND_BATCHES)
    return [{name: each.numpy() for name, each in batch.items()} for batch in batches]


def _means(losses: list[dict[str, float]]) -> str:
    return ", ".join(f"{name} {np.mean([each[name] for each in losses]):.4f}" for name in losses[0])


def export(
    network: nn.Module,
    inputs: Mapping[str, Tensor],
    free_axes: Mapping[str, Sequence[int]],
    path: Path,
) -> None:
    """Write `path`.onnx for ONNX Runtime and `path`.npz, the same weights, for PyTorch."""
    import onnx

    path.parent.mkdir(parents=True, exist_ok=True)
    network.eval()
    graph_path = path.with_suffix(".onnx")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracing exporter needs no further package, but nags
        torch.onnx.export(
            network,
            tuple(inputs.values()),
            graph_path,
            input_names=list(inputs),
            dynamic_axes={
                name: {axis: f"{name}_{axis}" for axis in axes} for name, axes in free_axes.items()
            },
            dynamo=False,
        )
    graph = onnx.load(graph_path)
    onnx.helper.set_model_props(graph, {"format_version": str(WEIGHTS_FORMAT_VERSION)})
    onnx.save(graph, graph_path)
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    save_arrays(path.with_suffix(".npz"), WEIGHTS_FORMAT_VERSION, weights)


def in_low_precision() -> torch.autocast:
    """bfloat16 where the processor has it, which about halves the time of training."""
    return torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))
