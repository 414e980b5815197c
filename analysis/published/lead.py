"""The signal that every paper reads: one unfiltered lead, in millivolts, at 360 Hz."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from analysis.common.arrays import Floats, Ints
from analysis.reading.beats import CLASS_OF_SYMBOL
from analysis.research.datasets.patients import DS1, DS2, PACED_TEST, PACED_TRAIN
from analysis.signal.conditioning import band_pass, fill_missing

MITDB = DS1 + DS2 + PACED_TRAIN + PACED_TEST
RATE_HZ = 360
REFRACTORY = RATE_HZ // 5
_BLOCK = 2 * RATE_HZ  # holds a beat at any rate from 30 a minute
_PLAUSIBLE_MV = (0.05, 15.0)
_USUAL_MV = 1.5


@dataclass(frozen=True, eq=False)
class AnnotatedLead:
    lead: Floats
    at: Ints  # the sample of each reference beat
    symbol: NDArray[np.str_]  # its WFDB code


def read_lead(record: Path) -> AnnotatedLead:
    """Lead MLII of a WFDB record, or its first lead if it has none."""
    import wfdb

    signals, marks = wfdb.rdrecord(str(record)), wfdb.rdann(str(record), "atr")
    names = signals.sig_name
    lead = as_published(
        signals.p_signal[:, names.index("MLII") if "MLII" in names else 0], signals.fs
    )
    at, symbol = (
        np.rint(marks.sample * RATE_HZ / signals.fs).astype(np.int64),
        np.array(marks.symbol),
    )
    is_beat = np.isin(symbol, list(CLASS_OF_SYMBOL)) & (at < len(lead))
    return AnnotatedLead(lead, at[is_beat], symbol[is_beat])


def as_published(raw: Floats, rate_hz: float) -> Floats:
    """Bring any lead to the rate, band and unit of MIT-BIH. Missing samples are bridged."""
    lead = fill_missing(np.asarray(raw, np.float32))
    if rate_hz != RATE_HZ:
        lead = band_pass(lead, rate_hz, RATE_HZ, low_hz=0.1, high_hz=min(100, 0.45 * rate_hz))
    sizes = np.ptp(_blocks(lead), axis=1)
    size = np.median(sizes[sizes > 0]) if sizes.any() else _USUAL_MV
    is_in_mv = _PLAUSIBLE_MV[0] < size < _PLAUSIBLE_MV[1]
    return lead if is_in_mv else lead * np.float32(_USUAL_MV / size)


def windows(lead: Floats, at: Ints, before: int, after: int) -> Floats:
    """(beats, before + after) samples around each beat; the lead's ends are held level."""
    return lead.take(at[:, None] + np.arange(-before, after), mode="clip")


def levelled(segments: Floats) -> Floats:
    """Each row less its median, so that an electrode's offset changes nothing."""
    return np.asarray(segments - np.median(segments, axis=1, keepdims=True))


def neighbours(at: Ints) -> tuple[Ints, Ints]:
    """The beat before and the beat after each. At an end, the one interval stands for both."""
    if len(at) < 2:
        return at - RATE_HZ, at + RATE_HZ
    padded = np.pad(at, 1, "reflect", reflect_type="odd")
    return padded[:-2], padded[2:]


def usual_peak(strength: Floats) -> Floats:
    """At each sample, the median over 18 s of the greatest strength in each 2 s."""
    peaks = ndimage.median_filter(_blocks(strength).max(axis=1), 9, mode="mirror")
    return np.repeat(np.maximum(peaks, 1e-9), _BLOCK)[: len(strength)]


def r_peaks(lead: Floats, near: Ints, reach: int) -> Ints:
    """The greatest deflection within `reach` samples of each guess, in order and each once."""
    level = np.median(windows(lead, near, RATE_HZ // 4, RATE_HZ // 4), axis=1, keepdims=True)
    offset = np.abs(windows(lead, near, reach, reach + 1) - level).argmax(axis=1) - reach
    return spaced(np.unique(np.clip(near + offset, 0, len(lead) - 1)))


def spaced(at: Ints) -> Ints:
    """Drop each beat that follows a kept one within the refractory period."""
    kept: list[int] = []
    for sample in at.tolist():
        if not kept or sample - kept[-1] > REFRACTORY:
            kept.append(sample)
    return np.array(kept, np.int64)


def _blocks(values: Floats) -> Floats:
    return np.pad(values, (0, -len(values) % _BLOCK), "edge").reshape(-1, _BLOCK)
