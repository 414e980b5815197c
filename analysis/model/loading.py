"""The model that a recording is analysed with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from analysis.common.array_files import load_arrays
from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.model.method import Method
from analysis.model.runtime import WEIGHTS_FORMAT_VERSION, Network, onnx_network
from analysis.model.weights import model_name, weights_path

BACKENDS = ("onnx", "torch")


@dataclass(frozen=True)
class Model:
    """It can be sent to another process, which loads the networks on first use.

    Neither runtime survives a fork. Each runs on one thread, so that results do not depend on the
    number of cores.
    """

    backend: str = "onnx"
    folder: Path | None = None  # of the encoder and the labeller, if not of the weights in use
    # With a published method, lead states, P waves and rhythm still come from our networks.
    load_published: Callable[[], Method] | None = None

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            choices = " or ".join(BACKENDS)
            raise InputError(f"There is no backend {self.backend!r}. Choose {choices}.")

    @property
    def name(self) -> str:
        return self.published.name if self.published else model_name()

    @property
    def encoder(self) -> Network:
        return _network("encoder.onnx", self.backend, self.folder)

    @property
    def labeller(self) -> Network:
        return _network("labeller.onnx", self.backend, self.folder)

    @property
    def published(self) -> Method | None:
        return self.load_published() if self.load_published else None


DEFAULT_MODEL = Model()


@cache
def _network(name: str, backend: str, folder: Path | None) -> Network:
    load = onnx_network if backend == "onnx" else _torch_network
    return load(folder / name if folder else weights_path(name))


def _torch_network(graph: Path) -> Network:
    try:
        import torch
    except ImportError:
        raise InputError(
            'The torch backend needs PyTorch. Install it with: pip install ".[train]"'
        ) from None
    from analysis.model.encoder_network import EncoderNetwork
    from analysis.model.labeller_network import LabellerNetwork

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
