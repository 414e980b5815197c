"""A JSON document. Its lists of objects are read as JSON lines, and its arrays as variables."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import SAYS_ECG
from analysis.formats.conversion import Converted, converted
from analysis.formats.json_lines import open_lines
from analysis.formats.matrices.containers import plain_array, save_arrays
from analysis.formats.matrices.record import open_variables
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Recording
from analysis.formats.source import Source
from analysis.formats.text.lines import open_decoded

_LINES = "lines.jsonl"
_NAMES_A_LEAD = re.compile(r"(?i)name|label|lead|channel|type")
_LEAST_LEAD_CHARACTERS = 1000


def open_document(source: Source, options: ReadOptions) -> Recording:
    files = converted(save_document, source, "JSON document")
    if lines := files.get(_LINES):
        return open_lines(replace(source, path=lines), options, "JSON")
    return open_variables("JSON", source, files, options)


def save_document(path: Path, folder: Path) -> Converted:
    """Runs in the child process, which holds the whole document in memory."""
    with open_decoded(path) as file:
        values = dict(_leaves("", json.loads(file.read().lstrip("\ufeff").rstrip("\0"))))
    if values.get("software", "") and "triage.colour" in values:
        raise InputError("The file holds Holter's findings. Supply the recording itself.")
    sizes = {name: len(str(value)) for name, value in values.items() if isinstance(value, list)}
    least = max(sizes.values(), default=0) / 20  # less is no signal, whatever it is called
    ranked = sorted(sizes, key=lambda n: (sizes[n] < least or not SAYS_ECG.search(n), -sizes[n]))
    if not ranked or not _are_objects(values[ranked[0]]):
        arrays = ((name, plain_array(value)) for name, value in values.items())
        return save_arrays((each for each in arrays if each[1] is not None), path, folder)
    notes = {name: value for name, value in values.items() if name not in sizes}
    with (folder / _LINES).open("w") as out:
        print(json.dumps({"kind": "notes"} | notes), file=out)
        for name in filter(lambda name: _are_objects(values[name]), ranked):
            out.writelines(json.dumps({name: each}) + "\n" for each in values[name])
    return {_LINES: _LINES}


def _are_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(e, dict) for e in value)


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if _are_objects(value) and len(value) <= limits.MOST_CHANNELS:
        value = _by_name(value) or (value[0] if len(value) == 1 else value)
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{path}.{key}".lstrip("."), inner)
    else:
        yield path, value


def _by_name(objects: list[dict[str, Any]]) -> dict[str, Any]:
    """Long objects with names of their own are leads or sensors side by side, and no packets."""
    for key in filter(_NAMES_A_LEAD.search, objects[0]):
        named = {str(each.get(key)): each for each in objects}
        if len(named) == len(objects) and len(str(objects)) > _LEAST_LEAD_CHARACTERS * len(objects):
            return named
    return {}
