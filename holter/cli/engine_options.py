"""The options of every command that analyses: cores and runtime."""

import argparse
import os

from analysis.model.loading import BACKENDS
from analysis.pipeline.pool import core_count


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def add_engine_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=positive_int,
        default=core_count(),
        metavar="N",
        help="processes to analyse with (default: one for each core)",
    )
    parser.add_argument(
        "--backend",
        choices=BACKENDS,
        default=os.environ.get("HOLTER_BACKEND", BACKENDS[0]),
        help="what runs the beat networks (default: HOLTER_BACKEND, or onnx)",
    )
