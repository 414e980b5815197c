"""Where the waves of a median beat begin and end.

A small network gives, for each lead, the chance that each boundary lies at each sample. A lead
whose chances are spread wide, as over a flat T wave, has little say or none.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.measures.median_beats import BEFORE, QRS, SAMPLE_MS
from analysis.model.runtime import Network, onnx_network
from analysis.model.weights import weights_path

GRAPH = "waves.onnx"


class Boundary(IntEnum):
    P_ONSET = 0
    QRS_ONSET = 1
    QRS_END = 2
    T_END = 3


# A wave begins in the earliest lead and ends in the latest. Quantiles bear a stray lead.
# The T wave ends at the median, since a lead may take a U or P wave for its second hump.
_QUANTILE = (0.35, 0.25, 0.75, 0.5)
_WIDEST_DOUBT_MS = (25.0, 20.0, 25.0, 40.0)
_P_PRESENT = 0.7
_P_RISE_MS = 30.0  # from a P wave's onset to where it stands clear of the baseline
_PLAUSIBLE = 0.25
_T_LEFT_AT_END = 0.8  # of its crest
_NEAR_BASELINE = 0.1  # of the QRS


@dataclass(frozen=True)
class Boundaries:
    """Milliseconds from the beat's mark, over all leads. NaN where no lead shows it."""

    p_onset_ms: float
    qrs_onset_ms: float
    qrs_end_ms: float
    t_end_ms: float


@cache
def wave_network() -> Network:
    return onnx_network(weights_path(GRAPH))


def unit_beats(samples: Floats) -> Floats:
    """(leads, samples) about their median level, in units of the QRS from peak to trough."""
    level = np.median(samples, axis=1, keepdims=True)
    size = np.ptp(samples[:, QRS], axis=1, keepdims=True)
    return np.asarray((samples - level) / (size + 1e-30), np.float32)


def delineate(samples: Floats, rr_ms: float = np.inf) -> Boundaries:
    """Of one median beat, (leads, samples), in any gain and polarity. `rr_ms` is its interval."""
    scaled = unit_beats(samples)
    # Asking both ways up makes the answer the same for either polarity, and a little better.
    answers = wave_network()(beat=np.concatenate([scaled, -scaled]))
    chance, has_p = ((each[: len(scaled)] + each[len(scaled) :]) / 2 for each in answers)
    if has_p.mean() > _P_PRESENT:
        p_onset = (has_p @ chance[:, Boundary.P_ONSET]).argmax()
        next_p = p_onset + (rr_ms + _P_RISE_MS) / SAMPLE_MS
        chance[:, Boundary.T_END] = _before(chance[:, Boundary.T_END], next_p)
    below = np.cumsum(chance, axis=2)
    early, middle, late = (
        np.clip((share - below) / (chance + 1e-9) + 1, 0, 1).sum(axis=2)
        for share in (0.16, 0.5, 0.84)
    )
    at_ms, doubt_ms = (middle - 0.5 - BEFORE) * SAMPLE_MS, (late - early) / 2 * SAMPLE_MS
    say = (doubt_ms <= _WIDEST_DOUBT_MS) / (doubt_ms + SAMPLE_MS) ** 2
    say[:, Boundary.P_ONSET] *= (has_p > _P_PRESENT) & (has_p.mean() > 0.5)
    say[:, Boundary.T_END] *= _t_has_ended(scaled, middle.astype(int))
    return Boundaries(*(_quantile(at_ms[:, b], say[:, b], _QUANTILE[b]) for b in Boundary))


def _before(chance: Floats, limit: float) -> Floats:
    """The next P wave looks like a second hump of the T, so an end before it is preferred.

    A lead with little chance there keeps its answer: its T wave may truly run into the P.
    """
    early = chance * (np.arange(chance.shape[1]) < limit)
    share = early.sum(axis=1, keepdims=True)
    return np.where(share > _PLAUSIBLE, early / np.maximum(share, _PLAUSIBLE), chance)


def _t_has_ended(samples: Floats, places: Ints) -> Flags:
    """False for a lead still near its crest there: a P or U wave hides the end of the T."""
    at = np.arange(samples.shape[1])
    pq_level = np.take_along_axis(samples, places[:, [Boundary.QRS_ONSET]], axis=1)
    height = np.abs(samples - pq_level)
    end = np.minimum(places[:, [Boundary.T_END]], at[-1])
    crest = (height * ((at > places[:, [Boundary.QRS_END]]) & (at <= end))).max(axis=1)
    left = np.take_along_axis(height, end, axis=1)[:, 0]
    return np.asarray(left < np.maximum(_T_LEFT_AT_END * crest, _NEAR_BASELINE))


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    if not weights.any():
        return np.nan
    order = np.argsort(values)
    order = order[weights[order] > 0]
    reached = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return float(np.interp(share, reached, values[order]))
