"""Where a text file's table begins, and how its rows divide into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, kind_of
from analysis.formats.dates import is_stamp, possible_dates
from analysis.formats.format_table import EXPORT
from analysis.formats.text.instruments import is_count_row
from analysis.formats.text.numbers import Style, is_no_value, is_number, style_of, unit_in
from analysis.formats.wording import listed

SPACES = " "
NO_SEPARATOR = "\x1f"
_MOST_PREAMBLE_LINES = 5000
_SAMPLED_CELLS = 12_000
_SAMPLED_LINES = 400
_FEWEST_MARKS = 8  # a line or a cell with no digit that comes so often marks a missing sample


class Holds(Enum):
    NUMBERS = auto()
    STAMPS = auto()
    DATES = auto()
    HALF_DAYS = auto()  # AM and PM, parted from their clock by a space
    WORDS = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class Column:
    holds: Holds
    style: Style = Style()  # noqa: RUF009 (frozen)
    unit: str = ""  # if its cells carry one
    mark: str = ""  # a word that often stands in place of a number, as for "lead off"


@dataclass(frozen=True)
class Splitter:
    separator: str
    minds_quotes: bool = False  # some cell has the separator inside its quotes

    def cells(self, line: str) -> list[str]:
        if not self.minds_quotes:
            text = line.replace('"', "")
            return text.split() if self.separator == SPACES else text.split(self.separator)
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            return []


@dataclass(frozen=True)
class Layout:
    splitter: Splitter
    columns: tuple[Column, ...]
    preamble: tuple[str, ...]  # every line above the first row


def find_layout(head: str) -> Layout:
    lines = head.split("\n", 200_000)[:-1]
    filled = [line for line in lines if line.strip(' \t,;|"') and not is_comment(line)]
    wordy = Counter(line for line in filled[:_MOST_PREAMBLE_LINES] if not re.search(r"\d", line))
    marks = {line for line, count in wordy.items() if count >= _FEWEST_MARKS}
    filled = [line for line in filled if line not in marks]
    body = filled[min(len(filled) // 4, _MOST_PREAMBLE_LINES) : len(filled) - len(filled) // 20]
    # A prime stride, so that it cannot fall in step with a pattern in the rows.
    splitter = _splitter(body[:: 1 if len(body) < 7 * _SAMPLED_LINES else 7][:_SAMPLED_LINES], body)
    width = len(splitter.cells(body[0])) if body else 0
    limits.check_channel_count(width)
    stride = len(body) * max(width, 1) // _SAMPLED_CELLS | 1
    # A rising column shows only in its first rows that its "1,000" follows "996".
    early = [splitter.cells(line) for line in filled[: _SAMPLED_CELLS // 20 // max(width, 1)]]
    columns = _columns([splitter.cells(line) for line in body[::stride]], early)
    if any(column.holds in (Holds.NUMBERS, Holds.STAMPS) for column in columns):
        first = _first_row(lines[:_MOST_PREAMBLE_LINES], splitter, columns, marks)
        if first is not None:
            first += is_count_row(lines[:first], lines[first])
            columns = _titled(columns, splitter, lines[:first])
            if any(column.holds is Holds.NUMBERS for column in columns):
                return Layout(splitter, columns, tuple(lines[:first]))
    titles = re.split(r"[,;\t|]", filled[-1][:4000]) if 0 < len(filled) < 100 else []
    if any(_is_lead(title) and len(title.split()) < 4 and ":" not in title for title in titles):
        raise empty_columns([title.strip('" ') for title in titles if _is_lead(title)])
    raise InputError(f"The file is text, but has no table of samples. {EXPORT}")


def empty_columns(names: Sequence[str]) -> InputError:
    return InputError(
        f"The column {listed(names)} is empty: no row has a value in it. "
        "Check that the ECG was recorded, and export it again."
    )


def _is_lead(title: str) -> bool:
    return kind_of(Channel(re.sub(r"[(\[].*", "", title[:200]).strip('" '))) is Kind.ECG


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//")) and not is_no_value(line)


def _splitter(lines: Sequence[str], body: Sequence[str]) -> Splitter:
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    separator = NO_SEPARATOR
    for mark in ";\t|, ":
        if sum(mark in line.strip(" ") for line in unquoted) > 0.6 * len(lines):
            if (
                mark == ","
                and not any('"' in line for line in lines)
                and _commas_are_decimal(lines, body)
            ):
                continue
            separator = mark
            break
    if separator == SPACES and all(is_number(line) for line in lines):
        digits = Counter(len(line.split()) for line in lines)
        separator = NO_SEPARATOR if len(digits) > 1 else SPACES  # spaces between thousands
    inside = (cell for line in lines for cell in re.findall(r'"([^"]*)"', line))
    splitter = Splitter(separator, any(separator in cell for cell in inside))
    if separator == NO_SEPARATOR and any(re.fullmatch(r'"[^"]*"', line.strip()) for line in lines):
        # A spreadsheet that took each whole row for one cell has quoted it.
        opened = [line.replace('"', "") for line in lines]
        return Splitter(
            _splitter(opened, [line.replace('"', "") for line in body[:2000]]).separator
        )
    return splitter


def _commas_are_decimal(lines: Sequence[str], body: Sequence[str]) -> bool:
    spaced = [line.split() for line in lines]
    if _mostly([len(cells) > 1 and _are_cells(cells) for cells in spaced]):
        return True
    if not _mostly([len(cells) == 1 and is_number(cells[0]) for cells in spaced]):
        return False
    # "215,145" is one number, or two. Two show themselves by each making sense as a series.
    pairs = [re.fullmatch(r"([-+]?\d{1,20}),(\d{1,20})", line.strip()) for line in body[:2000]]
    whole = [pair for pair in pairs if pair]
    if len(whole) < 0.98 * len(pairs):
        return not any("." in line for line in lines) and max(line.count(",") for line in lines) < 2
    if any(pair[1] == "-0" or re.match(r"0\d", pair[2]) for pair in whole):
        return True
    first, second = np.array([[float(pair[1]), float(pair[2])] for pair in whole]).T
    counts_up = np.mean(np.diff(first) >= 0) > 0.99 and len(set(first)) > 3
    is_smooth = np.abs(np.diff(second)).mean() < 0.5 * np.abs(second - second.mean()).mean()
    return not (counts_up or (is_smooth and len(set(first)) > 3))


def _are_cells(cells: Sequence[str]) -> bool:
    if not is_number(cells[-1]) or any(cell[0] == "," or cell[-1] == "," for cell in cells):
        return False
    return all(cell.count(",") < 2 for cell in cells)


def _mostly(facts: Sequence[bool]) -> bool:
    return sum(facts) > 0.9 * len(facts)


def _columns(rows: Sequence[Sequence[str]], early: Sequence[Sequence[str]]) -> tuple[Column, ...]:
    widths = sorted(map(len, rows))
    width = widths[len(widths) * 9 // 10] if widths else 0
    limits.check_channel_count(width)
    early = [row for row in early if len(row) == width and all(map(_is_value, row))]
    return tuple(
        _column([row[at] for row in [*rows, *early] if at < len(row)]) for at in range(width)
    )


def _titled(
    columns: Sequence[Column], splitter: Splitter, preamble: Sequence[str]
) -> tuple[Column, ...]:
    """Without empty columns at the right. A lead that is blank at first may be filled later."""
    kept = list(columns)
    for line in preamble[-2:]:
        if len(titles := splitter.cells(line)) == len(kept):
            for at, title in enumerate(titles):
                # So may the only column that there is beside the times.
                is_last_of_two = at == len(kept) - 1 == 1 and title.strip('" ')
                is_marked = kept[at].holds is Holds.WORDS and kept[at].mark and _is_lead(title)
                is_blank = kept[at].holds is Holds.NOTHING and (_is_lead(title) or is_last_of_two)
                if is_marked or is_blank:
                    kept[at] = replace(kept[at], holds=Holds.NUMBERS)
    while kept[-1].holds is Holds.NOTHING:
        kept.pop()
    return tuple(kept)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_no_value(cell)


def _column(cells: Sequence[str]) -> Column:
    filled = [cell for cell in cells if not is_no_value(cell)]
    if not filled:
        return Column(Holds.NOTHING)
    word, count = Counter(filled).most_common(1)[0]
    mark = word if count >= _FEWEST_MARKS and not re.search(r"\d", word) else ""
    if mark and sum(map(is_number, set(filled))) >= _FEWEST_MARKS:
        filled = [cell for cell in filled if cell != mark]
    few = filled[:: len(filled) // 50 + 1]
    for holds, test in [
        (Holds.STAMPS, is_stamp),
        (Holds.NUMBERS, is_number),
        (Holds.DATES, possible_dates),
        (Holds.HALF_DAYS, lambda cell: cell.strip().upper() in ("AM", "PM")),
    ]:
        if sum(bool(test(cell[:200])) for cell in few) > 0.6 * len(few):
            if holds is Holds.NUMBERS:
                style = style_of(list(filter(is_number, filled)))
                return Column(holds, style, unit_in(few[0]), mark)
            return Column(holds)
    return Column(Holds.WORDS, mark=mark)


def _first_row(
    lines: Sequence[str], splitter: Splitter, columns: Sequence[Column], marks: set[str]
) -> int | None:
    """The first of five lines in a row that all fit the columns."""
    streak: list[int] = []
    for number, line in enumerate(lines):
        if line.strip(' \t,;|"') and not is_comment(line):
            is_units = not streak and line.strip() == "-"
            fits = line in marks or (_fits(splitter.cells(line), columns) and not is_units)
            streak = [*streak, number] if fits else []
            if len(streak) == 5:
                return streak[0]
    return None


def _fits(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    tests = {Holds.NUMBERS: is_number, Holds.STAMPS: is_stamp}
    checked = [
        ("" if cell == column.mark else cell, tests[column.holds])
        for cell, column in zip(cells, columns, strict=False)
        if column.holds in tests
    ]
    is_wide_enough = len(cells) >= min(sum(c.holds is not Holds.NOTHING for c in columns), 2)
    return (
        bool(checked) and is_wide_enough and all(t(c[:200]) or is_no_value(c) for c, t in checked)
    )
