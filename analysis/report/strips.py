"""ECG strips on a true grid."""

from collections.abc import Sequence

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.findings.p_wave_marks import p_wave_spans
from analysis.reading.beats import BeatClass
from analysis.report.context import ReportContext
from analysis.report.layout import (
    BODY,
    SMALL,
    STRONG,
    WIDTH_MM,
    Block,
    heading,
    note,
    paragraph,
    stacked,
)
from analysis.report.pen import ACCENT, BEAT_COLOURS, INK, MUTED, Align, Pen
from analysis.report.strip_choice import Strip, report_strips
from analysis.report.strip_windows import STRIP_S
from analysis.report.traces import (
    MM_PER_MV,
    MM_PER_S,
    RATE_HZ,
    Trace,
    filtered,
    gain_text,
    scaled,
    shown_leads,
    span_of,
)
from analysis.report.typesetting import Style, Typesetter
from analysis.signal.store import SignalStore

_PULSE_MM = WIDTH_MM - STRIP_S * MM_PER_S
_TALLEST_MM = 42  # of one lead's trace
_LABELS_MM = 6
_FINE, _BOLD = "#f6dcdc", "#e3a6a6"
_P_WAVE = Style(7, bold=True, colour=ACCENT)
_TINY, _LEAD = Style(5.5, colour=MUTED), Style(7, bold=True)


def strip_section(
    setter: Typesetter, findings: Findings, store: SignalStore | None, context: ReportContext
) -> list[Block]:
    if store is None:
        reason = "There are no strips: the beats came from an annotation file, with no signal."
        return [heading("ECG strips"), *paragraph(setter, reason)]
    high_hz = _high_hz(findings)
    key = (
        f"Small squares are 1 mm (40 ms); the pulse is 1 mV; filter 0.5–{high_hz:.0f} "
        "Hz, so do not judge ST here. Above each strip are the beats' classes (N normal, S "
        "supraventricular, V ventricular, F fusion, P paced, Q unclassified) and RR in ms. The "
        "bar below it marks the finding."
    )
    key = "Worst first. " * (not context.strip_order) + key
    shown = [s for s in report_strips(findings, context) if s.key not in context.hidden_strips]
    if not shown:
        return []
    if any(len(_marked_p_waves_s(findings, strip)) for strip in shown):
        key += " A small p marks each P wave that the software found."
    strips = [
        strip_block(setter, findings, store, strip, shown_leads(findings, *strip.span_s))
        for strip in shown
    ]
    return [heading("ECG strips"), stacked([note(setter, key), strips[0]]), *strips[1:]]


def draw_grid(pen: Pen, width_mm: int, height_mm: int) -> None:
    for step, colour, weight_mm in [(1, _FINE, 0.08), (5, _BOLD, 0.15)]:
        x, y = np.arange(0, width_mm + 1, step), np.arange(0, height_mm + 1, step)
        pen.lines(x, 0, x, height_mm, colour, weight_mm)
        pen.lines(0, y, width_mm, y, colour, weight_mm)


def _high_hz(findings: Findings) -> float:
    """Pacing spikes need the wider band."""
    return min(100 if (findings.paced_percent or 0) >= 1 else 40, findings.header.rate_hz / 2)


def strip_block(
    setter: Typesetter,
    findings: Findings,
    store: SignalStore,
    strip: Strip,
    leads: Sequence[int],
    tallest_mm: float = _TALLEST_MM,
) -> Block:
    traces, p_wave_s = [], _marked_p_waves_s(findings, strip)
    for at in leads:
        lead = findings.header.leads[at]
        values = filtered(store, at, strip.start_s, STRIP_S, _high_hz(findings))
        traces.append(scaled(lead.name, values, lead.calibrated, tallest_mm))
    lanes_mm = [_lane_mm(trace) for trace in traces]
    grid_mm = sum(lanes_mm)
    standard = all(trace.mm_per_mv == MM_PER_MV for trace in traces)
    scale = f"{MM_PER_S} mm/s, " + (f"{MM_PER_MV} mm/mV" if standard else "gain as marked")
    when = f"from {findings.clock.dated_time(strip.start_s)}   {scale}"
    free_mm = WIDTH_MM - setter.width_mm(when, BODY) - 4
    caption = stacked([Block(2.5), *paragraph(setter, strip.caption, STRONG, free_mm)[:4]])
    names = [setter.shorten(trace.name, _LEAD, 60) for trace in traces]

    def draw(pen: Pen) -> None:
        caption.draw(pen)
        pen.text(WIDTH_MM, 2.5, when, BODY, Align.RIGHT)
        pen = pen.moved(0, caption.height_mm)
        _draw_labels(pen, findings, strip.start_s)
        pen = pen.moved(0, _LABELS_MM)
        draw_grid(pen, WIDTH_MM, grid_mm)
        for time_s in p_wave_s.tolist():
            x, dots = _x(time_s, strip.start_s), np.arange(3.2, grid_mm - 0.5, 1.5)
            pen.text(x, -0.2, "p", _P_WAVE, Align.CENTRE)
            pen.lines(x, dots, x, dots + 0.5, ACCENT, 0.12)
        for trace, name, lane_mm in zip(traces, names, lanes_mm, strict=True):
            _draw_trace(pen, trace, name + f"   {gain_text(trace)}" * (not standard), lane_mm)
            pen = pen.moved(0, lane_mm)
        _draw_mark(pen, strip)

    return Block(caption.height_mm + _LABELS_MM + grid_mm + 2, draw)


