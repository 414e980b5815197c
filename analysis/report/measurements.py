"""Variability, the risk markers, and the intervals with their trends."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.findings import Findings
from analysis.measures.conduction import Spread
from analysis.report.charts import Plot, TimeAxis, chart, round_levels
from analysis.report.context import ReportContext
from analysis.report.layout import (
    SMALL,
    Block,
    Column,
    beside,
    facts,
    figure,
    heading,
    note,
    paragraph,
    stacked,
    table,
)
from analysis.report.pen import ACCENT, Align
from analysis.report.traces import shown_leads
from analysis.report.typesetting import Typesetter

_FEWEST_FOR_TREND = 10  # median beats; the table says all that fewer could
_MOST_TABLE_LEADS = 12


def variability_section(setter: Typesetter, findings: Findings) -> list[Block]:
    hrv, turbulence, deceleration = findings.variability, findings.turbulence, findings.deceleration
    title = heading("Heart rate variability and risk markers")
    if hrv.withheld:
        return [title, *paragraph(setter, f"Withheld: {hrv.withheld}.")]
    time_domain = [
        ("Mean NN", figure(hrv.mean_nn_ms, "ms")),
        ("SDNN", figure(hrv.sdnn_ms, "ms")),
        ("SDANN", figure(hrv.sdann_ms, "ms")),
        ("SDNN index", figure(hrv.sdnn_index_ms, "ms")),
        ("RMSSD", figure(hrv.rmssd_ms, "ms")),
    ]
    spectrum = [
        ("pNN50", figure(hrv.pnn50_percent, "%", 1)),
        ("Triangular index", figure(hrv.triangular_index, digits=1)),
        ("VLF", figure(hrv.vlf_ms2, "ms²")),
        ("LF", figure(hrv.lf_ms2, "ms²")),
        ("HF", figure(hrv.hf_ms2, "ms²")),
    ]
    markers = [
        ("LF/HF", figure(hrv.lf_hf_ratio, digits=2)),
        ("Turbulence onset", figure(turbulence.onset_percent, "%", 2)),
        ("Turbulence slope", figure(turbulence.slope_ms_per_beat, "ms/RR", 1)),
        ("Deceleration capacity", figure(deceleration.capacity_ms, "ms", 1)),
    ]
    columns = [stacked(facts(setter, pairs, 59, 33)) for pairs in (time_domain, spectrum, markers)]
    remark = f"From {hrv.nn_count:,} N-to-N intervals{' outside AF' * bool(findings.af.total_s)}."
    remark += " Powers are means of 5-minute windows, by Lomb-Scargle."
    if findings.analysable_s < 18 * 3600:
        remark += " Reference values for 24 hours do not apply to so short a recording."
    for name, why in [
        ("Turbulence", turbulence.withheld),
        ("Deceleration capacity", deceleration.withheld),
    ]:
        remark += f" {name} is withheld: {why}." * bool(why)
    return [title, beside(columns, 63), note(setter, remark)]


def interval_section(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    measured, leads = findings.conduction, findings.header.leads
    title = heading("Intervals and ST level")
    intervals = {
        "PR": (measured.pr_ms, measured.series.pr_ms),
        "QRS": (measured.qrs_ms, measured.series.qrs_ms),
        "QT": (measured.qt_ms, measured.series.qt_ms),
        "QTc (Fridericia)": (measured.qtc_ms, measured.qtc_series_ms),
    }
    if not any(spread for spread, _ in intervals.values()) and not any(measured.st_mv):
        return [
            title,
            *paragraph(setter, "Not measured: there is no clear median of normal beats."),
        ]
    names = [f"ST in {setter.shorten(lead.name, SMALL, 20)}" for lead in leads]
    rows = [_row(f"{name}, ms", spread, 0) for name, (spread, _) in intervals.items()]
    st_rows = [_row(f"{name}, mV", st, 2) for name, st in zip(names, measured.st_mv, strict=True)]
    columns = [Column("", 36, Align.LEFT), *(Column(t, 18) for t in ("Median", "5 %", "95 %"))]
    tables = [
        stacked(table(setter, columns, each, width_mm=90))
        for each in (rows, st_rows[:_MOST_TABLE_LEADS])
    ]
    remark = "The median and percentiles over all median beats. PR is withheld in AF."
    for name, title_of in [("pr_ms", "PR"), ("qrs_ms", "QRS"), ("qtc_ms", "QTc")]:
        if name in measured.disputed and (why := measured.withheld(name)):
            remark += f" {title_of} is withheld: {why}."
    if context.corrected_intervals:
        remark += " An interval that the reviewer measured is from their beats alone; its trend"
        remark += " also has the software’s."
    remark += " ST is withheld in uncalibrated leads." * any(not lead.calibrated for lead in leads)
    blocks = [title, beside(tables, 95), note(setter, remark)]
    if len(measured.series) < _FEWEST_FOR_TREND:
        return blocks
    trends = {f"{name}, ms": (series, 20.0) for name, (_, series) in intervals.items()}
    for lead in shown_leads(findings, 0, findings.duration_s):
        trends[f"{names[lead]}, mV"] = (measured.series.st_mv[:, lead], 0.1)
    axis = TimeAxis.of(findings.clock)
    charts = [
        _trend(findings, axis, name, values, margin)
        for name, (values, margin) in trends.items()
        if np.isfinite(values).any()
    ]
    return [*blocks, *charts, axis.labels()]


def _row(name: str, spread: Spread | None, digits: int) -> list[str]:
    values = (spread.median, spread.low, spread.high) if spread else (None, None, None)
    return [name, *(figure(value, digits=digits, sign="+" * bool(digits)) for value in values)]


def _trend(findings: Findings, axis: TimeAxis, title: str, values: Floats, margin: float) -> Block:
    middle = float(np.nanmedian(values))
    low = float(np.nanmin(values, initial=middle - margin))
    high = float(np.nanmax(values, initial=middle + margin))

    def draw(plot: Plot) -> None:
        x, y = axis.x(findings.conduction.series.time_s), plot.y(values)
        side = 0.9 if len(values) < 50 else 0.5
        plot.pen.boxes(x - side / 2, y - side / 2, side, side, ACCENT)

    return chart(axis, title, "", 14, round_levels(low, high, 3), draw)
