"""Where the trained weights are: here, unless HOLTER_WEIGHTS_DIR names a folder of one's own."""

import hashlib
import os
from functools import cache
from pathlib import Path

from analysis.errors import InputError

SHIPPED = Path(__file__).parent
MODEL_FAMILY = "stft-lstm"
FILES = (
    "af_rhythm.npz",
    "encoder.npz",
    "encoder.onnx",
    "labeller.npz",
    "labeller.onnx",
    "waves.onnx",
)


def weights_path(name: str) -> Path:
    """The networks are trained together, so a folder of one's own must hold them all."""
    folder = Path(os.environ.get("HOLTER_WEIGHTS_DIR") or SHIPPED)
    if not folder.is_dir():
        raise InputError(
            f"HOLTER_WEIGHTS_DIR names {folder}, which is no folder. Correct or unset it."
        )
    if missing := [each for each in FILES if not (folder / each).is_file()]:
        raise InputError(
            f"The weights in {folder} lack {', '.join(missing)}: they are unfinished, or from a "
            "release before 0.4.0. Make them again with `holter train DATA --out DIR`, or unset "
            "HOLTER_WEIGHTS_DIR."
        )
    return folder / name


@cache
def model_name() -> str:
    """Changes with any of the weights in use, so that a report can say what made it."""
    digest = hashlib.sha256()
    for name in FILES:
        digest.update(weights_path(name).read_bytes())
    return f"{MODEL_FAMILY}-{digest.hexdigest()[:10]}"
