"""Text whose samples run along its lines: one lead to a line, or one recording to a line.

Leads are turned into columns, and recordings are put in files of their own. Both are then read as
any table is.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations, islice, zip_longest
from pathlib import Path
from typing import TextIO

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, kind_of, millivolts_per
from analysis.formats.dates import UNIX_YEARS_S, is_stamp, moment_in
from analysis.formats.source import Source
from analysis.formats.text.fields import Label, label_of, split_line
from analysis.formats.text.lines import Pieces, open_decoded, without_fillers
from analysis.formats.text.numbers import Style, is_no_value, is_number
from analysis.formats.text.titles import is_labelled_value
from analysis.formats.waveform_checks import LIKELY_HZ, beat_together, has_spikes

_FEWEST_SAMPLES = 400  # in a line: 8 s at 50 Hz
_FEWEST_IN_RECORDING = 1000  # a shorter line among many is a packet, or a row of a wide table
_MOST_LINES_ABOVE = 200
_MOST_LABELS = 16
_MOST_LINES_IN_CELL = 20
_JUDGED_ROWS = limits.MOST_LEADS + 2
_JUDGED_SAMPLES = 10_000
_LIST = re.compile(r'"\[?([^"\[\]]{800,}+)(?:\]"?|"|$)|\[([^\[\]]{800,}+)(?:\]|$)')
_LIST_MARK = "\x1e"
_SAYS_SAMPLES = re.compile(
    r"(?i)^(?:e[ck]g|signal|samples?$|values?|data|wave|volt)|^[a-z_]+0*[01]$"
)
_SUMMARY = re.compile(r'(?i)"?(?:total|sum|mean|average)"?[,;\t]')
_OF_PATIENT = (Label.IDENTIFIER, Label.PATIENT_NAME, Label.BORN, Label.SEX)
_SAYS_RATE = re.compile(r"(?i)^fs$|freq|sampl.*rate|^rate|hz")
_SAYS_NOT_A_SAMPLE = re.compile(r"(?i)[^\d]*[^\W\d][^\d]*")  # unlike "s17" and "17"


@dataclass(frozen=True)
class _Series:
    title: str
    text: str  # the samples
    separator: str

    def values(self) -> Floats:
        cells = self.text.split(self.separator, _JUDGED_SAMPLES)[:_JUDGED_SAMPLES]
        style = Style("," if self.separator != "," and "," in self.text[:2000] else ".")
        return np.array([style.value(cell) for cell in cells])

    @property
    def count(self) -> int:
        return self.text.count(self.separator) + 1


@dataclass(frozen=True)
class _Row:
    labels: list[tuple[str, str]]  # the title and the text of each cell that is no sample
    series: list[_Series]


@dataclass(frozen=True)
class LongRows:
    above: list[str]  # the lines before the first row, with any titles
    titles: list[str]
    has_titles: bool
    are_recordings: bool = False  # otherwise the rows belong to one recording


def find_long_rows(path: Path) -> LongRows | None:
    """None for an ordinary table, and for rows that are packets of one continuous signal."""
    with open_decoded(path) as file:
        lines = _line_starts(file)
        above = []
        for line in islice(lines, _MOST_LINES_ABOVE):
            if (first := _row(line, [])) and first.series:
                break
            above.append(line)
        else:
            return None
        later = [line for line in islice(lines, _JUDGED_ROWS - 1) if line.strip()]
    found = _with_titles(above, line)
    rows = [row for each in [line, *later] if (row := _row(each, found.titles)).series]
    values = [row.series[0].values() for row in rows]
    if 2 * len(rows) < len(later) and len(later) > 8:
        return None  # one long line above an ordinary table
    if len(rows) == 1:
        return found
    if all(len(np.unique(each)) < 8 for each in values):
        return None
    if len(rows) < _JUDGED_ROWS and _are_leads(rows, values):
        return found
    if _follow_on(rows) or max(row.series[0].count for row in rows) < _FEWEST_IN_RECORDING:
        return None
    return replace(found, are_recordings=True)


def recordings_in_rows(path: Path) -> Iterator[str] | None:
    """For a file with several, the text of each: its row, under the lines above the rows."""
    found = find_long_rows(path)
    return _recordings(path, found) if found and found.are_recordings else None


def _opened_at_rows(path: Path, found: LongRows) -> TextIO:
    file = open_decoded(path)
    list(islice(_line_starts(file), len(found.above)))
    return file


def _recordings(path: Path, found: LongRows) -> Iterator[str]:
    with _opened_at_rows(path, found) as file:
        while line := _read_line(file, limits.LONGEST_RECORDING_LINE_BYTES + 1):
            limits.check_line(len(line), limits.LONGEST_RECORDING_LINE_BYTES)
            if re.search(r"\d", line) and not _SUMMARY.match(line):
                yield "\n".join([*found.above, line.rstrip(",;\t\n")]) + "\n"  # less its padding


def transposed(source: Source, found: LongRows) -> Pieces:
    """The same text with one sample of each lead to a line. Each lead is copied to a file."""
    if found.are_recordings:
        raise InputError("The sheet holds one recording to a row. Save it as CSV, to read each.")
    folder = source.new_folder()
    above, rows, total = found.above[: -1 if found.has_titles else None], [], 0
    with _opened_at_rows(source.path, found) as file:
        while line := _read_line(file, limits.LONGEST_LINE_BYTES):
            row = _row(line.rstrip("\n"), found.titles)
            if not row.series:
                above += [line.rstrip("\n")][: _MOST_LINES_ABOVE - len(above)]
            for series in row.series:
                limits.check_channel_count(total := total + 1)
                rest = file if series is row.series[-1] and not line.endswith("\n") else None
                _copy_cells(series, rest, folder / str(total))
            if row.series:
                rows.append(replace(row, series=[replace(each, text="") for each in row.series]))
    titles = [_title(row, series, len(rows)) for row in rows for series in row.series]
    shared = [label for label in rows[0].labels if all(label in row.labels for row in rows)]
    above += [f"{title}\t{text}" for title, text in shared if title]
    above += ["\t".join(titles)] if any(titles) else []

    def pieces() -> Iterator[tuple[str, float]]:
        size, places = (folder / "1").stat().st_size, [0] * total
        text = "".join(f"{line}\n" for line in above)
        while any(columns := [_next_cells(folder, at, places) for at in range(total)]):
            text += "\n".join(map("\t".join, zip_longest(*columns, fillvalue="nan"))) + "\n"
            yield text, places[0] / max(size, 1)
            text = ""

    return pieces


def _next_cells(folder: Path, at: int, places: list[int]) -> list[str]:
    """The file is opened each time, since there may be more than a process can hold open."""
    with (folder / str(at + 1)).open("rb") as file:
        file.seek(places[at])
        cells = list(islice(file, limits.BLOCK_SAMPLES // 8 // len(places) + 1))
        places[at] = file.tell()
    return [cell.decode().strip() or "nan" for cell in cells]


def _copy_cells(series: _Series, rest: TextIO | None, path: Path) -> None:
    """One to a line. `rest` is where a line that was too long to hold goes on."""
    with path.open("w", encoding="utf-8") as out:
        text, longest = series.text, 0
        while True:
            text, closing, _ = text.partition("]" if "]" in text else "\n")
            cells = text.replace(series.separator[len(series.separator) // 2], "\n")
            longest = longest + len(cells) if "\n" not in cells else 0
            limits.check_line(2 * longest)  # the cell began in the piece before
            if series.separator == " ":
                cells = re.sub(r"\n\n+", "\n", cells)
            out.write(cells.replace('"', ""))
            if closing or not rest or not (text := rest.readline(limits.LONGEST_LINE_BYTES)):
                return


def _read_line(file: TextIO, most: int) -> str:
    """With any further lines that a quoted cell, such as a doctor's note, runs over."""
    line = file.readline(most)
    for _ in range(_MOST_LINES_IN_CELL):
        is_open = line.count('"') % 2 and line.rpartition('"')[0][-1:] in (",", ";", "\t")
        if not (is_open and line.endswith("\n") and len(line) < most):
            break
        line = f"{line[:-1]} {file.readline(most - len(line))}"
    return without_fillers(line) or line[:1]


