"""The names and units of a table's columns."""

import re
import unicodedata
from collections.abc import Sequence

from analysis.errors import InputError
from analysis.formats.channels import Channel, Kind, kind_of, millivolts_per
from analysis.formats.dates import is_stamp
from analysis.formats.identity import sex_of
from analysis.formats.text.fields import Label, label_of
from analysis.formats.text.instruments import described_columns
from analysis.formats.text.layout import NO_SEPARATOR, SPACES, Holds, Layout, Splitter
from analysis.formats.text.numbers import is_number
from analysis.formats.text.preamble import Preamble

_UNIT_WORD = re.compile(
    r"(?i)|[mµμun]?s|m?sec\w*|\w*seconds?|min|[hm:s.]{5,}.*|[\d.]+ ?m?sec|mmhg|bpm|%|m?g|nu|adu|"
    r"a\.?u\.?|counts?|raw|lsb|no_?units?|(?:un)?cal|-|ticks|m/.*|deg.*|k?ohms?|local\w*|samples?|"
    r"(?:utc|gmt).{0,6}|[dmy]{2,4}[-/.][dmy]{2,3}[-/.][dmy]{2,4}.*"
)
_TITLE_WORD = re.compile(r"(?i)time|zeit|temps|tiempo|date|index|sample|^[tnx]$|[(\[]")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]\s*([^()\[\]{}<>]*?)\s*[)\]}>]")
_TRAILING = re.compile(r"(.*?\w)(?:\s+in\s+|\s*[/,]\s*|[\s_.-]+|(?=[mu]V$))([^\s_./,-]+)")


def column_titles(layout: Layout, preamble: Preamble) -> list[Channel]:
    count = len(layout.columns)
    if described := described_columns(layout.preamble, count):
        return described
    names, units, _ = _title_rows(layout)
    if not names and count == 1 and preamble.lead:
        names = [preamble.lead]
    channels = []
    for at, column in enumerate(layout.columns):
        name, unit = name_and_unit(names[at] if names else "")
        unit = column.unit or unit or units[at]
        channels.append(Channel(name or f"Column {at + 1}", unit))
    return channels


def lines_above_titles(layout: Layout) -> int:
    return _title_rows(layout)[2]


def _title_rows(layout: Layout) -> tuple[list[str], list[str], int]:
    """The last row of names above the table, the units of any rows between, and its number."""
    count = len(layout.columns)
    units = [""] * count
    filled = [(n, line) for n, line in enumerate(layout.preamble) if re.search(r"[^\W_]", line)]
    for number, line in reversed(filled[-6:]):
        cells = _cells(line[:65536], layout)
        if count == 1 and (len(cells) > 1 or re.search(r"[:=]", line) or len(line.split()) > 4):
            break
        if len(cells) > 1 and is_labelled_value(cells[0], cells[1]):
            break
        if len(cells) == count - 1 > 1 and (layout.splitter.separator != SPACES or '"' in line):
            cells = [""] * ('"' in line) + cells + [""] * ('"' not in line)  # R's row numbers
        bare = [cell.strip("()[]{} ") for cell in cells]
        if len(cells) < count or (len(cells) > count and layout.splitter.separator == SPACES):
            _check_not_split_numbers(cells, layout)
        elif _are_units(bare):
            units = [unit or cell for unit, cell in zip(units, bare, strict=False)]
        elif not _is_row_of_samples(cells):
            return cells[:count], units, number
    return [], units, len(layout.preamble)


def is_labelled_value(first: str, second: str) -> bool:
    label = label_of(first)
    if label is Label.IDENTIFIER:
        return bool(re.search(r"\d", second)) and kind_of(Channel(second)) is not Kind.ECG
    if label in (Label.START, Label.BORN):
        return bool(re.search(r"\d{4}|\d:\d", second))
    is_unit = label is Label.UNIT and (len(second) < 3 or kind_of(Channel(second)) is not Kind.ECG)
    return is_unit or (label is Label.SEX and bool(sex_of(second)))


def _are_units(cells: Sequence[str]) -> bool:
    """Units that are not known here count too, beside a unit of voltage."""
    volts = [cell for cell in cells if _is_volts(cell, cells)]
    unknown = [cell for cell in cells if cell not in volts and not _UNIT_WORD.fullmatch(cell)]
    has_title = any(
        kind_of(Channel(name_and_unit(cell)[0])) is Kind.ECG or _TITLE_WORD.search(cell)
        for cell in unknown
    )
    return not unknown or (bool(set(volts) - {"V"}) and not has_title)


def _is_row_of_samples(cells: Sequence[str]) -> bool:
    """One that was spoilt by a bad cell. Small whole numbers may be titles."""
    values = [cell for cell in cells if is_number(cell) or is_stamp(cell)]
    is_mostly = 2 * len(values) >= sum(map(bool, cells))
    return is_mostly and (
        len(values) == sum(map(bool, cells))
        or any(not re.fullmatch(r"\d\d?", cell) for cell in values)
    )


def _is_volts(cell: str, row: Sequence[str]) -> bool:
    return millivolts_per(cell) is not None and (cell != "V" or len(row) > 1)


def _check_not_split_numbers(titles: Sequence[str], layout: Layout) -> None:
    is_doubled = len(titles) > 1 and len(layout.columns) == 2 * len(titles)
    is_title = not any(re.search(r"\d\d", title) for title in titles)
    is_numeric = all(column.holds is Holds.NUMBERS for column in layout.columns)
    if layout.splitter.separator == "," and is_doubled and is_title and is_numeric:
        raise InputError(
            f"The rows have {len(layout.columns)} cells under {len(titles)} titles: commas seem "
            "to serve both as separator and as decimal mark. Save it with semicolons or tabs."
        )


def _cells(line: str, layout: Layout) -> list[str]:
    text, separator = line.lstrip("#%/ "), layout.splitter.separator
    if separator == SPACES and '"' not in text:
        by_word = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", text)
        ways = [by_word, re.split(r"\s{2,}|\t", text.strip()), re.split(r"[,;]", text)]
        if any(column.holds is Holds.DATES for column in layout.columns):
            ways.append(["date", *by_word])
        cells = next((way for way in ways if len(way) == len(layout.columns)), by_word)
    elif separator == NO_SEPARATOR:
        cells = re.split(r"[,;\t]", text)
    else:
        cells = Splitter(separator, minds_quotes=True).cells(text)
        cells = layout.splitter.cells(text) if len(cells) == 1 else cells
    cells = [cell.strip().strip("\"' ") for cell in cells]
    while len(cells) > len(layout.columns) and not cells[-1]:
        cells.pop()
    return cells


def name_and_unit(title: str) -> tuple[str, str]:
    title = unicodedata.normalize("NFKC", title[:200])
    for aside in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", title):
        if aside.start() and millivolts_per(aside[1]) is not None:
            return title[: aside.start()].strip(" _"), aside[1]
    if found := _BRACKETED.fullmatch(title):
        is_lead = bool(
            re.fullmatch(r"(?i)(?:lead )?(?:i{1,3}|av[rlf]|(?:v|c[mcs]|mcl)\d|mlii|\d+)", found[2])
        )
        return (title, "") if is_lead else (found[1], found[2])
    found = _TRAILING.fullmatch(title)
    if found and millivolts_per(found[2]) is not None:
        is_chest_lead = found[2] in "Vv" and re.fullmatch(r"(?i)ecg|ekg|lead", found[1])
        return (title, "") if is_chest_lead else (found[1], found[2])
    return title, title if re.fullmatch(r"(?i)(?:milli|micro)volts?|[muμ]v", title) else ""
