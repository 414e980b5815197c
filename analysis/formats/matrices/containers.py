"""The variables of a MATLAB or HDF5 file, saved as .npy files. This runs in a child process.

SciPy reads MATLAB's versions 4 to 7. Version 7.3 is HDF5, which h5py streams. A struct's fields,
and the members and attributes of a group, are named "outer.inner".
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.conversion import Converted

_DEEPEST_STRUCT = 8
_HDF5_VERSIONS = (b"\0\2IM", b"\2\0MI")
Variables = Iterator[tuple[str, Any]]  # each an array or an HDF5 dataset; None if it is neither


def save_matlab(path: Path, folder: Path) -> Converted:
    with path.open("rb") as file:
        is_hdf5 = file.read(128)[124:] in _HDF5_VERSIONS
    return (
        save_hdf5(path, folder) if is_hdf5 else save_arrays(_classic_variables(path), path, folder)
    )


def save_hdf5(path: Path, folder: Path) -> Converted:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return save_arrays(_in_node("", file, 0), path, folder)


def save_arrays(variables: Variables, path: Path, folder: Path) -> Converted:
    saved: Converted = {}
    total_bytes = 0
    for name, array in variables:
        limits.check_variable_count(len(saved) + 1)
        saved[name] = ""
        if array is not None:
            total_bytes += math.prod(array.shape) * array.dtype.itemsize
            limits.check_expansion(total_bytes, path.stat().st_size)
            saved[name] = f"{len(saved)}.npy"
            _save(array, folder / saved[name])
    return saved


def _save(array: Any, path: Path) -> None:
    """A piece at a time along the longest axis, which is made the first."""
    axis = int(np.argmax(array.shape))
    shape = (array.shape[axis], *np.delete(array.shape, axis).tolist())
    header = {
        "descr": np.lib.format.dtype_to_descr(array.dtype),
        "fortran_order": False,
        "shape": shape,
    }
    step = max(limits.BLOCK_SAMPLES // max(math.prod(shape[1:]), 1), 1)
    if chunks := getattr(array, "chunks", None):
        step = max(step // chunks[axis], 1) * chunks[axis]  # so that none is unpacked twice
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for first in range(0, shape[0], step):
            piece = array[(slice(None),) * axis + (slice(first, first + step),)]
            file.write(np.moveaxis(piece, axis, 0).tobytes())


def _classic_variables(path: Path) -> Variables:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        variables = loadmat(file)
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _flattened(name, value, 0)


def _flattened(name: str, value: Any, depth: int) -> Variables:
    if type(value) is not np.ndarray or depth > _DEEPEST_STRUCT:
        yield name, None  # a sparse matrix, a function, or an object such as a table
    elif value.dtype.names:
        for number, item in enumerate(value.flat, 1):
            prefix = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _flattened(f"{prefix}.{field}", item[field], depth + 1)
    elif value.dtype.kind == "O":
        yield from _cells(name, [_flattened("", each, depth + 1) for each in value.flat])
    elif value.size:
        yield name, value if value.dtype.kind in "iufU" else None


def _cells(name: str, contents: list[Variables]) -> Variables:
    """A cell array of texts is one variable, such as the leads' names."""
    limits.check_variable_count(len(contents))
    found = [
        (f"{name}{{{number}}}{inner}", value)
        for number, variables in enumerate(contents, 1)
        for inner, value in variables
    ]
    if found and all(value is not None and value.dtype.kind == "U" for _, value in found):
        yield name, np.concatenate([value.ravel() for _, value in found])
    else:
        yield from found


def _in_node(name: str, node: Any, depth: int) -> Variables:
    import h5py

    attributes = node.attrs
    if (
        "MATLAB_object_decode" in attributes
        or "MATLAB_sparse" in attributes
        or depth > _DEEPEST_STRUCT
    ):
        yield name, None
        return
    for key in attributes:
        if (
            not key.startswith(("MATLAB_", "_"))
            and (value := plain_array(attributes[key])) is not None
        ):
            yield f"{name}.{key}".lstrip("."), value
    if isinstance(node, h5py.Group):
        for key in node:  # MATLAB keeps the contents of cells and objects under "#"
            link = node.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise _refers_elsewhere()
            if isinstance(link, h5py.HardLink) and not key.startswith("#"):
                yield from _in_node(f"{name}.{key}".lstrip("."), node[key], depth + 1)
    elif not isinstance(node, h5py.Dataset) or "MATLAB_empty" in attributes or not node.size:
        return
    elif node.external or node.is_virtual:
        raise _refers_elsewhere()
    elif h5py.check_ref_dtype(node.dtype):
        limits.check_variable_count(node.size)
        cells = np.ravel(node[()])
        yield from _cells(name, [_in_node("", node.file[each], depth + 1) for each in cells])
    elif attributes.get("MATLAB_class") in (b"char", "char"):
        rows = np.atleast_2d(node[()].T).astype("<u2")  # HDF5 holds MATLAB's axes reversed
        yield name, np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
    else:
        yield name, node if node.shape and not node.dtype.hasobject else plain_array(node[()])


def plain_array(value: Any) -> Any:
    """An array of numbers or of texts, with NaN for each None; None for anything else."""
    for kind in (None, float):
        with suppress(ValueError, TypeError, OverflowError):
            array = np.array(np.atleast_1d(value).tolist(), kind)
            if value is not None and array.size and array.dtype.kind in "iufSU":
                return array
    return None


def _refers_elsewhere() -> InputError:
    return InputError(
        "The file has links in place of values, which are not followed. "
        "Save the samples in the file itself."
    )
