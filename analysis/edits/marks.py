"""The median beats behind PR, QRS and QT, and what moving their marks does to those intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.edits.steps import MoveMarks
from analysis.measures.conduction import Conduction, Spread, fridericia_ms
from analysis.measures.delineation import delineate
from analysis.measures.intervals import STRETCH_S
from analysis.measures.median_beats import MEDIAN_RATE_HZ, median_beat, resampled
from analysis.reading.beats import BeatClass, Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.signal.store import SignalStore

_USUAL_QRS_ONSET_MS = -40.0  # where a reviewer starts from, if the network finds no onset


def with_marks(conduction: Conduction, moved: Sequence[MoveMarks]) -> Conduction:
    """An interval that a reviewer measured is reported from their beats alone.

    One corrected beat among a day's 288 would otherwise not move the median. The trends keep the
    software's other beats.
    """
    series, spreads = conduction.series, dict[str, Any]()
    for name in ("pr_ms", "qrs_ms", "qt_ms"):
        if not (own := [marks for marks in moved if name in marks.corrected]):
            continue
        values_ms = np.array([marks.intervals_ms[name] for marks in own])
        spreads[name] = _spread(values_ms)
        if name == "qt_ms":
            rr_ms = np.array([marks.rr_ms for marks in own])
            spreads["qtc_ms"] = _spread(fridericia_ms(values_ms, rr_ms))
        column = getattr(series, name).copy()
        for marks, value_ms in zip(own, values_ms, strict=True):
            column[np.abs(series.time_s - marks.time_s) < STRETCH_S / 2] = value_ms
        series = replace(series, **{name: column})
    qtc_ms = fridericia_ms(series.qt_ms, series.rr_ms)
    return replace(conduction, series=series, qtc_series_ms=qtc_ms, **spreads)


def typical_time_s(conduction: Conduction) -> float | None:
    """That of the median beat whose intervals are nearest to those reported."""
    series = conduction.series
    if not len(series):
        return None
    pairs = [(series.qt_ms, conduction.qt_ms), (conduction.qtc_series_ms, conduction.qtc_ms)]
    pairs += [(series.pr_ms, conduction.pr_ms), (series.qrs_ms, conduction.qrs_ms)]
    away_ms = np.zeros(len(series))
    for column, spread in pairs:
        away_ms += np.nan_to_num(np.abs(column - spread.median), nan=1e3) if spread else 0
    return float(series.time_s[away_ms.argmin()])


def median_beat_at(
    store: SignalStore, beats: Beats, series: IntervalSeries, time_s: float
) -> tuple[Floats, MoveMarks] | None:
    """(leads, samples), NaN in a lead with a gap, and the marks that give the software's intervals.

    Where `series` has no row at `time_s`, only the QRS onset is marked. None if too few N beats
    there are alike.
    """
    start_s, end_s = max(time_s - STRETCH_S / 2, 0), min(time_s + STRETCH_S / 2, store.duration_s)
    beats, raw = beats.between(start_s, end_s), store.read(start_s, end_s)
    normal, whole = beats.label == BeatClass.N, np.isfinite(raw).mean(axis=1) > 0.9
    if normal.sum() < 2 or not whole.any():
        return None
    at = np.rint((beats.time_s[normal] - start_s) * MEDIAN_RATE_HZ).astype(int)
    median = median_beat(resampled(raw[whole], store.header.rate_hz), at, np.arange(len(at)))
    if median is None:
        return None
    samples = np.full((len(raw), median.samples.shape[1]), np.nan, np.float32)
    samples[whole] = median.samples
    rr_s = np.diff(beats.time_s)
    rr_ms, apart_ms = 1000 * float(rr_s[rr_s < 2 * np.median(rr_s)].mean()), [np.nan] * 3
    for row in np.flatnonzero(series.time_s == time_s):
        rr_ms = float(series.rr_ms[row])
        apart_ms = [-series.pr_ms[row], series.qrs_ms[row], series.qt_ms[row]]
    found_ms = delineate(median.samples, rr_ms).qrs_onset_ms
    onset_ms = float(np.nan_to_num(found_ms, nan=_USUAL_QRS_ONSET_MS))
    p, end, t = (None if np.isnan(ms) else onset_ms + float(ms) for ms in apart_ms)
    return samples, MoveMarks(time_s, rr_ms, p, onset_ms, end, t, ())


def _spread(values_ms: Floats) -> Spread | None:
    measured = values_ms[np.isfinite(values_ms)]
    return Spread(*np.percentile(measured, [50, 5, 95]).tolist()) if len(measured) else None
