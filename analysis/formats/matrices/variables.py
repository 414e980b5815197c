"""Named arrays as a table: the samples are its columns, and scalars and texts describe them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, kind_of, millivolts_per
from analysis.formats.dates import SPREADSHEET_EPOCH, WIDEST_STAMP, is_stamp
from analysis.formats.text.layout import Column, Holds
from analysis.formats.text.preamble import read_preamble
from analysis.formats.text.rows import Table, TableSource
from analysis.formats.text.titles import name_and_unit
from analysis.formats.wording import decoded, listed, tidy

Load = Callable[[], NDArray[Any]]  # a file is mapped anew for each block, to keep memory flat
_FEWEST_SAMPLES = 400  # 8 s at 50 Hz: a shorter array is a parameter, or a list of beats
_MOST_ROWS_AT_ONCE = 1 << 15
_SAYS_NAMES = re.compile(r"(?i)label|lead|chan|ch_?name|sig_?name|names|column|header")
_SAYS_UNITS = re.compile(r"(?i)(?:^|[._])units?$")
_SAYS_SCALE = re.compile(r"(?i)scal|gain|conversion|lsb|factor")


@dataclass(frozen=True, eq=False)
class Series:
    """An array of samples, with time along its longer axis."""

    name: str
    load: Load
    length: int
    channels: tuple[Channel, ...]
    holds: Holds

    def columns(self, first: int, after: int) -> NDArray[Any]:
        values = _time_first(self.load())[first:after].T
        if values.dtype.kind == "M":  # a wall clock with no zone, as a spreadsheet's days are
            return np.asarray((values - np.datetime64(SPREADSHEET_EPOCH)) / np.timedelta64(1, "D"))
        if values.dtype.kind == "m":
            return np.asarray(values / np.timedelta64(1, "s"))
        if values.dtype.kind == "U":
            values = np.strings.encode(values, errors="replace")
        with np.errstate(all="ignore"):
            return np.array(
                values, np.float64 if self.holds is Holds.NUMBERS else f"S{WIDEST_STAMP}"
            )


def series_of(name: str, load: Load, texts: Mapping[str, Sequence[str]]) -> Series:
    """`texts` may hold a name and a unit for each column."""
    array = _time_first(load())
    length, count = array.shape
    limits.check_channel_count(count)
    own, unit = name_and_unit(name)
    names = [f"{own or 'Column'} {n}" for n in range(1, count + 1)] if count > 1 else [own]
    names, units = [each or "Column 1" for each in names], [unit] * count
    for key, values in texts.items():
        values = re.split(r"\s*[,;]\s*", values[0]) if len(values) == 1 else values
        if len(values) == count and _SAYS_UNITS.search(key) and "isi" not in key:
            units = list(values)
        elif len(values) == count and _SAYS_NAMES.search(key.rpartition(".")[2]):
            names = list(values)
    holds = Holds.NUMBERS
    if array.dtype.kind in "Mm":
        names, units = [f"{own} time"] * count, ["days" if array.dtype.kind == "M" else "s"] * count
    elif array.dtype.kind in "SU":
        holds = Holds.STAMPS if is_stamp(_texts(array[0])[0]) else Holds.WORDS
    titles = zip(map(name_and_unit, names), units, strict=True)
    channels = tuple(Channel(tidy(each), its or unit) for (each, its), unit in titles)
    return Series(name, load, length, channels, holds)


def _time_first(array: NDArray[Any]) -> NDArray[Any]:
    matrix = np.atleast_2d(array.squeeze())
    return matrix if matrix.shape[0] >= matrix.shape[1] else matrix.T


def table_of(
    format_name: str, variables: Mapping[str, Load], wanted: Sequence[str] | None
) -> tuple[TableSource, list[Series]]:
    """The arrays that are as long as the ECG, side by side; and the long ones that are not."""
    arrays = {name: _let_go(load()) for name, load in variables.items()}
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "iufMm" and a.size > 1}
    flat = {name: a for name, a in numeric.items() if a.squeeze().ndim <= 2}
    if not flat:
        raise _no_samples(arrays, numeric)
    fewest = min(_FEWEST_SAMPLES, max(max(array.shape) for array in flat.values()))
    long = [name for name, array in flat.items() if max(array.shape) >= fewest]
    words = {name: array for name, array in arrays.items() if array.dtype.kind in "SU"}
    texts = {name: _texts(a) for name, a in words.items() if 0 < a.size <= limits.MOST_CHANNELS}
    scalars = {n: _texts(a) for n, a in arrays.items() if a.size == 1 and a.dtype.kind in "iufMm"}
    owners = {name: _owners(name, long) for name in scalars | texts}

    def describing(name: str) -> dict[str, Sequence[str]]:
        """Among several arrays, a text that belongs to none of them describes only the matrices."""
        return {
            key: values
            for key, values in texts.items()
            if name in owners[key] or (not owners[key] and (len(values) > 1 or len(long) == 1))
        }

    found = [series_of(name, variables[name], describing(name)) for name in long]
    main = max(found, key=lambda series: _preference(series, wanted))
    chosen = [each for each in found if each.length == main.length]
    beside = [name for name, array in words.items() if array.shape == (main.length,)]
    stated = {
        _label(name, main.name, bool(owners[name])): values[0]
        for name, values in (scalars | texts).items()
        if len(values) == 1 and (main.name in owners[name] or not owners[name])
    }
    lines = [f"{label}: {value}" for label, value in stated.items()]
    if "isi" in stated:  # BIOPAC's export gives the interval between samples
        lines.append(f"interval: {stated['isi']} {stated.get('isi_units', 'ms')}")
    table = _table(format_name, [*chosen, *(series_of(n, variables[n], {}) for n in beside)], lines)
    is_scaled = any(_SAYS_SCALE.search(k) and v not in ("1", "1.0") for k, v in stated.items())
    if is_scaled and arrays[main.name].dtype.kind in "iu":  # makers disagree on how to apply it
        titles = [
            replace(each, unit="counts") if millivolts_per(each.unit) else each
            for each in table.titles
        ]
        table = replace(table, titles=titles, preamble=replace(table.preamble, unit=""))
    others = [each for each in found if each.length != main.length]
    return replace(table, holds_only_leads=len(chosen) == 1), others


def _let_go(array: NDArray[Any]) -> NDArray[Any]:
    """A mapped array holds its file open. Of a long one only the shape and the type are kept."""
    is_short = array.size <= limits.MOST_CHANNELS
    return array.copy() if is_short else np.broadcast_to(array.flat[:1].copy(), array.shape)


def _texts(array: NDArray[Any]) -> list[str]:
    if array.dtype.kind == "m":
        return [f"{each / np.timedelta64(1, 's'):.9f} s" for each in array.flat]
    return [tidy(decoded(each) if isinstance(each, bytes) else str(each)) for each in array.flat]


def _table(format_name: str, chosen: Sequence[Series], lines: Sequence[str]) -> TableSource:
    places = [(series, at) for series in chosen for at in range(len(series.channels))]
    limits.check_channel_count(len(places))
    length, step = chosen[0].length, min(limits.BLOCK_SAMPLES // len(places), _MOST_ROWS_AT_ONCE)

    def tables(wanted: Sequence[int]) -> Iterator[tuple[Table, float]]:
        needed = {places[at][0] for at in wanted}
        for first in range(0, length, step):
            after = min(first + step, length)
            read = {series: series.columns(first, after) for series in needed}
            cells = {at: read[places[at][0]][places[at][1]] for at in wanted}
            yield Table(cells, np.zeros(after - first, bool)), after / length

    columns = tuple(Column(series.holds) for series, _ in places)
    titles = [series.channels[at] for series, at in places]
    return TableSource(format_name, columns, titles, read_preamble(lines), tables, length)


def _owners(name: str, series_names: Sequence[str]) -> set[str]:
    """The arrays that a scalar or text is about: "ecg_fs" and "ecg.fs" are about "ecg.data"."""
    if own := {each for each in series_names if name.startswith((f"{each}_", f"{each}."))}:
        return own
    struct = name.rpartition(".")[0]
    return {each for each in series_names if struct and each.startswith(f"{struct}.")}


def _label(name: str, main: str, is_owned: bool) -> str:
    """As a line above a text table would have it. "record.name" is no patient's name."""
    parts = name.removeprefix(f"{main}_").split(".")
    return parts[-1] if is_owned and parts[-1].casefold() != "name" else " ".join(parts[-2:])


def _preference(series: Series, wanted: Sequence[str] | None) -> tuple[bool, bool, bool, int]:
    names = {channel.name.casefold() for channel in series.channels}
    kinds = {kind_of(channel) for channel in series.channels}
    is_wanted = any(name.strip().casefold() in names for name in wanted or ())
    in_volts = any(millivolts_per(channel.unit) for channel in series.channels)
    return is_wanted, Kind.ECG in kinds, Kind.UNKNOWN in kinds or in_volts, series.length


def _no_samples(arrays: Mapping[str, NDArray[Any]], numeric: Mapping[str, Any]) -> InputError:
    if numeric:
        shape = max((array.shape for array in numeric.values()), key=math.prod)
        return InputError(
            f"The array has the shape {' × '.join(map(str, shape))}, and may hold many recordings. "
            "Supply each as a vector, or as a matrix of samples and leads."
        )
    held = listed(
        [f"{name or 'an array'} ({a.size} of {a.dtype.name})" for name, a in arrays.items()]
    )
    return InputError(
        f"There is no array of real numbers{f', only: {held}' if held else ''}. "
        "Supply the samples as a vector, or as a matrix of samples and leads."
    )
