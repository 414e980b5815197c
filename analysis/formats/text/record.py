"""A text table as a Recording. Its first rows settle how to read it; the rest is streamed."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.formats import limits
from analysis.formats.channels import millivolts_per
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.formats.source import Source
from analysis.formats.text.clocks import Clock, find_clocks, timed_rows
from analysis.formats.text.columns import choose_columns, rates_in_columns
from analysis.formats.text.layout import Holds, Layout, find_layout
from analysis.formats.text.lines import read_pieces
from analysis.formats.text.ordering import Rows
from analysis.formats.text.preamble import Preamble, read_preamble
from analysis.formats.text.rows import Table, body_pieces, is_blank_row, parse_rows
from analysis.formats.text.timeline import Placer
from analysis.formats.text.titles import column_titles
from analysis.formats.text.turns import check_unnamed_turns
from analysis.formats.wording import spelled
from analysis.spans import runs

_HEAD_PIECES = 6
_COARSEST_TICK_S = 5.0
_LONGEST_INTERLEAVING = 16  # rows of other sensors between two of the ECG


@dataclass
class _Pass:
    """One reading of the file from its first row to its last."""

    path: Path
    layout: Layout
    columns: Sequence[int]
    scale: Floats
    is_interleaved: bool
    garbled: int = 0

    def tables(self, clock_columns: Sequence[int] = ()) -> Iterator[tuple[Table, Floats, float]]:
        wanted = sorted({*self.columns, *clock_columns})
        trailing = 0  # garbled rows that no sample has followed yet: they may be a footer
        for text, share in body_pieces(self.path, self.layout):
            table = parse_rows(text, self.layout, wanted)
            values = table.numbers(self.columns) * self.scale
            sound = np.flatnonzero(~table.garbled & ~is_blank_row(values))
            if len(sound):
                self.garbled += trailing + int(table.garbled[: sound[-1]].sum())
                trailing = 0
            trailing += int(table.garbled[sound[-1] if len(sound) else 0 :].sum())
            yield table, values, share

    def warnings(self) -> list[str]:
        message = f"Rows that could not be read, and count as missing: {self.garbled:,}."
        return [message] if self.garbled else []


def open_text(source: Source, options: ReadOptions) -> Recording:
    layout = find_layout("".join(text for text, _ in islice(read_pieces(source.path), 2)))
    preamble = read_preamble(layout.preamble)
    titles = column_titles(layout, preamble)
    head = _head_table(source.path, layout)
    choice = choose_columns(layout, titles, head, options.leads)
    preamble = replace(preamble, rates_hz=preamble.rates_hz or rates_in_columns(titles, head))
    values = head.numbers(choice.indices)
    is_blank = is_blank_row(values)
    is_interleaved = _is_interleaved(is_blank)
    if is_interleaved:
        head = Table(
            {at: cells[~is_blank] for at, cells in head.cells.items()}, head.garbled[~is_blank]
        )
        values = values[~is_blank]
    if len(choice.indices) == 1:
        check_unnamed_turns(values[:, 0])

    stated_hz = preamble.rates_hz[0] if len(preamble.rates_hz) == 1 else None
    clocks = find_clocks(layout, titles, head, values, options.rate_hz or stated_hz)
    clock, rate_hz, rate_warnings = _settle_rate(clocks, preamble, options.rate_hz)
    dated = [each for each in clocks if each.start]
    start = min(dated, key=lambda each: each.unit_s is not None).start if dated else preamble.start
    per_unit = [millivolts_per(titles[at].unit or preamble.unit) for at in choice.indices]
    leads = [Lead(name, bool(mv)) for name, mv in zip(choice.names, per_unit, strict=True)]
    warnings = [
        *([] if preamble.says_ecg and not choice.others else choice.warnings),
        *rate_warnings,
    ]
    warnings += [each.warning for each in clocks if each.warning and (each is clock or not start)]

    def blocks() -> Iterator[Block]:
        scale = np.array([mv or 1.0 for mv in per_unit])
        reading = _Pass(source.path, layout, choice.indices, scale, is_interleaved)
        return _timed_blocks(reading, clock) if clock else _counted_blocks(reading)

    header = Header("text", rate_hz, tuple(leads), start, preamble.patient, (), tuple(warnings))
    return Recording(source.name, header, blocks, choice.others)


def _head_table(path: Path, layout: Layout) -> Table:
    wanted = [at for at, column in enumerate(layout.columns) if column.holds is not Holds.NOTHING]
    pieces = islice(body_pieces(path, layout), _HEAD_PIECES)
    tables = [parse_rows(text, layout, wanted) for text, _ in pieces]
    cells = {at: np.concatenate([table.cells[at] for table in tables]) for at in wanted}
    return Table(cells, np.concatenate([table.garbled for table in tables]))


def _is_interleaved(is_blank: Flags) -> bool:
    """Whether the ECG is blank in many short runs of rows, which then belong to other sensors."""
    first, after = runs(is_blank)
    is_short = after - first <= _LONGEST_INTERLEAVING
    return bool(is_short.sum() > 0.05 * len(is_blank))


def _settle_rate(
    clocks: Sequence[Clock], preamble: Preamble, given_hz: float | None
) -> tuple[Clock | None, float, list[str]]:
    """The times decide; failing them, the user; failing that, the preamble."""
    stated = preamble.rates_hz
    usable = [c for c in clocks if limits.SLOWEST_HZ <= c.rate_hz <= limits.FASTEST_HZ]
    if len(stated) == 1:  # times so far apart may be the starts of separate strips
        usable = [
            c
            for c in usable
            if c.tick_s <= _COARSEST_TICK_S or abs(c.rate_hz / stated[0] - 1) < 0.02
        ]
    if usable:
        clock, warnings = usable[0], []
        if (
            stated
            and not clock.is_counter
            and all(abs(hz / clock.rate_hz - 1) > 0.02 for hz in stated)
        ):
            warnings.append(
                f"The file states a rate of {stated[0]:.6g} Hz, but its times give "
                f"{clock.rate_hz:.6g} Hz. The times were believed."
            )
        return clock, clock.rate_hz, warnings
    ignored = ["The file's times give no usable rate and were ignored, so gaps cannot be seen."]
    if len(stated) == 1 and limits.SLOWEST_HZ <= stated[0] <= limits.FASTEST_HZ:
        return None, stated[0], ignored if clocks else []
    if given_hz:
        return None, given_hz, ignored if clocks else []
    if measured := [clock.rate_hz for clock in clocks if np.isfinite(clock.rate_hz)]:
        cause = (
            f"The file's times give {measured[0]:.3g} rows a second, which is no ECG waveform's "
            "rate. If it holds heart rates or other trends, export the raw ECG instead"
        )
    elif stated:
        cause = f"The file states a rate of {' and '.join(f'{hz:.6g}' for hz in stated[:5])} Hz"
    else:
        cause = "The file states no sampling rate, and has no times that tell it"
    raise NeedsAnswer(f"{cause}. Give the ECG's sampling rate in Hz (--fs HZ).", Missing.RATE)


def _counted_blocks(reading: _Pass) -> Iterator[Block]:
    first = 0
    for _, values, share in reading.tables():
        yield from _present(first, values, share)
        first += len(values)
    yield from _closing(reading, reading.warnings())


def _timed_blocks(reading: _Pass, clock: Clock) -> Iterator[Block]:
    orderer, placer = clock.orderer(), Placer(clock.rate_hz, clock.tick_s)
    rows = _rows(reading, clock)
    ordered = orderer.ordered(_reversed(rows) if clock.is_descending else rows)
    for first, values, share in placer.placed(ordered):
        yield from _present(first, values, share)
    warnings = reading.warnings()
    if placer.gaps:
        warnings.append(
            f"Gaps in the file's times: {placer.gaps:,}, {spelled(placer.gap_s)} in all."
        )
    if orderer.late_rows:
        warnings.append("Some rows were out of order or repeated, and were sorted by their times.")
    if orderer.resets:
        warnings.append(
            "The file's clock jumps back. What follows was placed after a short gap, so later "
            "times of day may be wrong."
        )
    if placer.uneven_s:
        warnings.append(
            f"For {spelled(placer.uneven_s)} the rows come at another rate than "
            f"{clock.rate_hz:.6g} Hz. They were resampled by their times: check that signal."
        )
    yield from _closing(reading, warnings)


def _rows(reading: _Pass, clock: Clock) -> Iterator[Rows]:
    read_times, latest_s = clock.reader(), np.nan
    for table, values, share in reading.tables(clock.columns):
        time_s = read_times(table)
        is_wordy = table.garbled
        if clock.unit_s is None and np.isnan(time_s).any():
            is_wordy = np.strings.strip(table.joined_text(clock.columns)) != b""
        values[is_wordy & np.isnan(time_s)] = np.nan  # such as a row of totals
        rows = replace(timed_rows(time_s, values, latest_s), progress=share)
        latest_s = rows.time_s[-1] if len(rows) else latest_s
        yield rows[~is_blank_row(rows.values)] if reading.is_interleaved else rows


def _reversed(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """For a file with its newest row first, by way of the disk."""
    with tempfile.TemporaryFile() as file:
        offsets = []
        for rows in pieces:
            offsets.append(file.tell())
            np.save(file, np.column_stack([rows.time_s, rows.values]))
        for done, offset in enumerate(reversed(offsets), 1):
            file.seek(offset)
            table = np.load(file)[::-1]
            yield Rows(table[:, 0], table[:, 1:], done / len(offsets))


def _present(first: int, values: Floats, share: float) -> Iterator[Block]:
    """Without the blank rows at either end, such as a footer's."""
    filled = np.flatnonzero(~is_blank_row(values))
    if len(filled):
        yield Block(first + int(filled[0]), values[filled[0] : filled[-1] + 1], share)


def _closing(reading: _Pass, warnings: Sequence[str]) -> Iterator[Block]:
    if warnings:
        yield Block(0, np.empty((0, len(reading.columns))), 1.0, tuple(warnings))
