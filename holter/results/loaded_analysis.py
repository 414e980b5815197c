"""What the networks made of a study, held in memory for the studies under review."""

import io
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.common.array_files import Arrays
from analysis.reading import Reading
from holter import storage
from holter.results.locked_cache import locked_cache
from holter.results.revision import digest
from holter.results.stored import machine_reading
from holter.studies.models import Study

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class LoadedAnalysis:
    reading: Reading  # with no edit applied
    af_pieces: Arrays  # the AF network's latest answers, which each edit brings up to date


def load_analysis(study: Study) -> LoadedAnalysis:
    return _loaded(study, study.key, study.run)


def store_af_pieces(study: Study, pieces: Arrays) -> None:
    """For the other processes, so that their first edit need not run the whole network."""
    if pieces:
        file = io.BytesIO()
        named: dict[str, Any] = {"format_version": FORMAT_VERSION, **pieces}
        np.savez(file, **named)
        storage.clear_cache(study, "af-*")
        storage.write_cache(study, _file_name(), file.getvalue())


@locked_cache(2)
def _loaded(study: Study, key: uuid.UUID, run: int) -> LoadedAnalysis:
    pieces = {}
    if content := storage.read_cache(study, _file_name()):
        with np.load(io.BytesIO(content)) as file:
            pieces = {name: file[name] for name in file if name != "format_version"}
    return LoadedAnalysis(machine_reading(study), pieces)


def _file_name() -> str:
    return f"af-{digest(FORMAT_VERSION)}.npz"
