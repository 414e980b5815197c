"""The labeller's batches and its loss. It learns on the candidates that the encoder finds."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from analysis.common.arrays import Floats, Ints
from analysis.model.context import BEAT_FEATURES, ENCODED_FEATURES, LEAD_FEATURES, labeller_inputs
from analysis.model.detection import Candidates, detect, find_p_waves
from analysis.model.encoding import encode
from analysis.model.labeller_network import LabellerNetwork
from analysis.model.runtime import Network
from analysis.model.windows import AFTER, BEFORE, OWN, cut_windows
from analysis.reading.beats import ARTEFACT
from analysis.research.datasets.example import VF, Example
from analysis.research.simulator.intervals import Random
from analysis.research.simulator.label_sets import NO_BEAT, UNKNOWN, V
from analysis.research.training.drawing import Drawing
from analysis.research.training.fitting import Batch, label_set_loss
from analysis.research.training.simulated import any_of
from analysis.research.training.wearing import Worn
from analysis.signal.conditioning import CELL_S, Conditioned

_ROWS, _ROW_BEATS = 5, 256  # examples follow one another in a row; their first beats are marked
_DRAWN_CELLS = (40, 120, 120, 240, 240, 360, 480, 720)
_PASSES = 3  # over each round's examples, which cost more to make than to learn from
_SAME_BEAT_S = 0.13
_WITHOUT_ENCODER = 0.25  # share of the examples. The encoder knows the training patients too well
_BY_LEAD = ("windows", "usual", "of_lead")
_MOST_LEADS = 4
_MISLABELLED = 0.001

_Sequence = dict[str, Floats]


def labeller_batches(
    drawing: Drawing, encoder: Network, rng: Random, count: int
) -> Iterator[Batch]:
    sequences, beats = [], 0
    while beats < count * _ROWS * _ROW_BEATS / _PASSES:
        if sequence := _sequence(drawing.draw(any_of(_DRAWN_CELLS, rng), rng), encoder):
            sequences.append(sequence)
            beats += len(sequence["good"])
    order = iter(np.concatenate([rng.permutation(len(sequences)) for _ in range(9 * _PASSES)]))
    for _ in range(count):
        members: list[_Sequence] = []
        while sum(len(each["good"]) for each in members) < _ROWS * _ROW_BEATS:
            sequence = sequences[next(order)]
            has_encoder = rng.random() > _WITHOUT_ENCODER
            members.append(sequence | {"encoded": sequence["encoded"] * has_encoder})
        batch = {name: np.concatenate([each[name] for each in members]) for name in members[0]}
        lead_rows = int(batch["good"][: _ROWS * _ROW_BEATS].sum())
        yield {
            name: torch.from_numpy(each[: lead_rows if name in _BY_LEAD else _ROWS * _ROW_BEATS])
            for name, each in batch.items()
        }


def _sequence(worn: Worn, encoder: Network) -> _Sequence | None:
    """The inputs and labels of each candidate. Those of _BY_LEAD have a row for each good lead."""
    example, good = worn.example, worn.good
    encoding = encode(example.samples, good, encoder)
    found = detect(example.samples, good, encoding)
    if len(found.time_s) < 2:
        return None
    windows = cut_windows(Conditioned(example.samples, 0.0, good), found, encoding)
    inputs = labeller_inputs(windows, found, encoding, find_p_waves(good, encoding))
    inputs |= {name: inputs[name][windows.good.T] for name in _BY_LEAD}
    inputs["good"] = np.pad(inputs["good"], ((0, 0), (0, _MOST_LEADS - len(good))))
    cell = (np.maximum(found.time_s - 0.2, 0) / CELL_S).astype(int)
    # A long example has many beats of one rhythm, which must not outweigh the strips.
    weight = np.full(len(cell), (60 / len(cell)) ** 0.5, np.float32).clip(0.4, 2.2)
    labels = {"classes": _classes(found, example), "patterns": example.patterns[cell]}
    return inputs | labels | {"rhythm_weight": weight}


def _classes(found: Candidates, example: Example) -> Ints:
    """A beat gives its label to the likeliest candidate near it. Any other is no beat."""
    cell = (found.time_s / CELL_S).astype(int)
    is_known = example.has_beats[cell]
    is_known &= (found.time_s > _SAME_BEAT_S) & (found.time_s < example.duration_s - _SAME_BEAT_S)
    classes = np.where(is_known, NO_BEAT, UNKNOWN).astype(np.uint8)
    classes[(example.states[:, cell] == VF).any(axis=0)] = V | NO_BEAT
    apart_s = np.abs(example.beat_s[:, None] - found.time_s)
    best = np.where(apart_s < _SAME_BEAT_S, found.probability - 3 * apart_s, -9).argmax(axis=1)
    is_found = apart_s[np.arange(len(best)), best] < _SAME_BEAT_S
    classes[best[is_found]] = example.classes[is_found]
    return classes


def labeller_example() -> tuple[Batch, dict[str, tuple[int, ...]]]:
    """To export the network with: its inputs, and their axes of any length."""
    by_lead = {"windows": BEFORE + AFTER, "usual": OWN.stop - OWN.start, "of_lead": LEAD_FEATURES}
    by_beat = {"of_beat": BEAT_FEATURES, "encoded": ENCODED_FEATURES}
    inputs = {name: torch.ones(5, 2, width) for name, width in by_lead.items()}
    inputs |= {"good": torch.ones(5, 2)} | {name: torch.ones(5, n) for name, n in by_beat.items()}
    return inputs, {name: (0,) if name in by_beat else (0, 1) for name in inputs}


def labeller_losses(network: LabellerNetwork, batch: Batch) -> dict[str, Tensor]:
    is_good = batch["good"] > 0
    is_good = is_good[:, : int(is_good.any(0).nonzero().max()) + 1]
    rows = network.each_lead(*(batch[name] for name in _BY_LEAD))
    by_lead = rows.new_zeros(*is_good.shape, rows.shape[1]).index_put((is_good,), rows)
    logits = network.read(by_lead, is_good.float(), batch["of_beat"], batch["encoded"], _ROWS)
    classes = _bounded(label_set_loss(logits[:, : ARTEFACT + 1], batch["classes"]))
    rhythm = _bounded(label_set_loss(logits[:, ARTEFACT + 1 :], batch["patterns"]))
    return {"class": 2 * classes.mean(), "rhythm": (rhythm * batch["rhythm_weight"]).mean()}


def _bounded(loss: Tensor) -> Tensor:
    """So that minutes of wrongly labelled beats cannot pull hard."""
    return -(((-loss).exp() + _MISLABELLED) / (1 + _MISLABELLED)).log()
