"""The signal as the browser draws it: in millivolts, with no more samples than a screen can use."""

import base64
import math
from collections.abc import Sequence

import numpy as np

from analysis.common.arrays import Floats
from analysis.reading.beats import BeatClass, Beats
from analysis.signal.conditioning import band_pass
from analysis.signal.store import SignalStore

BEAT_BEFORE_S, BEAT_AFTER_S = 1.4, 1.1
OVERLAYS_AT_ONCE = 6  # templates, in one request
_FINEST_HZ = 512
_BEAT_HZ = 128
_MOST_SAMPLES = 120_000  # of one lead
_MARGIN_S = 3  # for the filter to settle
_PIECE_S = 300
_UNCALIBRATED_RANGE_MV = 1.8
_MOMENTS = 7
_REACH_MV = (0.6, 4)  # a small lead still needs room for its ectopic beats


def stretch(
    store: SignalStore,
    start_s: float,
    length_s: float,
    filtered: bool,
    leads: Sequence[int],
    finest_hz: float = _FINEST_HZ,
) -> tuple[float, float, list[Floats]]:
    """The time of the first sample, the rate, and the samples of each lead; NaN where missing."""
    rate_hz = store.header.rate_hz
    step = math.ceil(rate_hz / min(finest_hz, _MOST_SAMPLES / length_s))
    first = round(start_s * rate_hz)
    after = first + step * (math.ceil(length_s * rate_hz / step) + 1)  # meets the next stretch
    piece = step * math.ceil(_PIECE_S * rate_hz / step)
    shown = [
        np.concatenate(
            [
                _thinned(_lead(store, lead, at, min(at + piece, after), filtered), step)
                for at in range(first, after, piece)
            ]
        )
        * gain(store, lead)
        for lead in leads
    ]
    return first / rate_hz, rate_hz / step, shown


def small_strip(
    store: SignalStore, start_s: float, length_s: float
) -> tuple[float, float, list[Floats]]:
    return stretch(store, start_s, length_s, True, _shape_leads(store), _BEAT_HZ)


def beat_windows(store: SignalStore, times_s: Sequence[float]) -> tuple[float, Floats]:
    """The rate, and (beats, leads, samples) around each time, in the leads that shapes use.

    One lead's windows are filtered end to end in one pass, each with its own margins.
    """
    rate_hz, leads = store.header.rate_hz, _shape_leads(store)
    step = max(1, int(rate_hz // _BEAT_HZ))
    margin, before = round(rate_hz), round(BEAT_BEFORE_S * rate_hz)
    length = before + round(BEAT_AFTER_S * rate_hz)
    raw = np.empty((len(leads), len(times_s), length + 2 * margin), np.float32)
    for at, time_s in enumerate(times_s):
        first = round(time_s * rate_hz) - before - margin
        raw[:, at] = store.read_samples(first, first + raw.shape[2])[leads]
    if raw.size:
        raw -= np.nan_to_num(np.fmin.reduce(raw[:, :, margin:-margin], axis=2, keepdims=True))
        for lead, windows in zip(leads, raw, strict=True):
            windows[:] = _filtered(windows.ravel(), rate_hz).reshape(windows.shape)
            windows *= gain(store, lead)
    return rate_hz / step, raw[:, :, margin:-margin:step].transpose(1, 0, 2)


def usual_reach_mv(store: SignalStore, beats: Beats, lead: int) -> list[float]:
    """How far a lead's complexes go above its baseline and below: half way from usual to V."""
    usual = _reach(store, beats.time_s, lead)
    ectopic = np.maximum(usual, _reach(store, beats.time_s[beats.label == BeatClass.V], lead))
    reach_mv = np.clip((usual + ectopic) / 2 * gain(store, lead), *_REACH_MV)
    return [round(float(mv), 2) for mv in reach_mv]


def packed(samples: Floats) -> str:
    return base64.b64encode(samples.astype("<f4").tobytes()).decode()


def _shape_leads(store: SignalStore) -> list[int]:
    count = len(store.header.leads)
    return sorted({0, (count + 1) // 2 % count})


def _reach(store: SignalStore, beats_s: Floats, lead: int) -> Floats:
    """The median highest and lowest level around a few of these beats."""
    reaches, half = [], round(0.3 * store.header.rate_hz)
    for time_s in beats_s[len(beats_s) // (2 * _MOMENTS) :: len(beats_s) // _MOMENTS + 1]:
        at = round(time_s * store.header.rate_hz)
        samples = _lead(store, lead, at - half, at + half, filtered=True)
        if not np.isnan(samples).all():
            reaches.append([np.nanmax(samples), -np.nanmin(samples)])
    return np.asarray(np.median(reaches, axis=0) if reaches else np.zeros(2))


def _lead(store: SignalStore, lead: int, first: int, after: int, filtered: bool) -> Floats:
    margin = round(_MARGIN_S * store.header.rate_hz)
    samples = store.read_samples(first - margin, after + margin, slice(lead, lead + 1))[0]
    return (_filtered(samples, store.header.rate_hz) if filtered else samples)[margin:-margin]


def _filtered(samples: Floats, rate_hz: float) -> Floats:
    """What was missing stays missing: a line across a gap would look like asystole."""
    return np.where(np.isnan(samples), np.nan, band_pass(samples, rate_hz, to_hz=rate_hz))


def _thinned(samples: Floats, step: int) -> Floats:
    """Of each `step` samples the one farthest from the baseline, so that no peak is lost."""
    if step == 1:
        return samples
    groups, known = samples.reshape(-1, step), samples[~np.isnan(samples)]
    away = np.nan_to_num(np.abs(groups - (known.mean() if len(known) else 0)), nan=-1)
    return np.asarray(groups[np.arange(len(groups)), away.argmax(axis=1)])


def gain(store: SignalStore, lead: int) -> float:
    """An uncalibrated lead is scaled to the size of a usual ECG, by its pages' usual range."""
    if store.header.leads[lead].calibrated:
        return 1.0
    ranges = store.steps[:, lead] * 65000
    live = ranges[ranges > 1e-20]
    return _UNCALIBRATED_RANGE_MV / float(np.median(live)) if len(live) else 1.0
