"""Finds the seconds of ECG that best show a rhythm or a rate."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.reading.beats import BeatClass

STRIP_S = 7.0
_MOST_CANDIDATES = 3000
_BEFORE_BEAT_S = 0.4  # so that the first beat's P wave is on the strip
# What it costs a window to lie outside the rhythm, to hold other beats, and to hold doubtful ones,
# each by its share. A rate that is out by its whole size costs 1.
_OUTSIDE, _OTHER_BEATS, _DOUBT = 10, 3, 0.1


def window_bpm(findings: Findings, start_s: ArrayLike) -> Floats:
    """The rate over a strip, in which an interval that the edge cuts counts in part."""
    time_s, start = findings.beats.time_s, np.asarray(start_s, float)
    if len(time_s) < 2:
        return np.full(start.shape, np.nan)
    ends_s = np.clip([start, start + STRIP_S], time_s[0], time_s[-1])
    before = np.searchsorted(time_s, ends_s, side="right").clip(1, len(time_s) - 1) - 1
    phase = before + (ends_s - time_s[before]) / (time_s[before + 1] - time_s[before])
    return np.asarray(60 * (phase[1] - phase[0]) / np.maximum(ends_s[1] - ends_s[0], 1e-9))


def share_of(findings: Findings, values: Flags | Floats, start_s: ArrayLike) -> Floats:
    """The mean of a value of each beat, over the beats of a strip; 0 if it has none."""
    start = np.asarray(start_s, float)
    first, after = np.searchsorted(findings.beats.time_s, [start, start + STRIP_S])
    low = int(first.min())
    total = np.r_[0, np.cumsum(values[low : after.max()], dtype=float)]
    return np.asarray((total[after - low] - total[first - low]) / np.maximum(after - first, 1))


def typical_start_s(
    findings: Findings,
    spans: Spans,
    bpm: float | None,
    label: BeatClass | None = None,
    with_lone_p: bool = False,
) -> float:
    """Of the strip most wholly inside `spans`, most purely of beats of `label`, nearest to `bpm`.

    `with_lone_p` prefers one with more P waves than beats.
    """
    beats = findings.beats
    time_s = beats.between(spans.start_s[0], spans.end_s[-1]).time_s
    time_s = time_s[spans.contain(time_s)]
    starts_s = np.r_[time_s[:: len(time_s) // _MOST_CANDIDATES + 1] - _BEFORE_BEAT_S, spans.start_s]
    starts_s = np.clip(starts_s, 0, max(findings.duration_s - STRIP_S, 0))
    inside_s = (spans & findings.usable).seconds_within(starts_s, starts_s + STRIP_S)
    cost = _OUTSIDE * (1 - inside_s / STRIP_S)
    cost += _DOUBT * share_of(findings, 1 - beats.confidence, starts_s)
    if label is not None:
        cost += _OTHER_BEATS * share_of(findings, beats.label != label, starts_s)
    if bpm:
        cost += np.abs(np.nan_to_num(window_bpm(findings, starts_s)) / bpm - 1)
    if bpm and label is None:  # fast beats and one long pause have a slow mean, but do not show it
        rr_s = np.diff(beats.time_s, prepend=-60 / bpm)
        cost += share_of(findings, np.abs(np.log(np.maximum(rr_s, 0.1) * bpm / 60)), starts_s)
    if with_lone_p and findings.p_wave_s is not None:
        edges_s = [starts_s, starts_s + STRIP_S]
        p_waves, found = (np.searchsorted(s, edges_s) for s in (findings.p_wave_s, beats.time_s))
        cost += p_waves[1] - p_waves[0] <= found[1] - found[0]
    return float(starts_s[cost.argmin()])
