"""A table whose rows belong to several signals, with a column that says which."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags
from analysis.errors import InputError
from analysis.formats import channels
from analysis.formats.channels import SAYS_ECG, SAYS_OTHER_SENSOR, Channel, Kind, kind_of
from analysis.formats.text.layout import Holds
from analysis.formats.text.rows import Table, TableSource
from analysis.formats.wording import decoded, folded, listed, tidy

_WHICH = r"\w*type|source|sensor|kind|stream|metric|unit|lead|ch(?:annel)?|kanal|signal"
_SAYS_WHICH = re.compile(rf"(?i)(?:{_WHICH})[\W_]?(?:id|name|no)?")
_MOST_SIGNALS = 15
_FEWEST_TURNS = 8


def only_ecg_rows(source: TableSource, head: Table) -> tuple[TableSource, Table, list[str]]:
    """The table and its head without the rows of other signals, and the names of those."""
    has_lead = any(kind_of(title) is Kind.ECG for title in source.titles)
    for at, cells in head.cells.items():
        is_titled = _SAYS_WHICH.fullmatch(source.titles[at].name)
        if len(head.cells) < 2 or not (is_titled or source.columns[at].holds is Holds.WORDS):
            continue
        tags, counts = np.unique(cells, return_counts=True)
        if len(tags) > _MOST_SIGNALS or (turns := np.sum(cells[1:] != cells[:-1])) < _FEWEST_TURNS:
            continue
        rows = {name: count for name, count in zip(map(_name, tags), counts, strict=True) if name}
        rest = {name: count for name, count in rows.items() if not SAYS_OTHER_SENSOR.search(name)}
        if len(rows) < 2 or not (is_titled or len(rest) < len(rows)):
            continue
        ecg = [n for n in rest if kind_of(Channel(n)) is Kind.ECG or channels.millivolts_per(n)]
        ecg = [] if ecg == ["V"] else ecg  # alone, it may label ventricular beats
        most = max((rest[name] for name in ecg or rest), default=0)
        main = [name for name in ecg or rest if 10 * rest[name] > most]  # heart rates are far fewer
        if len(main) > 1 and (ecg or turns > len(cells) / 5):
            raise InputError(
                f"The rows take turns among several signals: {listed(main)}. "
                "Export one column for each lead."
            )
        if len(main) == 1 and (ecg or not has_lead):  # beside a lead, other tags label its beats
            kept = _with_rows_of(source, at, main[0], says_ecg=bool(ecg))
            others = [name for name in rows if not _is_same(name, main[0])]
            return kept, head.rows(_is_of(cells, main[0])), others
    return source, head, []


def _name(tag: Any) -> str:
    return tidy(decoded(tag)) if isinstance(tag, bytes) else f"{tag:g}".replace("nan", "")


def _is_same(name: str, main: str) -> bool:
    is_respelled = SAYS_ECG.search(main) and kind_of(Channel(name)) is Kind.ECG
    return bool(is_respelled) or folded(name) in (folded(main), "")


def _is_of(cells: NDArray[Any], main: str) -> Flags:
    tags, places = np.unique(cells, return_inverse=True)
    return np.array([_is_same(_name(tag), main) for tag in tags], bool)[places]


def _with_rows_of(source: TableSource, at: int, main: str, says_ecg: bool) -> TableSource:
    def tables(wanted: Sequence[int]) -> Iterator[tuple[Table, float]]:
        for table, share in source.tables(sorted({at, *wanted})):
            yield table.rows(_is_of(table.cells[at], main)), share

    unit = main if channels.millivolts_per(main) else source.preamble.unit
    preamble = replace(source.preamble, unit=unit, says_ecg=says_ecg or source.preamble.says_ecg)
    return replace(source, tables=tables, rows=None, preamble=preamble)
