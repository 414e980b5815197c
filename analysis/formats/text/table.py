"""A table, of text or of arrays, as a Recording. Its first rows settle how to read the rest."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import chain, islice

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import runs
from analysis.formats import limits
from analysis.formats.channels import Choice, millivolts_per
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.formats.text.alternating_leads import check_unnamed_alternation
from analysis.formats.text.clocks import Clock, find_clocks, timed_rows
from analysis.formats.text.columns import choose_columns, rates_in_columns
from analysis.formats.text.layout import Holds, empty_columns
from analysis.formats.text.mixed_rows import only_ecg_rows
from analysis.formats.text.ordering import Rows
from analysis.formats.text.preamble import Preamble
from analysis.formats.text.rows import Table, TableSource, is_blank_row
from analysis.formats.text.rr_intervals import interval_recording, interval_unit_s
from analysis.formats.text.timeline import Placer
from analysis.formats.wording import listed, spelled

HEAD_PIECES = 6
_COARSEST_TICK_S = 5.0
_LONGEST_INTERLEAVING = 16  # rows of other sensors between two of the ECG
_EARLIEST_TIME_OF_DAY_S = 60  # a clock that starts before this may show elapsed time


@dataclass
class _Pass:
    """One reading of the table from its first row to its last."""

    source: TableSource
    names: Sequence[str]
    columns: Sequence[int]
    scale: Floats
    is_interleaved: bool
    garbled: int = 0
    filled: set[int] = field(default_factory=set)  # the leads that have had a value

    def tables(self, clock_columns: Sequence[int] = ()) -> Iterator[tuple[Table, Floats, float]]:
        wanted = sorted({*self.columns, *clock_columns})
        trailing = 0  # garbled rows that no sample has followed yet: they may be a footer
        for table, share in self.source.tables(wanted):
            values = table.numbers(self.columns) * self.scale
            unseen = set(range(len(self.columns))) - self.filled
            self.filled |= {lead for lead in unseen if not np.isnan(values[:, lead]).all()}
            readable = np.flatnonzero(~table.garbled & ~is_blank_row(values))
            if len(readable):
                self.garbled += trailing + int(table.garbled[: readable[-1]].sum())
                trailing = 0
            trailing += int(table.garbled[readable[-1] if len(readable) else 0 :].sum())
            yield table, values, share

    def warnings(self) -> list[str]:
        message = f"Rows that could not be read, and count as missing: {self.garbled:,}."
        warnings = [message] if self.garbled else []
        if empty := [name for lead, name in enumerate(self.names) if lead not in self.filled]:
            warnings.append(f"No row has a value for {listed(empty)}.")
        return warnings


def open_table(name: str, source: TableSource, options: ReadOptions) -> Recording:
    if source.rows and options.rate_hz:
        limits.check_duration(source.rows / options.rate_hz)
    source, head, other_signals = only_ecg_rows(source, _head_table(source))
    titles, preamble = source.titles, source.preamble
    has_rate = bool(options.rate_hz or preamble.rates_hz)
    is_lone = [column.holds for column in source.columns] == [Holds.NUMBERS]
    if is_lone and (unit_s := interval_unit_s(titles[0], head.cells[0], has_rate)):
        start, warnings = _settle_start([], preamble)
        header = Header("", 0.0, (), start, preamble.patient, (), tuple(warnings))
        rr_s = (table.numbers([0])[:, 0] * unit_s for table, _ in source.tables([0]))
        return interval_recording(name, header, titles[0], rr_s)
    choice = choose_columns(source.columns, titles, head, options.leads, source.holds_only_leads)
    _check_not_empty(source, head, choice)
    preamble = replace(preamble, rates_hz=preamble.rates_hz or rates_in_columns(titles, head))
    values = head.numbers(choice.indices)
    is_blank = is_blank_row(values)
    is_interleaved = _is_interleaved(is_blank)
    if is_interleaved:
        head, values = head.rows(~is_blank), values[~is_blank]
    if len(choice.indices) == 1:
        check_unnamed_alternation(values[:, 0])

    stated_hz = preamble.rates_hz[0] if len(preamble.rates_hz) == 1 else None
    clocks = find_clocks(source.columns, titles, head, values, options.rate_hz or stated_hz)
    clock, rate_hz, rate_warnings = _settle_rate(clocks, preamble, options.rate_hz, is_lone)
    start, start_warnings = _settle_start(clocks, preamble)
    per_unit = [millivolts_per(titles[at].unit or preamble.unit) for at in choice.indices]
    leads = [Lead(name, bool(mv)) for name, mv in zip(choice.names, per_unit, strict=True)]
    warnings = [
        *([] if preamble.says_ecg and not choice.others else choice.warnings),
        *rate_warnings,
        *start_warnings,
    ]
    # A guess at one clock's unit needs no warning if another clock bears it out.
    if clock and clock.warning and not any(_agree(clock, other) for other in clocks):
        warnings.append(clock.warning)

    def blocks() -> Iterator[Block]:
        scale = np.array([mv or 1.0 for mv in per_unit])
        reading = _Pass(source, choice.names, choice.indices, scale, is_interleaved)
        return _timed_blocks(reading, clock) if clock else _counted_blocks(reading)

    header = Header(
        source.format_name, rate_hz, tuple(leads), start, preamble.patient, (), tuple(warnings)
    )
    duration_s = source.rows / rate_hz if source.rows and not (clock or is_interleaved) else None
    return Recording(name, header, blocks, (*choice.others, *other_signals), duration_s)


def _agree(clock: Clock, other: Clock) -> bool:
    is_sure = other is not clock and not (other.warning or other.is_counter)
    return is_sure and clock.unit_s is not None and abs(other.rate_hz / clock.rate_hz - 1) < 0.05


def _check_not_empty(source: TableSource, head: Table, choice: Choice) -> None:
    """It reads on only while the leads are blank."""
    tables = chain([head], (table for table, _ in source.tables(sorted(choice.indices))))
    if all(np.isnan(table.numbers(choice.indices)).all() for table in tables):
        raise empty_columns(choice.names)


def _settle_start(clocks: Sequence[Clock], preamble: Preamble) -> tuple[datetime | None, list[str]]:
    """The rows' own times win over the lines above them, and a stated zone over none."""
    stated = preamble.start
    starts = [
        (clock.unit_s is not None, start.replace(tzinfo=start.tzinfo or clock.zone or stated.zone))
        for clock in clocks
        if (start := clock.start)
    ]
    starts.sort(key=lambda each: (each[0], each[1].tzinfo is None))
    start = starts[0][1] if starts else stated.start
    if start and not start.tzinfo and stated.start:
        start = start.replace(
            tzinfo=stated.start.tzinfo if _same_wall_clock(start, stated.start) else None
        )
    for clock in clocks:
        if not start and stated.day and (clock.time_of_day_s or 0) > _EARLIEST_TIME_OF_DAY_S:
            midnight = datetime.combine(stated.day, time(), clock.zone or stated.zone)
            start = midnight + timedelta(seconds=clock.time_of_day_s or 0)
    if start:
        return start, [stated.zone_warning] if stated.zone_warning and not start.tzinfo else []
    doubts = [clock.warning for clock in clocks if clock.unit_s is None or clock.is_descending]
    return None, [warning for warning in [*doubts, stated.warning] if warning]


