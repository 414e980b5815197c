"""Loads the chosen way of finding and labelling beats."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from analysis.beats.backends import load_network
from analysis.beats.method import Backend, Model
from analysis.weights import model_name


def open_method(backend: Backend = "onnx") -> Model:
    """Ours on the named runtime, or with the published method that was trained into a folder.

    Call it in the process that will use it: neither runtime survives a fork.
    """
    return backend if isinstance(backend, Model) else _loaded(backend)


@cache
def _loaded(backend: str | Path) -> Model:
    if isinstance(backend, Path):
        from analysis.published import load_method

        published = load_method(backend)
        return replace(_loaded("onnx"), name=published.name, published=published)
    return Model(model_name(), load_network("encoder", backend), load_network("labeller", backend))
