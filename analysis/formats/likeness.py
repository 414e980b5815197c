"""A rough look at samples, for where a file's labels cannot be trusted or are absent."""

import numpy as np

from analysis.arrays import Floats

_WINDOW_S = 2.5  # holds a beat at any rate over 24 bpm
_SPIKINESS = 6.0  # of a QRS: Gaussian noise reaches about 3.5, and a pulse wave about 3


def whole_windows(lead: Floats, size: int) -> Floats:
    """One to a row, less those with a missing or absurd sample."""
    windows = lead[: len(lead) // size * size].reshape(-1, size).astype(np.float64)
    return np.asarray(windows[(np.abs(windows) < 1e15).all(axis=1)])


def _windows(lead: Floats, rate_hz: float) -> Floats:
    return whole_windows(lead, round(_WINDOW_S * rate_hz))


def has_spikes(lead: Floats, rate_hz: float) -> bool:
    """Whether most windows have a slope, each way, that stands far out as a QRS's does."""
    windows, lag = _windows(lead, rate_hz), max(round(rate_hz / 100), 1)
    if not len(windows):
        return False
    slope = windows[:, lag:] - windows[:, :-lag]
    steepest = np.minimum(slope.max(axis=1), -slope.min(axis=1))
    usual = np.abs(slope).mean(axis=1)
    is_varied = (slope != 0).mean(axis=1) > 0.2
    return bool(np.mean((steepest > _SPIKINESS * usual) & is_varied) >= 0.5)


def usual_swing(lead: Floats, rate_hz: float) -> float:
    """The median range of a window; NaN if no window is whole."""
    windows = _windows(lead, rate_hz)
    return float(np.median(np.ptp(windows, axis=1))) if len(windows) else np.nan
