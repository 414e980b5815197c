"""Heart rate, ectopy, AF, flutter, noise and events over clock time."""

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.findings.phrases import duration
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.report.charts import LEFT_MM, PLOT_MM, Plot, TimeAxis, chart, round_levels
from analysis.report.layout import SMALL, STRONG, Block, heading
from analysis.report.pen import ACCENT, BAND, BEAT_COLOURS, INK, MUTED, WASH, Align, Pen

_LANE_MM = 3.8
_SHORTEST_DRAWN_S = 0.1


def trend_section(findings: Findings) -> list[Block]:
    """A chart that would be empty is left out: the front page has the zero."""
    axis, trend = TimeAxis.of(findings.clock), findings.trend
    counts = {
        "Ventricular ectopy": (trend.v, BeatClass.V),
        "Supraventricular ectopy": (trend.s, BeatClass.S),
        "Paced beats": (trend.paced, BeatClass.PACED),
    }
    shares = {kind.label: (findings.spans_of(kind), ACCENT) for kind in findings.burdens}
    shares["Noise and gaps"] = (findings.unusable, MUTED)
    charts = [
        _count_chart(findings, axis, title, beats, BEAT_COLOURS[label])
        for title, (beats, label) in counts.items()
        if beats.any()
    ]
    charts += [
        _share_chart(findings, axis, title, spans, ink)
        for title, (spans, ink) in shares.items()
        if spans.total_s >= _SHORTEST_DRAWN_S
    ]
    charts += _event_lanes(findings, axis)
    blocks = [*charts, axis.labels()] if charts else []
    if findings.heart_rate.mean_bpm:
        blocks = [heart_rate_chart(findings, axis, 48), axis.labels(), *blocks]
    return [heading("Trends"), *blocks] if blocks else []


def heart_rate_chart(findings: Findings, axis: TimeAxis, height_mm: float) -> Block:
    trend = findings.trend
    every_bpm = np.r_[trend.min_bpm, trend.max_bpm, trend.mean_bpm, 50, 100]
    levels = round_levels(np.nanmin(every_bpm), np.nanmax(every_bpm), int(height_mm / 4.5))

    def draw(plot: Plot) -> None:
        end_s = trend.start_s + trend.length_s
        plot.bars(trend.start_s, end_s, trend.min_bpm, trend.max_bpm, BAND)
        plot.line(trend.start_s + trend.length_s / 2, trend.mean_bpm, ACCENT)

    legend = f"line: mean of each {_step(findings)}; band: minimum to maximum"
    return chart(axis, "Heart rate, bpm", legend, height_mm, levels, draw)


def _step(findings: Findings) -> str:
    return duration(findings.trend.length_s[0]).replace(".0", "")


def _count_chart(findings: Findings, axis: TimeAxis, title: str, counts: Ints, ink: str) -> Block:
    levels = round_levels(0, max(int(counts.max()), 2), 2)
    legend = f"beats in each {_step(findings)}"
    return _bar_chart(findings, axis, title, legend, levels, counts.astype(float), ink)


def _share_chart(findings: Findings, axis: TimeAxis, title: str, spans: Spans, ink: str) -> Block:
    start_s, length_s = findings.trend.start_s, findings.trend.length_s
    share = np.round(100 * spans.seconds_within(start_s, start_s + length_s) / length_s, 3)
    legend = f"% of each {_step(findings)}"
    return _bar_chart(findings, axis, title, legend, np.array([0.0, 50, 100]), share, ink)


def _bar_chart(
    findings: Findings,
    axis: TimeAxis,
    title: str,
    legend: str,
    levels: Floats,
    values: Floats,
    ink: str,
) -> Block:
    start_s, end_s = findings.trend.start_s, findings.trend.start_s + findings.trend.length_s
    return chart(
        axis, title, legend, 14, levels, lambda plot: plot.bars(start_s, end_s, 0, values, ink)
    )


def _event_lanes(findings: Findings, axis: TimeAxis) -> list[Block]:
    kinds = [kind for kind in Kind if not kind.record.has_burden]
    lanes = {kind.record.short: findings.spans_of(kind) for kind in kinds}
    lanes["Possible"] = Spans.of(*((each.start_s, each.end_s) for each in findings.doubts))
    pressed = Spans.of(*((each.time_s - 0.01, each.time_s + 0.01) for each in findings.diary))
    lanes["Diary"] = pressed & Spans.of((0, findings.duration_s))
    lanes = {name: spans for name, spans in lanes.items() if len(spans)}
    if not lanes:
        return []

    def draw(pen: Pen) -> None:
        pen.text(LEFT_MM, 1.5, "Events", STRONG)
        for at, (name, spans) in enumerate(lanes.items()):
            y = 6 + at * _LANE_MM
            marks = Spans.merged(axis.x(spans.start_s) - 0.15, axis.x(spans.end_s) + 0.15)
            pen.box(LEFT_MM, y, PLOT_MM, _LANE_MM - 0.6, WASH)
            pen.text(LEFT_MM - 1.5, y, name, SMALL, Align.RIGHT)
            pen.boxes(marks.start_s, y, marks.end_s - marks.start_s, _LANE_MM - 0.6, INK)

    return [Block(6 + _LANE_MM * len(lanes), draw, keep_with_next=True)]