def _line_starts(file: TextIO) -> Iterator[str]:
    """Each line, cut to the longest that is held in memory."""
    while line := _read_line(file, limits.LONGEST_LINE_BYTES):
        yield line.rstrip("\n")
        while line and not line.endswith("\n"):
            line = file.readline(limits.LONGEST_LINE_BYTES)


def _separator(text: str) -> str:
    """That of the samples; empty if there are too few."""
    marks = [m for m in ('","', ";", "\t", ",", " ") if text.count(m) >= _FEWEST_SAMPLES - 1]
    has_decimal_commas = marks[:2] == [",", " "] and ", " not in text[100:]
    return " " if has_decimal_commas else next(iter(marks), "")


def _row(line: str, titles: Sequence[str]) -> _Row:
    """With no series if the line is not a long row of samples."""
    filled = len(line.rstrip(",;\t "))  # a spreadsheet pads short rows to the longest
    if filled < 2 * _FEWEST_SAMPLES - 1 or line.lstrip().startswith(("#", "{")):
        return _Row([], [])
    lists = [found[1] or found[2] for found in _LIST.finditer(line)]
    if lists:
        cells = split_line(_LIST.sub(_LIST_MARK, line)[:100_000])
    elif separator := _separator(line):
        others = "".join(mark for mark in "\t;," if 0 < line.count(mark) < _MOST_LABELS)
        if not others:
            return _row_of_cells(line, separator, titles)
        cells = [cell.strip("\"' ") for cell in line.split(others[0])]
        lists = [cell for cell in cells if len(cell) >= 2 * _FEWEST_SAMPLES - 1]
        cells = [_LIST_MARK if cell in lists else cell for cell in cells]
    else:
        return _Row([], [])
    titled = list(zip([*titles, *[""] * len(cells)], cells, strict=False))
    list_titles = [
        title or cell.replace(_LIST_MARK, "").strip(" :=")
        for title, cell in titled
        if _LIST_MARK in cell
    ]
    series = [
        _Series(t, text, _separator(text)) for t, text in zip(list_titles, lists, strict=False)
    ]
    labels = [(title, cell) for title, cell in titled if _LIST_MARK not in cell]
    return _Row(labels, [each for each in series if each.separator and _holds_samples(each)])


