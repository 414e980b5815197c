"""Builds a recipe's network and runs it on segments, in PyTorch or as quantised ONNX."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from torch import Tensor, nn

from analysis.common.array_files import atomic_write
from analysis.common.arrays import Floats
from analysis.model.runtime import onnx_network
from analysis.published.model import Predictor, Recipe
from analysis.research.training.fitting import export, in_low_precision

_INPUT = "pictures"
_VALUES_AT_ONCE = 2**18  # of input, so that a piece's activations stay in the processor's cache


def laid_out(network: nn.Module) -> nn.Module:
    """With the channels last, which convolves faster on a CPU."""
    for weight in network.parameters():
        if weight.ndim == 4:
            weight.data = weight.data.to(memory_format=torch.channels_last)
    return network


def logits_of(recipe: Recipe, network: nn.Module, segments: Floats) -> Tensor:
    inputs = recipe.present(torch.from_numpy(segments))
    with _precision(recipe):
        logits: Tensor = network(inputs)
    return logits.float()


def torch_predictor(recipe: Recipe, network: nn.Module) -> Predictor:
    laid_out(network).eval()
    return _in_pieces(recipe, lambda segments: logits_of(recipe, network, segments))


def onnx_predictor(recipe: Recipe, graph: Path) -> Predictor:
    run = onnx_network(graph)

    def logits(segments: Floats) -> Tensor:
        inputs = recipe.present(torch.from_numpy(segments)).numpy()
        return torch.from_numpy(run(**{_INPUT: inputs})[0])

    return _in_pieces(recipe, logits)


def quantise(recipe: Recipe, network: nn.Module, segments: Floats, graph: Path) -> None:
    """Write the network as ONNX in 8-bit integers, with ranges measured on `segments`."""
    from onnxruntime import quantization

    inputs = recipe.present(torch.from_numpy(segments))
    batches = ({_INPUT: batch.numpy()} for batch in inputs.split(16))

    class Calibration:
        def get_next(self) -> dict[str, Floats] | None:
            return next(batches, None)

    with TemporaryDirectory() as scratch:
        exact, prepared, small = (Path(scratch, f"{name}.onnx") for name in ("a", "b", "c"))
        export(network, {_INPUT: inputs[:1]}, {_INPUT: [0]}, exact)
        quantization.quant_pre_process(exact, prepared, skip_symbolic_shape=True)
        quantization.quantize_static(
            prepared,
            small,
            Calibration(),
            per_channel=True,
            reduce_range=True,  # 7-bit weights cannot overflow on processors without VNNI
            activation_type=quantization.QuantType.QUInt8,
        )
        with atomic_write(graph) as file:
            file.write(small.read_bytes())


def _precision(recipe: Recipe) -> AbstractContextManager[object]:
    return in_low_precision() if recipe.is_heavy else nullcontext()


def _in_pieces(recipe: Recipe, logits: Callable[[Floats], Tensor]) -> Predictor:
    @cache
    def piece_size(samples: int) -> int:
        return max(_VALUES_AT_ONCE // recipe.present(torch.zeros(1, samples)).numel(), 2)

    def predict(segments: Floats) -> Floats:
        size = piece_size(segments.shape[1])
        with torch.inference_mode():
            pieces = (logits(segments[at : at + size]) for at in range(0, len(segments), size))
            return np.concatenate([piece.softmax(dim=1).numpy() for piece in pieces])

    return predict