def _marked_p_waves_s(findings: Findings, strip: Strip) -> Floats:
    """All on the strip, if it shows an episode that they are the proof of."""
    if findings.p_wave_s is None or not p_wave_spans(findings).seconds_within(*strip.span_s):
        return np.empty(0)
    return findings.p_wave_s[slice(*np.searchsorted(findings.p_wave_s, strip.span_s))]


def _lane_mm(trace: Trace) -> int:
    """Whole large squares, with room for the lead's name above the trace."""
    low, high = span_of(trace.height_mm)
    return 5 * max(3, int(np.ceil((high - low + 4) / 5)))


def _draw_trace(pen: Pen, trace: Trace, name: str, lane_mm: int) -> None:
    low, high = span_of(trace.height_mm)
    baseline = (lane_mm + 2.5 + high + low) / 2
    pen.text(0.8, 0, name, _LEAD)
    if trace.mm_per_mv:
        foot = min(max(round(baseline), 14), lane_mm - 1)
        pulse = foot - trace.mm_per_mv * np.array([0, 0, 1, 1, 0, 0])
        pen.curve([0.5, 2, 2, 7, 7, 8.5], pulse)
    x = _PULSE_MM + np.arange(len(trace.height_mm)) * MM_PER_S / RATE_HZ
    pen.curve(x, baseline - trace.height_mm)
    if np.isnan(trace.height_mm).all():
        pen.text(WIDTH_MM / 2, lane_mm / 2 - 2, "no signal", BODY, Align.CENTRE)


def _x(time_s: float, start_s: float) -> float:
    return _PULSE_MM + min(max(time_s - start_s, 0), STRIP_S) * MM_PER_S


def _draw_labels(pen: Pen, findings: Findings, start_s: float) -> None:
    tachogram = findings.tachogram
    first, after = tachogram.within(start_s, start_s + STRIP_S)
    for at in range(first, after):
        label, x = BeatClass(tachogram.label[at]), _x(tachogram.time_s[at], start_s)
        is_usual = label in (BeatClass.N, BeatClass.PACED)
        style = Style(7 if is_usual else 7.5, not is_usual, BEAT_COLOURS[label])
        pen.text(x, 2.6, label.name[0], style, Align.CENTRE)
        if at > first and tachogram.valid[at - 1] and (rr_s := tachogram.rr_s[at - 1]) > 0.17:
            pen.text(x - rr_s * MM_PER_S / 2, 0.6, f"{1000 * rr_s:.0f}", _TINY, Align.CENTRE)
    shown = Spans.of((start_s, min(start_s + STRIP_S, findings.duration_s)))
    for begin_s, end_s in shown - findings.usable:
        left, right = _x(begin_s, start_s), _x(end_s, start_s)
        pen.lines([left, left, right], [5.6, 4.6, 4.6], [right, left, right], 5.6, INK)
        if right - left > 22:
            pen.text((left + right) / 2, 2.2, "not analysed", SMALL, Align.CENTRE)


def _draw_mark(pen: Pen, strip: Strip) -> None:
    if strip.marked_s:
        left, right = (_x(time_s, strip.start_s) for time_s in strip.marked_s)
        spare = max(2 - (right - left), 0) / 2
        pen.box(left - spare, 0.5, right - left + 2 * spare, 0.9, ACCENT)