def _holds_samples(series: _Series) -> bool:
    cells = series.text.split(series.separator, _FEWEST_SAMPLES)[_MOST_LABELS:-1:20]
    return sum(is_number(c[:80]) or is_no_value(c[:80]) or is_stamp(c[:80]) for c in cells) > 16


def _row_of_cells(line: str, separator: str, titles: Sequence[str]) -> _Row:
    """Labels come first, or where the titles say."""
    text = re.sub(r" {2,}", " ", line.lstrip(" ")) if separator == " " else line
    cells = text.split(separator, _MOST_LABELS + 1)
    is_sample = is_stamp if is_stamp(cells[_MOST_LABELS][:80]) else is_number
    leading = 0
    for at, cell in enumerate(cells[:_MOST_LABELS]):
        title = titles[at] if at < len(titles) - 1 else "0"
        is_titled = not title or _SAYS_NOT_A_SAMPLE.fullmatch(title)
        if at == leading and (is_titled or not (is_sample(cell[:80]) or is_no_value(cell[:80]))):
            leading += 1
    labels = zip(
        [*titles, *[""] * leading], (c.strip("\"' ") for c in cells[:leading]), strict=False
    )
    samples = separator.join(cells[leading:])
    if len(titles) > _FEWEST_SAMPLES and len(line) < limits.LONGEST_LINE_BYTES:
        trailing = sum(bool(_SAYS_NOT_A_SAMPLE.fullmatch(t)) for t in titles[-_MOST_LABELS:])
        samples = samples.rsplit(separator, trailing)[0]
    series = _Series("", samples, separator)
    return _Row(list(labels), [series] if _holds_samples(series) else [])


