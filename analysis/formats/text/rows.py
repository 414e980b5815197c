"""The cells of a text table as arrays."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags, Floats
from analysis.formats.channels import Channel
from analysis.formats.dates import WIDEST_STAMP
from analysis.formats.text.layout import SPACES, Column, Holds, Layout, is_comment
from analysis.formats.text.lines import Pieces
from analysis.formats.text.numbers import is_no_value
from analysis.formats.text.preamble import Preamble

_FEWEST_BLANKS = 8  # so many empty lines together are missing samples, and fewer are spacing
_BLANK_RUN = re.compile(rf"\n{{{_FEWEST_BLANKS},}}")
_MAYBE_COMMENT = re.compile(r"\n[ \t]*[#%/].*")
_UNCLOSED_QUOTE = re.compile(r'(?m)^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"[^"\n]*+$')


@dataclass(frozen=True, eq=False)
class Table:
    cells: dict[int, NDArray[Any]]  # by column: float64, or bytes where it holds no numbers
    garbled: Flags  # rows with a cell that is neither a number nor a way of saying "none"

    def numbers(self, columns: Sequence[int]) -> Floats:
        values = np.stack([self.cells[at] for at in columns]).T
        values[~(np.abs(values) < 1e30)] = np.nan
        return values

    def rows(self, kept: Flags) -> "Table":
        return Table({at: cells[kept] for at, cells in self.cells.items()}, self.garbled[kept])

    def joined_text(self, columns: Sequence[int]) -> NDArray[np.bytes_]:
        parts = [np.strings.strip(self.cells[at], b"\"' ") for at in columns]
        return reduce(lambda left, right: np.strings.add(np.strings.add(left, b" "), right), parts)


@dataclass(frozen=True)
class TableSource:
    format_name: str
    columns: tuple[Column, ...]
    titles: Sequence[Channel]
    preamble: Preamble
    tables: Callable[[Sequence[int]], Iterator[tuple[Table, float]]]  # these columns, in pieces
    rows: int | None = None  # where it is known without reading them
    holds_only_leads: bool = False


def is_blank_row(values: Floats) -> Flags:
    return np.asarray(reduce(np.logical_and, np.isnan(values).T))  # all() is slow on a short axis


def body_pieces(pieces: Pieces, layout: Layout) -> Iterator[tuple[str, float]]:
    """The text from the first row on."""
    to_skip = len(layout.preamble)
    for text, share in pieces():
        if to_skip:
            *skipped, text = text.split("\n", to_skip)
            to_skip -= len(skipped)
        if text:
            yield text, share


def parse_rows(text: str, layout: Layout, wanted: Sequence[int]) -> Table:
    import pandas  # slow to import, and no other format needs it

    separator, columns = layout.splitter.separator, layout.columns
    numeric = [at for at in wanted if columns[at].holds is Holds.NUMBERS]
    kinds: dict[int, Any] = {at: np.dtype(f"S{WIDEST_STAMP}") for at in wanted if at not in numeric}
    kinds |= {at: object for at in numeric if columns[at].style.is_grouped}
    has_commas = separator != "," and any(columns[at].style.decimal_mark == "," for at in numeric)
    titles = separator.join(map(str, range(len(columns))))  # so that short rows are filled up
    frame = pandas.read_csv(
        io.BytesIO((titles + _plain(f"\n{text}", layout)).encode()),
        sep=r"\s+" if separator == SPACES else separator,
        decimal="," if has_commas else ".",
        usecols=wanted,
        dtype=kinds,
        index_col=False,
        quoting=csv.QUOTE_MINIMAL if layout.splitter.minds_quotes else csv.QUOTE_NONE,
        skipinitialspace=True,
        keep_default_na=False,
        na_values={at: ["", "nan", "NaN"] for at in numeric},
        low_memory=False,
    )
    cells, garbled = {}, np.zeros(len(frame), bool)
    for at in wanted:
        values = frame[str(at)].to_numpy()
        if at in numeric and values.dtype.kind not in "iuf":
            values, is_garbled = _numbers(values.astype(f"U{WIDEST_STAMP}"), columns[at])
            garbled |= is_garbled
        cells[at] = np.asarray(values, float if at in numeric else kinds[at])
    return Table(cells, garbled)


def _plain(text: str, layout: Layout) -> str:
    """Without comments and idle quotes, and with a mark on each empty line that is a sample."""
    if "#" in text or "%" in text or ("/" in text and "//" in text):
        text = _MAYBE_COMMENT.sub(lambda line: "" if is_comment(line[0]) else line[0], text)
    if '"' in text and layout.splitter.minds_quotes:
        text = _UNCLOSED_QUOTE.sub(lambda line: line[0].replace('"', ""), text)
    elif '"' in text:
        text = re.sub(r'\n""(?=\n)', "\nnan", text).replace('"', "")
    if "\n" * _FEWEST_BLANKS in text:
        text = _BLANK_RUN.sub(lambda run: "\nnan" * (len(run[0]) - 1) + "\n", text)
    return text


def _numbers(texts: NDArray[np.str_], column: Column) -> tuple[Floats, Flags]:
    """Of a column that pandas cannot read; and which of its cells are garbled."""
    distinct, places = np.unique(texts, return_inverse=True)
    values = np.array([column.style.value(cell) for cell in distinct.tolist()], float)
    is_garbled = np.isnan(values)
    is_garbled[is_garbled] = [not is_no_value(cell) for cell in distinct[is_garbled].tolist()]
    return values[places], is_garbled[places]
