"""PR, QRS, QT and ST of one median beat for each five minutes."""

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.measures.delineation import Boundaries, delineate
from analysis.measures.median_beats import (
    BEFORE,
    FEWEST_BEATS,
    MEDIAN_RATE_HZ,
    SAMPLE_MS,
    MedianBeat,
    median_beat,
    resampled,
)
from analysis.reading.beats import BeatClass, Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.signal.conditioning import Conditioned
from analysis.signal.store import SignalStore

ROW_S = 300.0
STRETCH_S = 30.0  # short enough for the heart rate, and so the QT, to hold still
ST_AFTER_J_MS = 60.0
_STEADY = 1.25  # the most by which an interval beside a chosen beat may differ from the usual
_LARGEST_ERROR = 0.04  # of the QRS's size, for a lead to be delineated
_LARGEST_ST_ERROR_MV = 0.03
_PR_MS, _QRS_MS, _QT_MS = (60, 420), (40, 260), (200, 780)  # what the window can show


def measure_intervals(
    store: SignalStore,
    signal: Conditioned,
    beats: Beats,
    start_s: float,
    end_s: float,
) -> IntervalSeries:
    """From the best half minute of each five. Five minutes with no like N beats give no row."""
    rows = [IntervalSeries.empty(len(store.header.leads))]
    edges_s = np.linspace(start_s, end_s, max(1, round((end_s - start_s) / ROW_S)) + 1)
    for first_s, last_s in zip(edges_s[:-1].tolist(), edges_s[1:].tolist(), strict=True):
        length_s = min(STRETCH_S, last_s - first_s)
        at_s = _best_stretch(signal, beats.between(first_s, last_s), first_s, last_s, length_s)
        rows += _measure(store, signal, beats, at_s, at_s + length_s)
    return IntervalSeries.joined(rows)


def _best_stretch(
    signal: Conditioned, beats: Beats, start_s: float, end_s: float, length_s: float
) -> float:
    """The start of the stretch with the most time in steady N beats, in the most leads."""
    starts_s = start_s + length_s * np.arange(max(1, int((end_s - start_s) / length_s)))
    rr_s = np.diff(beats.time_s)
    steady = _among_normal(beats)[1:-1] & (np.abs(np.log(rr_s[1:] / rr_s[:-1])) < np.log(_STEADY))
    time_s = beats.time_s[1:-1]
    worth = np.where(steady, 1, 0.1) * np.minimum(rr_s[1:], 2) * signal.good_at(time_s).sum(axis=0)
    worth *= beats.confidence[1:-1] * (beats.label[1:-1] == BeatClass.N)
    totals = np.bincount(((time_s - start_s) / length_s).astype(int), worth, len(starts_s))
    return float(starts_s[np.argmax(totals[: len(starts_s)])])


def _among_normal(beats: Beats) -> Flags:
    """N beats between two others."""
    normal = np.concatenate([[False], beats.label == BeatClass.N, [False]])
    return np.asarray(normal[:-2] & normal[1:-1] & normal[2:])


def _measure(
    store: SignalStore, signal: Conditioned, every: Beats, start_s: float, end_s: float
) -> list[IntervalSeries]:
    """One row, or none."""
    beats = every.between(start_s, end_s)
    normal = beats.label == BeatClass.N
    if normal.sum() < FEWEST_BEATS:
        return []
    rr_s = np.diff(beats.time_s)
    usual_s = np.median(rr_s)
    usual = np.concatenate([[False], np.abs(np.log(rr_s / usual_s)) < np.log(_STEADY), [False]])
    chosen = _among_normal(beats) & usual[:-1] & usual[1:]
    # Where ectopic beats crowd in, they bury the T wave and distort the rate: QRS and PR remain.
    crowded = chosen.sum() < FEWEST_BEATS + 1
    good = signal.good_at(beats.time_s).mean(axis=1) > 0.9
    if not good.any():
        return []
    samples = resampled(store.read(start_s, end_s)[good], store.header.rate_hz)
    marks = np.rint((beats.time_s[normal] - start_s) * MEDIAN_RATE_HZ).astype(int)
    beat = median_beat(samples, marks, np.flatnonzero((chosen | crowded)[normal]))
    if beat is None or not (clear := beat.error < _LARGEST_ERROR * beat.size).any():
        return []

    rr_ms = 1000 * float(np.mean(rr_s[rr_s < 2 * usual_s]))
    found = delineate(beat.samples[clear], rr_ms)
    qrs_ms = _within(found.qrs_end_ms - found.qrs_onset_ms, *_QRS_MS)
    pr_ms = _within(found.qrs_onset_ms - found.p_onset_ms, _PR_MS[0], min(_PR_MS[1], rr_ms / 2))
    qt_ms = _within(found.t_end_ms - found.qrs_onset_ms, _QT_MS[0], min(_QT_MS[1], 0.85 * rr_ms))
    st_mv = np.full(len(good), np.nan)
    if not np.isnan(qrs_ms):
        st_mv[good] = _st_levels(beat, found)
    st_mv[[not lead.calibrated for lead in store.header.leads]] = np.nan
    row = np.array([(start_s + end_s) / 2, rr_ms, pr_ms, qrs_ms, np.nan if crowded else qt_ms])
    columns = [*row[:, None], st_mv[None]]
    return [IntervalSeries(*columns)]


def _st_levels(beat: MedianBeat, found: Boundaries) -> Floats:
    """The level ST_AFTER_J_MS after the QRS, against that of the PQ segment."""

    def level(at_ms: float) -> Floats:
        middle = BEFORE + round(at_ms / SAMPLE_MS)
        return np.asarray(beat.samples.take(middle + np.arange(-2, 3), 1, mode="clip").mean(1))

    st_mv = level(found.qrs_end_ms + ST_AFTER_J_MS) - level(found.qrs_onset_ms - 14)
    return np.where(beat.error <= _LARGEST_ST_ERROR_MV, st_mv, np.nan)


def _within(value_ms: float, least_ms: float, most_ms: float) -> float:
    return value_ms if least_ms <= value_ms <= most_ms else np.nan
