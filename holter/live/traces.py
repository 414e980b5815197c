"""Samples and beats in the form that the ward's pages draw."""

import base64
import math
from typing import Any

import numpy as np

from analysis.reading.beats import BeatClass
from holter.live.limits import MOST_LEADS
from holter.live.models import Stream
from holter.live.packets import StoredSamples
from holter.live.results import beats_between

_FINEST_HZ = 500  # more samples than a screen has pixels for
_LETTERS = [each.name[0] for each in BeatClass]


def trace(stream: Stream, start_s: float, end_s: float, leads: int = MOST_LEADS) -> dict[str, Any]:
    """Sample numbers count the thinned samples, at the `rate_hz` given here."""
    step = math.ceil(stream.rate_hz / _FINEST_HZ)
    rate_hz = stream.rate_hz / step
    after = min(math.ceil(end_s * rate_hz), stream.received // step)
    first = min(max(math.floor(start_s * rate_hz), 0), after)
    samples = StoredSamples(stream).read(first * step, after * step)[:leads]
    thinned = samples.reshape(len(samples), after - first, step).mean(axis=2, dtype=np.float32)
    return {
        "rate_hz": rate_hz,
        "first": first,
        "leads": [base64.b64encode(lead.astype("<f4").tobytes()).decode() for lead in thinned],
    }


def lettered_beats(stream: Stream, start_s: float, end_s: float) -> list[tuple[float, str]]:
    return [(time_s, _LETTERS[label]) for _, time_s, label in beats_between(stream, start_s, end_s)]
