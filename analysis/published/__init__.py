"""Five published methods, for comparison with ours. The default path never imports them."""

from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from analysis.errors import InputError
from analysis.model.loading import Model
from analysis.model.method import Method

PAPERS = ("jeon", "rrr", "pomprapa", "kurniawan", "seitanidis")


def require_pytorch() -> None:
    if not (find_spec("torch") and find_spec("onnx")):
        raise InputError(
            'The published methods need PyTorch. Install it with: pip install ".[train]"'
        )


def published_model(folder: Path) -> Model:
    """With the method that `holter compare` trained into `folder`."""
    return Model(load_published=partial(_load_method, folder))


@cache
def _load_method(folder: Path) -> Method:
    require_pytorch()
    from analysis.published.trained import TrainedMethod

    return TrainedMethod.load(folder)
