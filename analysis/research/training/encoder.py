"""The encoder's batches and its loss."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from analysis.common.arrays import Floats
from analysis.model.encoder_network import EncoderNetwork
from analysis.model.encoding import CELL_FRAMES, FRAME_SAMPLES, MARK_SAMPLES
from analysis.research.datasets.example import OTHER_SIGNAL
from analysis.research.simulator.intervals import Random
from analysis.research.simulator.label_sets import UNKNOWN
from analysis.research.training.drawing import Drawing
from analysis.research.training.fitting import Batch, label_set_loss
from analysis.research.training.wearing import Worn
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ

_BATCH, _CELLS = 24, 40  # ten seconds each
_DRAWN_CELLS = 4 * _CELLS  # cut from one example, which costs less to make and is scaled as in use
_CELL_MARKS = CELL_SAMPLES // MARK_SAMPLES
_P_WAVE_BLUR_MARKS = 1.1
_OWN_NOISE = 0.04  # that of a clean record


def encoder_batches(drawing: Drawing, rng: Random, count: int) -> Iterator[Batch]:
    pieces: list[dict[str, Floats]] = []
    while len(pieces) < count * _BATCH:
        pieces += _pieces(drawing.draw(_DRAWN_CELLS, rng))
    for chosen in rng.permutation(len(pieces))[: count * _BATCH].reshape(count, _BATCH):
        members = [pieces[each] for each in chosen]
        batch = {name: np.concatenate([each[name] for each in members]) for name in members[0]}
        batch["leads"] = np.array([len(each["good"]) for each in members])
        yield {name: torch.from_numpy(each) for name, each in batch.items()}


def _pieces(worn: Worn) -> list[dict[str, Floats]]:
    """The inputs and targets of each ten seconds. A shorter rest is filled up with lost contact."""
    example, is_read = worn.example, worn.good.any(axis=0)
    mark_s = (np.arange(example.cells * _CELL_MARKS) + 0.5) * MARK_SAMPLES / RATE_HZ

    def marks_from(time_s: Floats) -> Floats:
        bounded_s = np.r_[-9, time_s, mark_s[-1] + 9]
        following = bounded_s.searchsorted(mark_s)
        apart_s = np.minimum(mark_s - bounded_s[following - 1], bounded_s[following] - mark_s)
        return np.asarray(apart_s * RATE_HZ / MARK_SAMPLES, np.float32)[None]

    classes = np.full((1, example.cells * CELL_FRAMES), UNKNOWN, np.uint8)
    classes[0, example.beat_samples // FRAME_SAMPLES] = example.classes
    classes[0, ~is_read.repeat(CELL_FRAMES)] = UNKNOWN
    whole = {
        "signal": example.samples,
        "good": worn.good.astype(np.float32),
        "states": np.where(worn.good, example.states, UNKNOWN).astype(np.uint8),
        "noise": np.log(np.minimum(worn.noise, 4) + np.float32(_OWN_NOISE)),
        "qrs": (1.6 - marks_from(example.beat_s) / 1.2).clip(0, 1),
        "has_beats": (example.has_beats & is_read)[None],
        "p_waves": np.exp(
            -0.5 * (marks_from(example.p_wave_s) / _P_WAVE_BLUR_MARKS).clip(0, 8) ** 2
        ),
        "has_p_waves": (example.has_p_waves & is_read)[None],
        "classes": classes,
        "patterns": np.where(is_read, example.patterns, UNKNOWN).astype(np.uint8)[None],
    }
    count = max(round(example.cells / _CELLS), 1)
    pieces: list[dict[str, Floats]] = [{} for _ in range(count)]
    for name, array in whole.items():
        length = array.shape[1] // example.cells * _CELLS
        filled = np.full((len(array), count * length), UNKNOWN * (array.dtype == "u1"), array.dtype)
        filled[:, : array.shape[1]] = array[:, : count * length]
        for number, piece in enumerate(pieces):
            piece[name] = filled[:, number * length : (number + 1) * length]
    return pieces


def encoder_example() -> tuple[Batch, dict[str, tuple[int, ...]]]:
    """To export the network with: its inputs, and their axes of any length."""
    inputs = {"signal": torch.zeros(2, _CELLS * CELL_SAMPLES), "good": torch.ones(2, _CELLS)}
    return inputs, dict.fromkeys(inputs, (0, 1))


def encoder_losses(network: EncoderNetwork, batch: Batch) -> dict[str, Tensor]:
    marks, _, patterns, _, leads = network(batch["signal"], batch["good"], batch["leads"])

    def mark_loss(logits: Tensor, target: Tensor, is_known: Tensor) -> Tensor:
        """Less the least that a blurred target allows, so that a perfect answer gives zero."""
        weight = is_known.repeat_interleave(_CELL_MARKS, 1).float()
        loss = binary_cross_entropy_with_logits(logits.mT.flatten(1), target, weight)
        entropy: Tensor = torch.special.entr(target) + torch.special.entr(1 - target)
        return loss - (entropy * weight).mean()

    # A record's own noise is not known, so an estimate above what was added costs less.
    log_noise, added = leads[:, -1], batch["noise"]
    weight = torch.where((log_noise > added) & (added < -1.6), 0.3, 1) * batch["good"]
    weight = weight * (batch["states"] != OTHER_SIGNAL)
    noise_loss = smooth_l1_loss(log_noise, added, reduction="none", beta=0.3) * weight
    is_labelled = batch["classes"] != UNKNOWN
    return {
        "QRS": 12 * mark_loss(marks[:, :2], batch["qrs"], batch["has_beats"]),
        "P waves": 8 * mark_loss(marks[:, 2:4], batch["p_waves"], batch["has_p_waves"]),
        "class": 0.6
        * label_set_loss(marks[:, 4:].mT[is_labelled], batch["classes"][is_labelled]).mean(),
        "rhythm": 0.45 * label_set_loss(patterns.mT, batch["patterns"]).mean(),
        "state": 1.2 * label_set_loss(leads[:, :-1].mT, batch["states"]).mean(),
        "noise": 0.25 * noise_loss.mean(),
    }
