"""An array in memory, or the arrays of a file, as a Recording. Nothing is ever unpickled."""

import tokenize
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.archives import Unpacker
from analysis.formats.channels import Channel, Kind, kind_of, millivolts_per
from analysis.formats.conversion import converted
from analysis.formats.format_table import Format, head_of
from analysis.formats.matrices.containers import save_hdf5, save_matlab
from analysis.formats.matrices.variables import Load, table_of
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Recording
from analysis.formats.source import Source
from analysis.formats.text.table import open_table
from analysis.formats.wording import listed, tidy


def open_array(
    samples: ArrayLike, rate_hz: float, lead_names: Sequence[str] | None, unit: str, name: str
) -> Recording:
    """Every column is a lead, since the caller chose them."""
    try:
        array = np.asanyarray(samples)
    except ValueError:
        raise InputError("The leads differ in length. Pad the shorter with NaN.") from None
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(array), np.nan, array.data)
    if unit and not millivolts_per(unit):
        raise InputError(f"“{tidy(unit)}” is no unit of voltage. Give mV, uV or V.")
    table, _ = table_of("array", {"": partial(np.asarray, array)}, None)
    count = len(table.titles)
    names = [lead_names] if isinstance(lead_names, str) else lead_names
    if names is not None and len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} leads. Give one for each.")
    names = names or [f"Lead {number}" for number in range(1, count + 1)]
    titles = [Channel(str(each), unit, is_ecg=True) for each in names]
    return open_table(name, replace(table, titles=titles), ReadOptions(rate_hz))


def open_numpy(source: Source, options: ReadOptions) -> Recording:
    if head_of(source.path).startswith(b"\x93NUMPY"):
        return open_variables("NumPy", source, {"": source.path}, options)
    unpacked = Unpacker(source.new_folder()).unpack(source.path, Format.ZIP, 0)
    files = {each.name.stem: each.path for each in unpacked}
    return open_variables("NumPy", source, files, options)


def open_hdf5(source: Source, options: ReadOptions) -> Recording:
    return open_variables("HDF5", source, converted(save_hdf5, source, "HDF5 file"), options)


def open_matlab(source: Source, options: ReadOptions) -> Recording:
    files = converted(save_matlab, source, "MATLAB file")
    if list(files) == ["val"] and options.rate_hz is None:
        header = tidy(f"{source.path.stem}.hea")
        fact = f"The file holds the samples of a WFDB record, and {header} their rate and units"
        raise NeedsAnswer(f"{fact}. Supply both.", Missing.FILE, [header])
    if {"datastart", "dataend"} <= files.keys():
        raise InputError(
            "The file is LabChart's MATLAB export, which joins its channels and blocks end to "
            "end. Export it from LabChart as text or EDF."
        )
    return open_variables("MATLAB", source, files, options)


def open_variables(
    format_name: str, source: Source, files: Mapping[str, Path | None], options: ReadOptions
) -> Recording:
    """`files` has a .npy file for each variable that could be saved as one."""
    variables: dict[str, Load] = {}
    unread = []
    for name, path in files.items():
        own = _variables_in(name, path) if path else {}
        variables |= own
        unread += [] if own else [name or "the array"]
        limits.check_variable_count(len(variables))
    if unread and not any(load().size > 1 for load in variables.values()):
        raise InputError(
            "The file holds no array of real numbers. Tables, pickled objects, and sparse or "
            f"complex matrices are not read: {listed(unread)}. Save the samples as a plain matrix."
        )
    table, other_series = table_of(format_name, variables, options.leads)
    recording = open_table(source.name, table, options)
    others = [channel for series in other_series for channel in series.channels]
    left_out = [each.name for each in others if kind_of(each) is not Kind.OTHER] + list(unread)
    warnings = [f"Variables left out: {listed(left_out)}."] if left_out else []
    return recording.noting([] if options.leads else warnings, [each.name for each in others])


def _variables_in(name: str, path: Path) -> dict[str, Load]:
    """The array; or each of its fields, if it has them. None if it is pickled."""
    try:
        fields = _mapped(path).dtype.names
    except (ValueError, OverflowError, TypeError, SyntaxError, tokenize.TokenError) as error:
        if "Python objects" in str(error):
            return {}
        raise InputError(
            "The NumPy file is damaged, or holds fewer values than its header states. "
            "Copy or save it again."
        ) from None
    named = {f"{name}.{each}".lstrip("."): each for each in fields} if fields else {name: ""}
    return {key: partial(_mapped, path, field) for key, field in named.items()}


def _mapped(path: Path, field: str = "") -> NDArray[Any]:
    with warnings.catch_warnings(action="ignore"):
        array = np.lib.format.open_memmap(path, "r")
    return np.asarray(array[field] if field else array)
