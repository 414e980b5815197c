"""Lomb-Scargle band powers of many 5-minute windows at once.

The periodogram needs only sums of sines and cosines over the beats. Spreading the beats on a fine
grid turns those sums into FFTs; a test holds the result to SciPy's direct sums.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Floats, Ints

WINDOW_S = 300
BANDS_HZ = ((0.003, 0.04), (0.04, 0.15), (0.15, 0.4))  # VLF, LF, HF
_GRID = 2048  # a power of two, so that a mask wraps it round
_HARMONICS = np.arange(1, 120)  # of the window: up to 0.4 Hz
_WINDOWS_AT_ONCE = 32  # so that their grids stay in the processor's cache


def band_powers_ms2(window: Ints, time_s: Floats, centred_ms: Floats, mean_ms: Floats) -> Floats:
    """(windows, 3) powers. `window` ascends from 0, and `time_s` counts from its start."""
    parts = []
    for first in range(0, len(mean_ms), _WINDOWS_AT_ONCE):
        part = slice(*np.searchsorted(window, [first, first + _WINDOWS_AT_ONCE]))
        parts.append(_periodogram(window[part] - first, time_s[part], centred_ms[part]))
    # Scaled so that a sine of amplitude A has the power A²/2, whatever intervals are missing.
    power = np.concatenate(parts) * 2 * mean_ms[:, None] / (1000 * WINDOW_S)
    hz = _HARMONICS / WINDOW_S
    # Beats sample the rhythm, so above half the heart rate there are only mirror images.
    power[hz > 500 / mean_ms[:, None]] = 0
    return np.stack([power[:, (hz >= low) & (hz < high)].sum(axis=1) for low, high in BANDS_HZ], 1)


def _periodogram(window: Ints, time_s: Floats, values: Floats) -> Floats:
    count = np.bincount(window)[:, None]
    place = time_s * (_GRID / WINDOW_S)
    below = place.astype(np.int64)
    cells = [window * _GRID + (cell & (_GRID - 1)) for cell in (below, below + 1)]
    shares = [1 + below - place, place - below]

    def fourier_sums(weights: list[Floats], harmonics: Ints) -> NDArray[np.complex128]:
        grid = np.bincount(cells[0], weights[0], len(count) * _GRID)
        grid += np.bincount(cells[1], weights[1], len(grid))
        # With a scale of one, NumPy would work in float64 and take four times as long.
        means = np.fft.rfft(grid.astype(np.float32).reshape(-1, _GRID), norm="forward")
        return np.asarray(means[:, harmonics] * (_GRID / np.sinc(harmonics / _GRID) ** 2))

    doubled = fourier_sums(shares, 2 * _HARMONICS)
    turned = fourier_sums([values * share for share in shares], _HARMONICS)
    turned *= np.exp(-0.5j * np.angle(doubled))
    cosines, sines = count + np.abs(doubled), np.maximum(count - np.abs(doubled), 0.01 * count)
    return np.asarray(turned.real**2 / cosines + turned.imag**2 / sines)
