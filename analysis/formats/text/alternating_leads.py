"""Rows that take turns among leads, which would read as one jagged lead at a wrong rate."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.waveform_checks import whole_windows

_MOST_SIGNALS = 15
_PIECE, _FEWEST_PIECES = 128, 12  # samples of each signal
_QRS_BINS = np.arange(3, 13)  # of a piece's spectrum: 8 to 34 Hz at 360 Hz
_OVER_TROUGH, _LEAST_UNSHARED = 4.0, 0.02  # of power
_LEAST_COHERENCE, _LEAST_SHARE_OF_BINS = 0.5, 0.4


def check_unnamed_alternation(values: Floats) -> None:
    """Of a table's only ECG column."""
    if any(_alternate(values, signals) for signals in range(2, _MOST_SIGNALS + 1)):
        raise InputError(
            "The rows take turns among several leads. Export one column for each lead."
        )


def _alternate(values: Floats, signals: int) -> bool:
    """With n leads in turn, what they do not share appears again at 1/n of the rate.

    Hum or muscle noise may lie there too, but is not in step with the QRS. A beat that repeats to
    the sample is in step, but leaves no trough between.
    """
    size = signals * _PIECE
    pieces = whole_windows(values, size)
    if len(pieces) < _FEWEST_PIECES:
        return False
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(size))
    own, trough, copy = (
        spectra[:, bins] for bins in (_QRS_BINS, _PIECE // 2 - _QRS_BINS, _PIECE - _QRS_BINS)
    )
    own_power, trough_power, copy_power = (
        np.sum(np.abs(each) ** 2, axis=0) for each in (own, trough, copy)
    )
    is_copied = np.abs(np.sum(own * copy, axis=0)) ** 2 > _LEAST_COHERENCE * own_power * copy_power
    is_copied &= copy_power > _OVER_TROUGH * trough_power.mean()
    is_copied &= copy_power > _LEAST_UNSHARED * own_power
    return bool(is_copied.mean() >= _LEAST_SHARE_OF_BINS)
