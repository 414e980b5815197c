import numpy as np
import pytest

from analysis.rhythm import af
from analysis.rhythm.af_likeness import likeness_log_odds
from tests.analysis.rhythm.test_af import af_in, beats_of, fibrillation, sinus, with_atrial

FAST_AF, SLOW_SINUS = fibrillation(1000, 0.5), sinus(1000, 1.0)


def evidence_for(doubtful, plain_af=FAST_AF, plain_other=SLOW_SINUS):
    parts = [plain_af, plain_other, doubtful]
    part = np.repeat([0, 1, 2], [len(each) for each in parts])
    return np.median(likeness_log_odds(np.concatenate(parts), part == 0, part == 1)[part == 2])


@pytest.mark.parametrize(
    ("doubtful", "log_odds"),
    [
        (fibrillation(200, 0.5, seed=1), 3),
        (sinus(200, 1.0, seed=1), -3),
        (fibrillation(200, 1.6, seed=1), 0),
    ],
    ids=["like its AF", "like its sinus rhythm", "like neither"],
)
def test_beats_lean_to_the_rhythm_that_they_resemble(doubtful, log_odds):
    assert evidence_for(doubtful) == pytest.approx(log_odds, abs=0.1)


def test_few_plain_beats_say_little_and_none_say_nothing():
    doubtful = fibrillation(200, 0.5, seed=1)
    assert 0 < evidence_for(doubtful, plain_af=FAST_AF[:30]) < 0.5
    assert evidence_for(doubtful, plain_af=[]) == evidence_for(doubtful, plain_other=[]) == 0


def test_intervals_of_any_length_have_a_place():
    rr_s = np.resize([0, 0.01, 5000, 9.9], 400)
    in_af = np.arange(400) < 100
    assert np.isfinite(likeness_log_odds(rr_s, in_af, ~in_af)).all()


def found_in_last_part(monkeypatch, *parts, atrial=0):
    """The share called AF, with each part's intervals and the network's log odds given."""
    odds = np.concatenate([np.full(len(rr_s), log_odds, float) for rr_s, log_odds in parts])
    monkeypatch.setattr(af, "rhythm_log_odds", lambda *_: odds)
    beats = with_atrial(beats_of(*(rr_s for rr_s, _ in parts)), atrial)
    start_s, end_s = beats.time_s[[-len(parts[-1][0]), -1]]
    return af_in(beats).seconds_within([start_s], [end_s])[0] / (end_s - start_s)


def test_a_doubtful_episode_is_af_only_in_a_patient_with_plain_af_like_it(monkeypatch):
    doubtful, other = (fibrillation(300, 0.5, seed=1), 1.5), (SLOW_SINUS, -15)
    assert found_in_last_part(monkeypatch, (FAST_AF, 15), other, doubtful) > 0.9
    assert found_in_last_part(monkeypatch, other, doubtful) == 0


def test_exercise_at_the_rate_of_the_patients_af_is_not_af():
    beats = beats_of(FAST_AF, SLOW_SINUS, sinus(1000, 0.5, depth=0.005))
    assert af_in(beats).total_s == pytest.approx(FAST_AF.sum(), abs=10)


def test_a_steady_rhythm_with_no_p_waves_does_not_count_against_af_like_it(monkeypatch):
    orderly = sinus(1000, 0.42, depth=0)
    parts = (fibrillation(1000, 0.9), 15), (orderly, -15), (orderly, 3.5)
    assert found_in_last_part(monkeypatch, *parts, atrial=0.1) > 0.9
    assert found_in_last_part(monkeypatch, *parts, atrial=-0.1) == 0
