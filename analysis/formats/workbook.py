"""A spreadsheet workbook as a Recording: its sheets are saved as text, and read as text is."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, kind_of
from analysis.formats.conversion import Converted, converted
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Recording
from analysis.formats.source import Source
from analysis.formats.text.numbers import is_number
from analysis.formats.wording import listed, tidy

_MOST_NOTE_CELLS = 200  # a sheet with no more holds notes, such as the patient and the rate
_MOST_SHEETS_TRIED = 16
_DAY_ZERO_YEARS = (1899, 1900, 1904)  # where a clock with no date lands once it passes midnight


def open_workbook(source: Source, options: ReadOptions) -> Recording:
    from analysis.formats.text.record import open_text  # the child process has no use for it

    sheets = {
        tidy(name, 40): path
        for name, path in converted(save_sheets, source, "spreadsheet").items()
        if path
    }
    if not sheets:
        raise InputError("The workbook is empty. Export the recording again.")
    notes = {name: lines for name, path in sheets.items() if (lines := _note_lines(path))}
    tables = [name for name in sheets if name not in notes] or list(sheets)
    wanted = [name.strip().casefold() for name in options.leads or ()]
    tried = [name for name in tables if name.casefold() in wanted][:1] or tables
    if tried is not tables:
        rest = tuple(name for name in wanted if name != tried[0].casefold())
        options = replace(options, leads=rest or None)
    above = [line for lines in notes.values() for line in lines]
    opened, errors = {}, []
    for name in tried[:_MOST_SHEETS_TRIED]:
        try:
            opened[name] = open_text(replace(source, path=sheets[name]), options, above)
        except InputError as error:
            errors.append(error)
    if not opened:
        raise errors[0]
    name = min(opened, key=lambda each: _doubt(opened[each]))
    recording, others = opened[name], [each for each in tables if each != name]
    if recording.beat_times_s is None:
        recording = replace(recording, header=replace(recording.header, format_name="workbook"))
    warning = f"The sheet “{name}” was read. Sheets left out: {listed(others)}."
    return recording.noting([warning] if others else [], others)


def _doubt(recording: Recording) -> tuple[bool, bool]:
    """Least for a waveform whose leads are named as ECG."""
    kinds = [kind_of(Channel(lead.name)) for lead in recording.header.leads]
    return recording.beat_times_s is not None, Kind.ECG not in kinds


def _note_lines(path: Path) -> list[str]:
    if path.stat().st_size > 100 * _MOST_NOTE_CELLS:
        return []
    lines = path.read_text("utf-8").splitlines()
    cells = sum(bool(cell) for line in lines for cell in line.split("\t"))
    return lines if cells <= _MOST_NOTE_CELLS else []


def save_sheets(path: Path, folder: Path) -> Converted:
    """Runs in the child process."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

    try:
        with path.open("rb") as file:  # by its content: from a path, the suffix would decide
            book = CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise InputError("The workbook is protected by a password. Save it without one.") from None
    saved, written_bytes, has_errors = {}, 0, _may_have_errors(path)
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    for number, name in enumerate(names):
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            if "limit exceeded" in str(error):  # its own guard, against cells that lie far apart
                raise MemoryError from None
            raise
        if sheet.start is None:
            continue
        saved[name] = f"{number}.tsv"
        with (folder / saved[name]).open("w", encoding="utf-8") as out:
            for line in _lines(sheet, has_errors):
                written_bytes += out.write(f"{line}\n")
                limits.check_expansion(written_bytes, path.stat().st_size)
    return saved


def _may_have_errors(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return True
    with zipfile.ZipFile(path) as book:
        sheets = (book.open(n) for n in book.namelist() if re.search(r"sheets/|^content", n))
        pieces = (piece for file in sheets for piece in iter(partial(file.read, 1 << 22), b""))
        return any(b' t="e"' in piece or b'type="error"' in piece for piece in pieces)


def _lines(sheet: Any, has_errors: bool) -> Iterator[str]:
    """The library gives an error as an empty cell, and it must not pass for a spacing row."""
    follows_sample = False
    for row in sheet.iter_rows():
        if set(row) != {""}:
            follows_sample = all(not isinstance(c, str) or not c or is_number(c) for c in row)
            yield "\t".join(map(_cell_text, row))
        else:
            yield "\t".join(["nan"] * len(row)) if follows_sample and has_errors else ""


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date) and cell.year in _DAY_ZERO_YEARS:
        cell = cell.time() if isinstance(cell, datetime) else time()
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "microseconds")
    if isinstance(cell, time):
        return cell.isoformat("microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
