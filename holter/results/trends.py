"""The hourly table, and the trends of intervals, ST and variability, for the dashboard."""

from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.clock import HOUR_S
from analysis.edits.marks import typical_time_s
from analysis.edits.reviewed import Reviewed
from analysis.findings import Findings
from analysis.findings.periods import night_hours, variability_trend
from analysis.report.hourly import column_titles, day_night_rows, table_rows

Json = dict[str, Any]
_SHORT_S, _SHORT_STEP_S = 6 * HOUR_S, 300  # a shorter recording has too few hours for a trend


def hours_json(findings: Findings) -> Json:
    hours, clock = findings.hours, findings.clock
    names = [clock.dated_time(start_s, seconds=False) for start_s in hours.start_s]
    total = table_rows(findings, ["Total"], hours.grouped(np.zeros(len(hours), int)))
    edges_s = clock.hour_edges_s
    if findings.duration_s < _SHORT_S:
        edges_s = np.r_[np.arange(0, findings.duration_s, _SHORT_STEP_S), findings.duration_s]
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    sdnn_ms, rmssd_ms = variability_trend(findings, edges_s)
    return {
        "columns": ["From", *column_titles(findings)],
        "rows": table_rows(findings, names, hours),
        "starts_s": hours.start_s.tolist(),
        "night": night_hours(findings),
        "summaries": [*day_night_rows(findings), *total],
        "withheld": findings.variability.withheld,
        "trends": [
            _trend("SDNN, ms", middles_s, sdnn_ms),
            _trend("RMSSD, ms", middles_s, rmssd_ms),
        ],
    }


def intervals_json(reviewed: Reviewed) -> Json:
    measured, leads = reviewed.findings.conduction, reviewed.findings.header.leads
    series, marks = measured.series, reviewed.edited.marks
    columns = {"PR, ms": series.pr_ms, "QRS, ms": series.qrs_ms, "QTc, ms": measured.qtc_series_ms}
    columns |= {f"ST {lead.name}, mV": st for lead, st in zip(leads, series.st_mv.T, strict=True)}
    spreads = {name: getattr(measured, name) for name in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")}
    return {
        "times_s": sorted({*series.time_s.tolist(), *(each.time_s for each in marks)}),
        "typical_s": marks[-1].time_s if marks else typical_time_s(measured),
        "reported": {name: spread and spread.median for name, spread in spreads.items()},
        "corrected": reviewed.corrected_intervals,
        "trends": [_trend(title, series.time_s, values) for title, values in columns.items()],
    }


def _trend(title: str, time_s: Floats, values: Floats) -> Json:
    known = np.isfinite(values)
    return {"title": title, "points": np.column_stack([time_s, values])[known].round(3).tolist()}
