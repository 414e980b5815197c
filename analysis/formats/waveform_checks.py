"""A rough look at samples, for where a file's labels cannot be trusted or are absent."""

import numpy as np

from analysis.common.arrays import Floats

_WINDOW_S = 2.5  # holds a beat at any rate over 24 bpm
_SPIKINESS = 6.0  # of a QRS: Gaussian noise reaches about 3.5, and a pulse wave about 3
_QRS_S = 0.1
_LEAST_CORRELATION = 0.5  # of two leads' steepness; two recordings give about 0
LIKELY_HZ = 250.0  # for a look at the samples before the rate is known


def whole_windows(lead: Floats, size: int) -> Floats:
    """One to a row, less those with a missing or absurd sample."""
    windows = lead[: len(lead) // size * size].reshape(-1, size).astype(np.float64)
    return np.asarray(windows[(np.abs(windows) < 1e15).all(axis=1)])


def has_spikes(lead: Floats, rate_hz: float) -> bool:
    """Whether most windows have a slope, each way, that stands far out as a QRS's does."""
    windows, lag = whole_windows(lead, round(_WINDOW_S * rate_hz)), max(round(rate_hz / 100), 1)
    if not len(windows):
        return False
    slope = windows[:, lag:] - windows[:, :-lag]
    steepest = np.minimum(slope.max(axis=1), -slope.min(axis=1))
    usual = np.abs(slope).mean(axis=1)
    is_varied = (slope != 0).mean(axis=1) > 0.2
    return bool(np.mean((steepest > _SPIKINESS * usual) & is_varied) >= 0.5)


def usual_swing(lead: Floats, rate_hz: float) -> float:
    """The median range of a window; NaN if no window is whole."""
    windows = whole_windows(lead, round(_WINDOW_S * rate_hz))
    return float(np.median(np.ptp(windows, axis=1))) if len(windows) else np.nan


def beat_together(one: Floats, other: Floats, rate_hz: float) -> bool:
    """Whether two signals are steep at the same moments, as leads of one recording are."""
    length, lag = min(len(one), len(other)), max(round(rate_hz / 100), 1)
    pair = np.clip(np.stack([one[:length], other[:length]]).astype(np.float64), -1e15, 1e15)
    slope = np.abs(pair[:, lag:] - pair[:, :-lag])
    size = max(round(_QRS_S * rate_hz), 1)
    steepness = slope[:, : slope.shape[1] // size * size].reshape(2, -1, size).mean(axis=2)
    steepness = steepness[:, ~np.isnan(steepness).any(axis=0)]
    if steepness.shape[1] < 10:
        return False
    # Capped, so that one artefact in both does not decide.
    steepness = np.minimum(steepness, np.percentile(steepness, 97, axis=1, keepdims=True))
    if not np.ptp(steepness, axis=1).all():
        return False
    return bool(np.corrcoef(steepness)[0, 1] > _LEAST_CORRELATION)
