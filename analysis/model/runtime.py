"""Runs a network in ONNX Runtime."""

from collections.abc import Callable
from pathlib import Path

from analysis.common.arrays import Floats

WEIGHTS_FORMAT_VERSION = 2

Network = Callable[..., list[Floats]]  # float32 arrays in, by name; its outputs in order


def onnx_network(graph: Path) -> Network:
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # for a program that loaded it before this package
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would hold 45 MB more, and be no faster
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    return lambda **inputs: list(session.run(None, inputs))