def _same_wall_clock(naive: datetime, other: datetime) -> bool:
    return abs(naive - other.replace(tzinfo=None)) < timedelta(minutes=10)


def _head_table(source: TableSource) -> Table:
    wanted = [at for at, column in enumerate(source.columns) if column.holds is not Holds.NOTHING]
    tables = [table for table, _ in islice(source.tables(wanted), HEAD_PIECES)]
    cells = {at: np.concatenate([table.cells[at] for table in tables]) for at in wanted}
    return Table(cells, np.concatenate([table.garbled for table in tables]))


def _is_interleaved(is_blank: Flags) -> bool:
    """Whether the ECG is blank in many short runs of rows, which then belong to other sensors."""
    first, after = runs(is_blank)
    is_short = after - first <= _LONGEST_INTERLEAVING
    return bool(is_short.sum() > 0.05 * len(is_blank))


def _settle_rate(
    clocks: Sequence[Clock], preamble: Preamble, given_hz: float | None, is_lone: bool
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
        cause += ". If it holds RR intervals, put the title RR above them" * is_lone
    raise NeedsAnswer(f"{cause}. Give the ECG's sampling rate in Hz (--fs HZ).", Missing.RATE)


def _counted_blocks(reading: _Pass) -> Iterator[Block]:
    first = 0
    for _, values, share in reading.tables():
        yield from _present(first, values, share)
        first += len(values)
    yield _closing(reading, first, reading.warnings())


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
    yield _closing(reading, placer.length, warnings)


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


def _closing(reading: _Pass, length: int, warnings: Sequence[str]) -> Block:
    return Block(length, np.empty((0, len(reading.columns))), 1.0, tuple(warnings))
