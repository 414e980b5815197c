"""A stretch of ECG as a Matplotlib figure."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.common.spans import Spans
from analysis.errors import InputError
from analysis.findings import Findings
from analysis.reading.beats import BeatClass
from analysis.report.traces import RATE_HZ, filtered
from analysis.signal.conditioning import HIGH_HZ
from analysis.signal.store import SignalStore

LONGEST_S = 3600
_MOST_LETTERS = 80  # past this many beats, only the ectopic ones are marked, and no P waves
_ECTOPIC, _EPISODE, _P_WAVE = "#b3261e", "#f2c94c", "#1f5fa8"


class NotebookFigure(Figure):
    """Shows in a notebook with no call to pyplot, whose global state a library should not touch."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot_stretch(
    findings: Findings, store: SignalStore, start_s: float, duration_s: float
) -> Figure:
    if not 0 <= start_s < findings.duration_s:
        raise InputError(f"start_s is {start_s}. Give from 0 to under {findings.duration_s:g}.")
    if not 0 < duration_s <= LONGEST_S:
        raise InputError(f"duration_s is {duration_s}. Give over 0 and up to {LONGEST_S}.")
    end_s, leads = min(start_s + duration_s, findings.duration_s), findings.header.leads
    shown = Spans.of((start_s, end_s))
    episodes = [e for e in findings.episodes if e.start_s < end_s and e.end_s > start_s]
    figure = NotebookFigure(figsize=(12, 0.9 + 1.7 * len(leads)), layout="constrained")
    rows = figure.subplots(len(leads), sharex=True, squeeze=False)[:, 0]
    high_hz = min(HIGH_HZ, findings.header.rate_hz / 2)
    for number, (axes, lead) in enumerate(zip(rows, leads, strict=True)):
        values = filtered(store, number, start_s, end_s - start_s, high_hz)
        axes.plot(start_s + np.arange(len(values)) / RATE_HZ, values, color="black", linewidth=0.7)
        axes.set_ylabel(lead.name + ", mV" * lead.calibrated, parse_math=False)
        axes.grid(color="#f0d5d5")
        for span in Spans.of(*((each.start_s, each.end_s) for each in episodes)):
            axes.axvspan(*span, color=_EPISODE, alpha=0.2, linewidth=0)
        for span in shown - findings.usable:
            axes.axvspan(*span, color="grey", alpha=0.3, linewidth=0)
    _mark_beats(rows[0], findings, start_s, end_s)
    rows[-1].set(xlim=(start_s, end_s), xlabel="Seconds from the start")
    rows[-1].ticklabel_format(axis="x", useOffset=False)
    named = "; ".join(dict.fromkeys(each.label for each in episodes))
    figure.suptitle(f"{findings.clock.dated_time(start_s)}   {named}".strip(), x=0.01, ha="left")
    return figure


def _mark_beats(axes: Axes, findings: Findings, start_s: float, end_s: float) -> None:
    beats, above = findings.beats.between(start_s, end_s), axes.get_xaxis_transform()
    is_usual = np.isin(beats.label, [BeatClass.N, BeatClass.PACED])
    if len(beats) > _MOST_LETTERS:
        time_s = beats.time_s[~is_usual]
        axes.plot(time_s, np.full(len(time_s), 0.97), "|", color=_ECTOPIC, transform=above)
        return
    for time_s, label, usual in zip(beats.time_s, beats.label, is_usual, strict=True):
        colour = "dimgrey" if usual else _ECTOPIC
        axes.text(time_s, 1.02, BeatClass(label).name[0], transform=above, ha="center", c=colour)
    if findings.p_wave_s is not None:
        time_s = findings.p_wave_s[slice(*np.searchsorted(findings.p_wave_s, [start_s, end_s]))]
        axes.plot(time_s, np.full(len(time_s), 0.95), "v", ms=4, color=_P_WAVE, transform=above)
