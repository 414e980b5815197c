"""The findings as tables, and those as CSV files for a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.export.spreadsheet import spreadsheet_csv
from analysis.findings import Findings
from analysis.measures.tally import Tally
from analysis.reading.beats import BeatClass

Row = dict[str, Any]
EPISODE_COLUMNS = (
    *("kind", "start_s", "end_s", "clock", "duration_s", "beats", "mean_bpm", "open_ended"),
    *("subtype", "colour", "confidence"),
)
_RATES = ("mean_bpm", "min_bpm", "max_bpm")
_ECTOPY = ("v", "v_couplets", "v_runs", "s", "s_couplets", "s_runs")
_COUNTS = (*_ECTOPY, "paced", "pauses")
_INTERVALS = ("time_s", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


class Table(StrEnum):
    BEATS = "beats"
    EPISODES = "episodes"
    HOURLY = "hourly"
    INTERVALS = "intervals"
    DIARY = "diary"


def episode_rows(findings: Findings) -> list[Row]:
    rows = []
    for each, colour in zip(findings.episodes, findings.triage.episode_colours, strict=True):
        place = each.kind.value, each.start_s, each.end_s, findings.clock.iso(each.start_s)
        size = each.duration_s, each.beats, each.mean_bpm, each.open_ended
        values = *place, *size, each.subtype and each.subtype.value, colour.value, each.confidence
        rows.append(dict(zip(EPISODE_COLUMNS, values, strict=True)))
    return rows


def beat_columns(findings: Findings) -> dict[str, NDArray[Any]]:
    beats, tachogram = findings.beats, findings.tachogram
    names = np.array([each.public_name for each in BeatClass])
    rr_ms = np.r_[np.nan, np.where(tachogram.valid, 1000 * tachogram.rr_s, np.nan)][: len(beats)]
    return {
        "time_s": beats.time_s,
        "class": names[beats.label],
        "rr_ms": rr_ms,
        "confidence": beats.confidence,
    }


def period_rows(findings: Findings, tally: Tally) -> list[Row]:
    """A period with no analysable signal has no beats, and nothing else can be said of it."""
    withheld = {f"{kind}_s": bool(burden.withheld) for kind, burden in findings.burdens.items()}
    unshown = withheld | dict.fromkeys(_ECTOPY, not findings.shows_ectopy)
    names = ("start_s", "analysable_s", "beats", *_RATES, *_COUNTS, *withheld)
    columns = {name: getattr(tally, name).tolist() for name in names}
    for name in (*_COUNTS, *withheld):
        judged = tally.judged & (not unshown.get(name))
        columns[name] = [n if on else None for n, on in zip(columns[name], judged, strict=True)]
    return [
        {"start_s": start_s, "end_s": start_s + length_s, "clock": findings.clock.iso(start_s)}
        | {name: column[at] for name, column in columns.items()}
        for at, (start_s, length_s) in enumerate(
            zip(columns["start_s"], tally.length_s.tolist(), strict=True)
        )
    ]


def interval_rows(findings: Findings) -> list[Row]:
    series = findings.conduction.series
    columns = [getattr(series, name) for name in _INTERVALS[:-1]]
    rows = np.column_stack([*columns, findings.conduction.qtc_series_ms]).tolist()
    return [
        dict(zip(_INTERVALS, row, strict=True), st_mv=st_mv)
        for row, st_mv in zip(rows, series.st_mv.tolist(), strict=True)
    ]


def csv_bytes(findings: Findings, table: Table) -> bytes:
    return spreadsheet_csv(_lines(findings, table))


def _lines(findings: Findings, table: Table) -> Iterable[Sequence[Any]]:
    match table:
        case Table.BEATS:
            return _beat_lines(findings)
        case Table.EPISODES:
            return [EPISODE_COLUMNS, *(list(row.values()) for row in episode_rows(findings))]
        case Table.HOURLY:
            rows = period_rows(findings, findings.hours)
            return [list(rows[0]), *(list(row.values()) for row in rows)]
        case Table.INTERVALS:
            heads = [*_INTERVALS, *(f"st_mv {lead.name}" for lead in findings.header.leads)]
            rows = interval_rows(findings)
            return [heads, *([*(row[name] for name in _INTERVALS), *row["st_mv"]] for row in rows)]
        case Table.DIARY:
            return [("time_s", "clock", "text", "rhythm", "bpm")] + [
                (each.time_s, findings.clock.iso(each.time_s), each.text, each.rhythm, each.bpm)
                for each in findings.diary
            ]


def _beat_lines(findings: Findings) -> Iterator[Sequence[Any]]:
    columns = beat_columns(findings)
    yield list(columns)
    yield from zip(*(column.tolist() for column in columns.values()), strict=True)
