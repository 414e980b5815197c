"""Holter ECG analysis. `holter.analyze` needs no server; docs/python.md describes it."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING


def _refuse_another_analysis_module() -> None:
    """A script's own folder comes first on the path, and `analysis` is a likely name in it."""
    spec = find_spec("analysis")
    if spec is None:
        return
    found = Path(next(iter(spec.submodule_search_locations or []), spec.origin or ""))
    if found.resolve() != Path(__file__).resolve().parents[1] / "analysis":
        raise ImportError(
            f"{found} hides Holter's own package `analysis`. Rename it, for instance to "
            f"my_analysis{found.suffix}, and run again."
        )


_refuse_another_analysis_module()

from analysis.errors import InputError  # noqa: E402

__all__ = ["BeatArrays", "InputError", "Result", "analyze", "analyze_many"]

if TYPE_CHECKING:
    from holter.library.analyze import analyze, analyze_many
    from holter.library.result import BeatArrays, Result
else:

    def __getattr__(name: str) -> object:
        """Imported on first use, so that the server and the commands do not pay for it."""
        if name not in __all__:
            raise AttributeError(f"module 'holter' has no attribute {name!r}")
        module = "analyze" if name.startswith("analyze") else "result"
        return getattr(import_module(f"holter.library.{module}"), name)
