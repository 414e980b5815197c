"""Chooses among doubtful peaks in noise, by the patient's own QRS and RR intervals.

The detector sees two seconds, and knows neither. Between two sure beats, the likeliest sequence of
peaks is found by dynamic programming.
"""

import numpy as np

from analysis.arrays import Flags, Floats, Ints
from analysis.beats.windows import unit
from analysis.quantiles import median
from analysis.signal.conditioning import RATE_HZ
from analysis.sliding import sliding

_SURE_LOGIT = 2.0
_FEWEST_SURE = 4
_EXAMPLES = 24  # sure beats on each side
_HALF_QRS, _MOST_SHIFT = 10, 4  # samples
_BY_SHAPE, _NEUTRAL_LIKENESS = 3.0, 0.6  # log odds for each unit of correlation above this
_BIAS = 1.8  # log odds, since the detector's doubt already counts a beat's rarity
_RR_SPREAD = 0.07  # of log RR, around each example
_UNUSUAL_RR = 0.1  # the density that any interval has, so that no ectopic beat is ruled out
_BY_RHYTHM = 1.1
_SKIPPED_BEAT = 1.2  # log odds against each usual interval that a long one passes over
_SHORTEST_RR_S = 0.19
_MOST_STEPS = 16  # peaks that one interval may pass over


def likeliest_beats(
    scaled: Floats, at: Ints, logit: Floats, trust: Floats, is_noisy: Flags
) -> tuple[Flags, Flags]:
    """Of peaks at samples `at`: which were judged here, and which of those are beats.

    `trust` (leads, peaks) weighs the leads.
    """
    judged, chosen = np.zeros(len(at), bool), np.zeros(len(at), bool)
    sure = np.flatnonzero(logit > _SURE_LOGIT)
    if len(sure) < _FEWEST_SURE:
        return judged, chosen
    bounds = np.r_[-1, sure, len(at)]
    gaps = np.unique(np.searchsorted(sure, np.flatnonzero(is_noisy & (logit <= _SURE_LOGIT))))
    log_rr = np.log(np.diff(at[sure]))
    for group in np.split(gaps, np.flatnonzero(np.diff(gaps // _EXAMPLES)) + 1):
        if not len(group):
            continue
        nearby = slice(max(group[0] - _EXAMPLES, 0), group[-1] + _EXAMPLES)
        peaks = np.arange(bounds[group[0]] + 1, bounds[group[-1] + 1])
        likeness = _likeness(scaled, at[peaks], at[sure[nearby]], trust[:, peaks])
        score = np.zeros(len(at))
        score[peaks] = logit[peaks] + _BY_SHAPE * (likeness - _NEUTRAL_LIKENESS) + _BIAS
        by_interval = _interval_scores(log_rr[nearby])
        for gap in group:
            before, after = bounds[gap], bounds[gap + 1]
            inside = slice(before + 1, after)
            ends = (at[before] if before >= 0 else None, at[after] if after < len(at) else None)
            judged[inside] = True
            chosen[inside] = _best_path(at[inside], score[inside], *ends, by_interval)
    return judged, chosen


def _likeness(scaled: Floats, at: Ints, examples: Ints, trust: Floats) -> Floats:
    """The correlation of each peak's slopes with those of the median example."""

    def slopes(centres: Ints, reach: int) -> Floats:
        return np.diff(scaled.take(centres[:, None] + np.arange(-reach, reach + 1), 1, mode="clip"))

    usual = unit(median(slopes(examples, _HALF_QRS), axis=1))
    shifted = sliding(slopes(at, _HALF_QRS + _MOST_SHIFT), 2 * _HALF_QRS)
    by_shift = np.einsum("lpks,ls,lp->pk", unit(shifted), usual, trust / trust.sum(axis=0))
    return np.asarray(by_shift.max(axis=1))


def _interval_scores(example_log_rr: Floats) -> Floats:
    """The log odds of an interval of each number of samples. The last serves for all longer."""
    samples = np.arange(3 * RATE_HZ)
    distance = (np.log(samples + 1e-9)[:, None] - example_log_rr) / _RR_SPREAD
    density = np.exp(-0.5 * distance**2).mean(axis=1) / (_RR_SPREAD * np.sqrt(2 * np.pi))
    scores = _BY_RHYTHM * np.log(density + _UNUSUAL_RR)
    scores -= _SKIPPED_BEAT * np.maximum(samples / np.exp(median(example_log_rr)) - 1.5, 0)
    return np.where(samples < _SHORTEST_RR_S * RATE_HZ, -np.inf, scores)


def _best_path(
    at: Ints, score: Floats, before: int | None, after: int | None, by_interval: Floats
) -> Flags:
    """The peaks to keep between sure beats at `before` and `after`; None is the signal's edge."""

    def link(start: int | None, end: int | None) -> float:
        if start is None or end is None:
            return 0.0
        return float(by_interval[min(end - start, len(by_interval) - 1)])

    nodes: list[int | None] = [before, *at.tolist(), after]
    totals, previous = [0.0], [0]
    for node, own in enumerate([*score.tolist(), 0.0], 1):
        total, best = max(
            (totals[earlier] + link(nodes[earlier], nodes[node]), earlier)
            for earlier in {0, *range(max(node - _MOST_STEPS, 0), node)}
        )
        totals.append(total + own)
        previous.append(best)
    kept, node = np.zeros(len(at), bool), previous[-1]
    while node:
        kept[node - 1], node = True, previous[node]
    return kept