def _with_titles(above: list[str], first_row: str) -> LongRows:
    """Rows with no samples may lie between the titles and the first row that has some."""
    if first_row.lstrip('"').startswith((",0,1,2,", "0,1,2,3,4,5,6,7,8,9,10,", ",0,1,2,3")):
        return LongRows([*above, first_row], first_row.split(","), True)  # as pandas numbers them
    row = _row(first_row, [])
    width = len(row.labels) + len(row.series)
    fitting = None
    for at in reversed(range(len(above))):
        cells = split_line(above[at])
        is_wordy = len(cells) > 1 and not any(is_number(c) or is_stamp(c) for c in cells[:width])
        names_samples = any(_SAYS_SAMPLES.search(cell) for cell in cells[1:200])
        names_samples |= len(cells) == width == 2 and kind_of(Channel(cells[1])) is Kind.ECG
        names_samples &= len(cells) > _FEWEST_SAMPLES or not any(
            map(is_labelled_value, cells, cells[1:])
        )
        if is_wordy and names_samples:
            return LongRows(above[: at + 1], cells, True)
        if is_wordy and len(cells) == width > 2:
            fitting = fitting or LongRows(above[: at + 1], cells, True)
    return fitting or LongRows(above, [], False)


def _title(row: _Row, series: _Series, rows: int) -> str:
    """A lead's own row may begin with its name and its unit."""
    if series.title and (rows == 1 or len(row.series) > 1):
        return series.title
    words = [text for title, text in row.labels if text and (rows > 1 or not title)]
    words = [each for each in words if not (is_number(each) or is_stamp(each))] or [series.title]
    units = [each for each in words[1:] if millivolts_per(each)]
    names = [each for each in words if each not in units]
    leads = [each for each in names if kind_of(Channel(each)) is Kind.ECG]
    return (leads or names)[-1 if leads else 0].strip(" :=") + (f" ({units[0]})" if units else "")


def _are_leads(rows: Sequence[_Row], values: Sequence[Floats]) -> bool:
    """Rows of one length, unless their beats show them to be separate recordings."""
    names = [re.sub(r"\s*[(\[].*", "", _title(row, row.series[0], len(rows))) for row in rows]
    if len(set(names)) == len(rows) and any(kind_of(Channel(n)) is Kind.ECG for n in names):
        is_numbered = len({re.sub(r"\d+", "", name) for name in names}) == 1 and len(names[0]) > 2
        if not is_numbered:
            return True
    if len({tuple(_times_s([row])) for row in rows}) > 1 or any(len(r.series) > 1 for r in rows):
        return False
    patients = {
        tuple(text for title, text in row.labels if label_of(title) in _OF_PATIENT) for row in rows
    }
    if len(patients) > 1:
        return False
    spiky = [each for each in values if has_spikes(each, LIKELY_HZ)]
    if len(spiky) > 1:
        pairs = list(islice(combinations(spiky, 2), 30))
        return 2 * sum(beat_together(*pair, LIKELY_HZ) for pair in pairs) >= len(pairs)
    counts = {row.series[0].count for row in rows}
    return len(rows) <= 16 and (len(counts) == 1 or min(counts) > 50_000) and min(counts) > 700


def _times_s(rows: Sequence[_Row]) -> list[float]:
    """Of the rows that give a date and time."""
    times_s = []
    for row in rows:
        moments = (moment_in(text[:80]) for _, text in row.labels[:_MOST_LABELS])
        if found := next((each for each in moments if each.days and each.clock), None):
            moment = datetime.combine(found.days[0], found.clock or datetime.min.time())
            times_s.append((moment - datetime.min).total_seconds())
    return times_s


def _follow_on(rows: Sequence[_Row]) -> bool:
    """Whether most rows begin as the one before ends, at some rate that an ECG may have."""
    times_s = _times_s(rows)
    if len(times_s) != len(rows):
        firsts = [float(row.series[0].values()[0]) for row in rows]
        return min(firsts) > UNIX_YEARS_S[0]  # an untitled time, taken for a sample
    with np.errstate(divide="ignore"):
        rates_hz = np.array([row.series[0].count for row in rows[:-1]]) / np.diff(times_s)
    stated = [
        float(text) for title, text in rows[0].labels if _SAYS_RATE.search(title) and text.isdigit()
    ]
    usual_hz = stated[0] if stated else float(np.median(rates_hz))
    is_steady = (
        np.mean(np.abs(rates_hz - usual_hz) < 0.1 * usual_hz) > 0.5 if usual_hz < 1e9 else False
    )
    return bool(is_steady and usual_hz >= limits.SLOWEST_HZ and (stated or len(rows) > 2))
