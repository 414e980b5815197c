"""Rate control: how the heart rate is spread over the time in AF and flutter."""

from dataclasses import dataclass

import numpy as np

from analysis.common.spans import Spans
from analysis.measures.heart_rate import RunningRate
from analysis.rhythm.coverage import stretches_in

BAND_EDGES_BPM = (50, 70, 90, 110, 130, 150)


@dataclass(frozen=True)
class AfRate:
    fast_percent: float  # of the time
    band_percents: tuple[float, ...]  # under the first edge, between each two, and over the last


def measure_af_rate(af: Spans, running: RunningRate, fast_bpm: float) -> AfRate | None:
    """None if no stretch of successive beats lies in `af`."""
    if not len(af):
        return None
    inside = stretches_in(af, running.start_s, running.end_s) & np.isfinite(running.sure_bpm)
    if not len(bpm := running.sure_bpm[inside]):
        return None
    percents = 100 / bpm / np.sum(1 / bpm)  # a stretch of a fixed number of beats lasts 1 / bpm
    bands = np.bincount(np.searchsorted(BAND_EDGES_BPM, bpm), percents, len(BAND_EDGES_BPM) + 1)
    return AfRate(min(float(percents[bpm > fast_bpm].sum()), 100), tuple(bands.tolist()))
