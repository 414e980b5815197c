import numpy as np
import pytest

from analysis.published.comparison.outcome import Outcome, Roc

TWO = {"N": "NL", "V": "V"}
THREE = {"N": "N", "L": "L", "V": "V"}


def test_the_measures_are_those_of_a_two_by_two_table():
    label, given = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [8, 2, 12, 78], axis=1)
    outcome = Outcome.of(TWO, TWO, label, np.eye(2)[given])
    percent = {name: share.percent for name, share in outcome.measures(1).items()}
    assert percent == pytest.approx(
        {"Se": 80, "Sp": 86.67, "+P": 40, "-P": 97.5, "FDR": 60, "FPR": 13.33, "F1": 53.33},
        abs=0.01,
    )
    assert outcome.accuracy == 86
    assert outcome.mean_sensitivity == pytest.approx((80 + 86.67) / 2, abs=0.01)


def test_the_roc_area_is_the_chance_of_ranking_a_pair_rightly():
    chance = np.random.default_rng(0)
    is_true = chance.random(200) < 0.3
    score = np.round(chance.normal(is_true), 0)  # with many ties
    lead = score[is_true, None] - score[~is_true]
    assert Roc.of(is_true, score).area == pytest.approx((lead > 0).mean() + (lead == 0).mean() / 2)


def test_a_class_with_no_beats_has_no_sensitivity_and_no_curve():
    outcome = Outcome.of(THREE, THREE, np.array([0, 2]), np.eye(3)[[0, 2]])
    assert outcome.measures(1)["Se"].percent is None
    assert outcome.curves[1] is None
    assert outcome.mean_sensitivity == 100


@pytest.fixture
def scores():
    """Late in a record: right, L for N, misplaced by 9 samples, missed, false. Then one early."""
    return {
        "symbol": np.array(["V", "N", "N", "V", "", "V"]),
        "true_at": np.array([2e5, 3e5, 4e5, 5e5, np.nan, 100]),
        "found_at": np.array([2e5 + 5, 3e5, 4e5 + 9, np.nan, 6e5, 100]),
        "probability": np.eye(3)[[2, 1, 0, 0, 2, 0]],
    }


def test_end_to_end_a_misplaced_beat_is_both_missed_and_false(scores):
    outcome = Outcome.end_to_end(THREE, TWO, scores, tolerance=5)
    assert outcome.counts.tolist() == [[1, 0, 1], [1, 1, 1], [1, 1, 0]]


def test_found_beats_leave_out_detection_errors_and_the_first_five_minutes(scores):
    outcome = Outcome.of_found_beats(THREE, TWO, scores)
    assert outcome.counts.tolist() == [[2, 0, 0], [0, 1, 0], [0, 0, 0]]
