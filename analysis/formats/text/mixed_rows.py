"""A table whose rows belong to several signals, with a column that says which."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Flags
from analysis.errors import InputError
from analysis.formats.channels import SAYS_OTHER_SENSOR, Channel, Kind, kind_of, millivolts_per
from analysis.formats.text.layout import Holds
from analysis.formats.text.rows import Table, TableSource
from analysis.formats.wording import decoded, listed, tidy

_SAYS_WHICH = (
    r"(?i)(?:\w*type|source|sensor|kind|stream|metric|unit|lead|ch(?:annel)?|kanal|signal)"
)
_SAYS_WHICH += r"[\W_]?(?:id|name|no)?"
_MOST_SIGNALS = 15
_FEWEST_TURNS = 8


def only_ecg_rows(source: TableSource, head: Table) -> tuple[TableSource, Table, list[str]]:
    """The table and its head without the rows of other signals, and the names of those."""
    for at, cells in head.cells.items():
        is_titled = re.fullmatch(_SAYS_WHICH, source.titles[at].name)
        is_words = source.columns[at].holds is Holds.WORDS
        if len(head.cells) < 2 or not (is_titled or is_words):
            continue
        tags, counts = np.unique(cells, return_counts=True)
        if len(tags) > _MOST_SIGNALS or np.sum(cells[1:] != cells[:-1]) < _FEWEST_TURNS:
            continue
        rows = {name: count for name, count in zip(map(_name, tags), counts, strict=True) if name}
        others = [name for name in rows if SAYS_OTHER_SENSOR.search(name)]
        if len(rows) < 2 or not (is_titled or others):
            continue
        ecg = [name for name in rows if kind_of(Channel(name)) is Kind.ECG or millivolts_per(name)]
        rest = {name: count for name, count in rows.items() if name not in others}
        # With no name to go by, the ECG has far more rows than heart rates have.
        main = ecg or [name for name, count in rest.items() if 10 * count > max(rest.values())]
        if len(main) > 1:
            raise InputError(
                f"The rows take turns among several signals: {listed(main)}. "
                "Export one column for each lead."
            )
        if main:
            kept = _with_rows_of(source, at, main[0], says_ecg=bool(ecg))
            return kept, head.rows(_is_of(cells, main[0])), [n for n in rows if n != main[0]]
    return source, head, []


def _name(tag: Any) -> str:
    return (
        tidy(decoded(tag)).strip("' ") if isinstance(tag, bytes) else f"{tag:g}".replace("nan", "")
    )


def _is_of(cells: NDArray[Any], main: str) -> Flags:
    tags, places = np.unique(cells, return_inverse=True)
    return np.array([_name(tag) in (main, "") for tag in tags], bool)[places]


def _with_rows_of(source: TableSource, at: int, main: str, says_ecg: bool) -> TableSource:
    def tables(wanted: Sequence[int]) -> Iterator[tuple[Table, float]]:
        for table, share in source.tables(sorted({at, *wanted})):
            yield table.rows(_is_of(table.cells[at], main)), share

    unit = main if millivolts_per(main) else source.preamble.unit
    preamble = replace(source.preamble, unit=unit, says_ecg=says_ecg or source.preamble.says_ecg)
    return replace(source, tables=tables, rows=None, preamble=preamble)
