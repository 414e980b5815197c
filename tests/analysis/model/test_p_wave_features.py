"""The labeller is told of each beat's P wave and timing."""

import numpy as np
import pytest

from analysis.model.detection import Candidates
from analysis.model.p_wave_features import p_wave_features
from analysis.model.rr_features import rr_features

BEAT_S = np.arange(1, 60, 0.8)
IS_LED, PR_CHANGE, PREMATURITY, UNCONDUCTED = 0, 4, 7, 11


def features(beat_s, p_wave_s):
    return p_wave_features(Candidates.certain(beat_s), p_wave_s, np.ones(len(p_wave_s)))


def stands_out(column):
    return np.flatnonzero(np.abs(column - np.median(column)) > 0.5).tolist()


def test_a_beat_that_no_p_wave_leads_stands_out():
    assert stands_out(features(BEAT_S, np.delete(BEAT_S - 0.16, 30))[IS_LED]) == [30]


def test_an_early_p_wave_with_another_pr_stands_out():
    beat_s = BEAT_S - 0.25 * (np.arange(len(BEAT_S)) >= 30)
    found = features(beat_s, beat_s - np.where(np.arange(len(beat_s)) == 30, 0.12, 0.16))
    assert stands_out(found[PR_CHANGE][1:]) == stands_out(found[PREMATURITY][1:]) == [29]
    assert found[PREMATURITY][30] < 0


def test_the_beat_after_a_dropped_one_stands_out():
    assert stands_out(features(np.delete(BEAT_S, 30), BEAT_S - 0.16)[UNCONDUCTED]) == [30]


def test_a_doubtful_candidate_does_not_make_its_neighbours_early():
    time_s = np.insert(BEAT_S, 30, BEAT_S[30] - 0.4)
    probability = np.insert(np.ones(len(BEAT_S)), 30, 0.2)
    with_it = np.delete(rr_features(Candidates(time_s, probability)), 30, axis=1)
    assert with_it == pytest.approx(np.array(rr_features(Candidates.certain(BEAT_S))))
