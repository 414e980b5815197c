"""Loads the encoder or the labeller into ONNX Runtime or PyTorch, to be called the same way."""

from pathlib import Path

from analysis.array_files import load_arrays
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.networks.runtime import WEIGHTS_FORMAT_VERSION, Network, onnx_network
from analysis.weights import weights_path

BACKENDS = ("onnx", "torch")


def load_network(name: str, backend: str) -> Network:
    """It runs on one thread, so that results do not depend on the number of cores."""
    if backend not in BACKENDS:
        raise InputError(f"There is no backend {backend!r}. Choose {' or '.join(BACKENDS)}.")
    load = onnx_network if backend == "onnx" else _torch_network
    return load(weights_path(f"{name}.onnx"))


def _torch_network(graph: Path) -> Network:
    try:
        import torch
    except ImportError:
        raise InputError(
            'The torch backend needs PyTorch. Install it with: pip install ".[train]"'
        ) from None
    from analysis.beats.encoder_network import EncoderNetwork
    from analysis.beats.labeller_network import LabellerNetwork

    torch.set_num_threads(1)
    module = EncoderNetwork() if graph.stem == "encoder" else LabellerNetwork()
    weights = load_arrays(graph.with_suffix(".npz"), WEIGHTS_FORMAT_VERSION)
    module.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
    module.eval()

    def run(**inputs: Floats) -> list[Floats]:
        with torch.inference_mode():
            outputs = module(**{name: torch.tensor(array) for name, array in inputs.items()})
        return [each.numpy() for each in (outputs if isinstance(outputs, tuple) else [outputs])]

    return run
