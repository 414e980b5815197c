"""Rows that each hold many samples of one lead, unfolded to one sample to a row."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from analysis.common.arrays import Floats

Unfold = Callable[[str], Iterable[str]]  # from a line to its rows

_FEWEST_SAMPLES = 4
_MOST_LEADING_CELLS = 3
_LONGEST_REPEATED = 160  # characters around a packet, which each of its samples gets a copy of
_JUDGED_CELLS = 20_000
_LIST = re.compile(r'"?\[([-+\d.,;eE ]{7,}+)\]"?')


def find_unfolding(head: str) -> Unfold | None:
    """None for a table that has one sample of each lead to a row."""
    lines = head.split("\n", 400)[:-1]
    body = lines[len(lines) // 4 :] if len(lines) > 2 else lines[-1:]
    if body and sum(bool(_LIST.search(line)) for line in body) > 0.9 * len(body):
        return _unfold_list
    for separator in ";\t,":
        if (leading := _leading_cells(body, separator)) is not None:
            return partial(_unfold_cells, separator, leading)
    return None


def _unfold_list(line: str) -> Iterable[str]:
    found = _LIST.search(line)
    if not found or len(line) - len(found[0]) > _LONGEST_REPEATED:
        return [line]
    before, after = line[: found.start()], line[found.end() :]
    return (f"{before}{sample}{after}" for sample in re.findall(r"[^,; ]+", found[1]))


def _unfold_cells(separator: str, leading: int, line: str) -> list[str]:
    cells = _cells(line, separator)
    before = "".join(cell + separator for cell in cells[:leading])
    if len(cells) <= leading or len(before) > _LONGEST_REPEATED:
        return [line]
    is_titles = bool(re.match(r"\s*[^\W\d]", cells[leading]))
    return [before + cell for cell in cells[leading : leading + 1 if is_titles else None]]


def _cells(line: str, separator: str) -> list[str]:
    return line.replace('"', "").rstrip(f"{separator} ").split(separator)


def _leading_cells(lines: list[str], separator: str) -> int | None:
    """How many cells come before the packet, if the rows end in one."""
    if len(lines) < 6:
        return None
    width = len(_cells(lines[0], separator))
    rows = [_cells(line, separator) for line in lines[: max(_JUDGED_CELLS // width, 6)]]
    for leading in range(min(_MOST_LEADING_CELLS, width - _FEWEST_SAMPLES) + 1):
        with suppress(ValueError):
            if _runs_on(np.array([row[leading:] for row in rows], float)):
                return leading
    return None


def _runs_on(table: Floats) -> bool:
    """Whether each row takes up where the last left off. Leads run down their columns instead."""
    if not (np.abs(table) < 1e15).all():
        return False
    along = np.abs(np.diff(table, axis=1)).mean(axis=0)
    over_the_end = np.abs(table[1:, 0] - table[:-1, -1]).mean()
    down = np.abs(np.diff(table, axis=0)).mean()
    return bool(along.min() > 0 and max(along.mean(), over_the_end, along[0]) < 0.7 * down)
