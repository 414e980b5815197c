"""A lone column of RR intervals, which gives the times of beats and no waveform."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel
from analysis.formats.recording import NO_WAVEFORM, RR_FORMAT, Header, Recording, no_blocks

SAYS_RR = re.compile(r"(?i)(?<![a-z])(?:r[- ]?r(?:i|s|intervals?)?|ibi|nn|inter-?beat)(?![a-z])")
_USUAL_RR_S = (0.2, 3.0)
_MEDIAN_RR_S = (0.3, 2.0)
_FEWEST_INTERVALS = 10
_MOST_INTERVALS = 4 * limits.LONGEST_S  # a mean of 240 bpm
_LEAST_RR_STEP = 0.01  # of the median: from one beat to the next, where breathing sways the rate
_QRS_OVER_USUAL_STEP = 5.0
_LEAST_WAVEFORM_SCORE = 0.3  # set low: asking for a rate does less harm than a wrong reading
_WINDOW = 3000  # values: several beats at any usual rate
_WARNING = (
    "The file holds RR intervals and no waveform. Beats cannot be classified, so ventricular and "
    "supraventricular beats are not counted, and early ones are left unclassified. A long "
    "interval may be a pause or a missed beat."
)
_IF_A_WAVEFORM = " If the values are samples of an ECG, give their sampling rate."


def interval_unit_s(title: Channel, values: Floats, has_rate: bool) -> float | None:
    """The unit of a column that holds RR intervals. One with no title is judged by its values."""
    known = values[np.isfinite(values)]
    is_titled = bool(SAYS_RR.search(title.name))
    is_bare = title.name.startswith("Column ") and not title.unit and not has_rate
    if len(known) < _FEWEST_INTERVALS or not (is_titled or is_bare):
        return None
    for unit_s in (1.0, 1e-3):
        rr_s = known * unit_s
        is_usual = (rr_s > _USUAL_RR_S[0]) & (rr_s < _USUAL_RR_S[1])
        if _MEDIAN_RR_S[0] < np.median(rr_s) < _MEDIAN_RR_S[1] and is_usual.mean() > 0.95:
            return unit_s if is_titled or are_intervals(known) else None
    return None


def are_intervals(values: Floats) -> bool:
    """And no waveform: a converter's counts often lie in the same range as milliseconds do."""
    steps = np.diff(np.clip(values, -1e6, 1e6))
    usual, steep = np.percentile(np.abs(steps), [50, 99])
    if usual > _LEAST_RR_STEP * np.median(values) and steep < _QRS_OVER_USUAL_STEP * usual:
        return True
    if np.mean(steps == 0) > 0.8:
        return False
    # The slopes of a wave carry on, while a short interval is followed by a long one.
    capped = np.clip(steps, -steep, steep)
    smoothness = float((capped[1:] * capped[:-1]).sum() / (capped * capped).sum())
    return smoothness + _repetition(np.abs(capped)) <= _LEAST_WAVEFORM_SCORE


def _repetition(steepness: Floats) -> float:
    """How far the autocorrelation rises again after it has fallen, as it does at each QRS."""
    smooth, rises = np.convolve(steepness, np.ones(10), "same"), []
    for window in np.array_split(smooth, max(len(smooth) // _WINDOW, 1)):
        power = np.abs(np.fft.rfft(window - window.mean(), 2 * len(window))) ** 2
        correlation = np.fft.irfft(power)[: len(window) // 2]
        if correlation[0] > 0:
            rises.append((correlation - np.minimum.accumulate(correlation)).max() / correlation[0])
    return float(np.median(rises)) if rises else 0.0


def interval_recording(
    name: str, header: Header, title: Channel, pieces: Iterator[Floats]
) -> Recording:
    """`pieces` are the intervals in seconds. The first beat is put at the start."""
    parts, count, unread = [np.zeros(1)], 0, 0
    for rr_s in pieces:
        parts.append(parts[-1][-1] + np.cumsum(np.r_[0.0, rr_s[rr_s > 0]]))
        count, unread = count + len(rr_s), unread + int((~(rr_s > 0)).sum())
        limits.check_duration(float(parts[-1][-1]) if count < _MOST_INTERVALS else np.inf)
    time_s = np.concatenate([parts[0], *(part[1:] for part in parts[1:])])
    warnings = [_WARNING + ("" if SAYS_RR.search(title.name) else _IF_A_WAVEFORM)]
    if unread:
        warnings.append(f"Rows that hold no interval, and were left out: {unread:,}.")
    all_warnings = (*warnings, *header.warnings)
    header = replace(header, format_name=RR_FORMAT, rate_hz=1000.0, warnings=all_warnings)
    blocks = partial(no_blocks, InputError(NO_WAVEFORM))
    return Recording(name, header, blocks, (), float(time_s[-1]), time_s)
