"""The hourly table. A long recording gets one row a day, and one for each hour of the clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.common.clock import HOUR_S
from analysis.findings import Findings
from analysis.findings.periods import day_and_night, days
from analysis.measures.tally import Tally
from analysis.report.layout import (
    NOT_MEASURED,
    Block,
    Column,
    figure,
    heading,
    note,
    table,
    together,
)
from analysis.report.pen import Align
from analysis.report.typesetting import Typesetter

MOST_HOURLY_ROWS = 75
_ECTOPY = slice(6, 12)  # of a row, after its name
_AF = Column("AF\nh:min:s", 15)
_COLUMNS = (
    Column("Analysed\nh:min:s", 15),
    Column("Beats", 15),
    *(Column(f"{name}\nbpm", 9.5) for name in ("Min", "Mean", "Max")),
    *(
        Column(f"{label}\n{name}", share)
        for label in "VS"
        for name, share in [("beats", 13.5), ("pairs", 11), ("runs", 10)]
    ),
    Column("Pauses", 12),
    _AF,
    Column("Paced", 15),
)


def column_titles(findings: Findings) -> list[str]:
    both = "AF, flutter\nh:min:s" if findings.flutter.total_s else _AF.title
    return [both if column is _AF else column.title for column in _COLUMNS]


def day_night_rows(findings: Findings) -> list[list[str]]:
    """Empty unless the clock is known and the recording has some of both."""
    if not (both := day_and_night(findings)):
        return []
    limits = findings.thresholds
    dawn, dusk = (f"{hour:02g}" for hour in (limits.night_until_h, limits.night_from_h))
    names = [f"Day, {dawn}–{dusk} h", f"Night, {dusk}–{dawn} h"]
    return table_rows(findings, names, both)


def day_night_section(setter: Typesetter, findings: Findings) -> list[Block]:
    if not (rows := day_night_rows(findings)):
        return []
    return [heading("Day and night"), *table(setter, _columns(findings, ""), rows)]


def table_rows(findings: Findings, names: Sequence[str], tally: Tally) -> list[list[str]]:
    rows = [[name, *cells] for name, cells in zip(names, _cells(tally), strict=True)]
    if findings.af.withheld and not findings.flutter.total_s:
        for row in rows:
            row[1 + _COLUMNS.index(_AF)] = NOT_MEASURED
    if not findings.has_classes:
        for row in rows:
            row[_ECTOPY] = [NOT_MEASURED] * len(row[_ECTOPY])
    return rows


def hourly_section(setter: Typesetter, findings: Findings) -> list[Block]:
    hours, clock = findings.hours, findings.clock
    remark = (
        "Pairs are couplets. A couplet, run or pause counts in the row where it begins. "
        f"{NOT_MEASURED} is what could not be measured. {clock.note}"
    )
    if len(hours) <= MOST_HOURLY_ROWS:
        names = [clock.dated_time(start_s, seconds=False) for start_s in hours.start_s]
        return [
            heading("Hourly table"),
            *_table(setter, findings, "From", names, hours),
            note(setter, remark),
        ]
    dates = days(findings)
    of_day = np.array([int(clock.wall_s(start_s) // HOUR_S) % 24 for start_s in hours.start_s])
    hour_names = [f"{'' if clock.start else '+'}{hour:02}:00" for hour in np.unique(of_day)]
    daily = _table(
        setter, findings, "Day", [clock.day(start_s) for start_s in dates.start_s], dates
    )
    return [
        *together([heading("Daily table"), *daily]),
        heading("Hourly table, all days together"),
        *_table(setter, findings, "From", hour_names, hours.grouped(of_day)),
        note(setter, f"{remark} Every single hour is in the JSON and CSV exports."),
    ]


def _table(
    setter: Typesetter, findings: Findings, title: str, names: Sequence[str], tally: Tally
) -> list[Block]:
    (total,) = table_rows(findings, ["Total"], tally.grouped(np.zeros(len(tally), int)))
    return table(setter, _columns(findings, title), table_rows(findings, names, tally), total)


def _columns(findings: Findings, first_title: str) -> list[Column]:
    titled = zip(_COLUMNS, column_titles(findings), strict=True)
    first = Column(first_title, 25, Align.LEFT, unbroken=True)
    return [first, *(replace(column, title=title) for column, title in titled)]


def _cells(tally: Tally) -> list[list[str]]:
    figures = [tally.beats, tally.min_bpm, tally.mean_bpm, tally.max_bpm]
    figures += [tally.v, tally.v_couplets, tally.v_runs, tally.s, tally.s_couplets, tally.s_runs]
    # Rounding the running sums, not each row, makes the printed column add up to its total.
    analysed_s, af_s = (
        np.diff(np.floor(np.cumsum(seconds) + 1e-6), prepend=0).astype(int)
        for seconds in (tally.analysable_s, tally.af_s + tally.flutter_s)
    )
    rows = []
    for at, judged in enumerate(tally.judged):
        cells = [figure(float(column[at])) for column in [*figures, tally.pauses]]
        cells += [_hms(af_s[at]), figure(float(tally.paced[at]))]
        rows.append([_hms(analysed_s[at]), *(cells if judged else [NOT_MEASURED] * len(cells))])
    return rows


def _hms(seconds: int) -> str:
    return f"{seconds // HOUR_S}:{seconds // 60 % 60:02}:{seconds % 60:02}" if seconds else "0"
