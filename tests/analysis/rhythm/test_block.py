import numpy as np
import pytest

from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Ruling
from tests.analysis.rhythm.scripted_atria import (
    MIDDLE,
    P_S,
    PR_S,
    causes,
    conducted,
    escaping,
    findings_from,
    reading_with,
    seconds,
)

SECOND, THIRD = (Pattern.AV_BLOCK_2, 40, 80), (Pattern.AV_BLOCK_3, 40, 80)
TWO_TO_ONE = reading_with(P_S, conducted(PR_S, None), SECOND)


def blocks(findings):
    return [(e.kind, e.subtype) for e in findings.episodes if e.kind.startswith("av_block")]


@pytest.mark.parametrize(
    ("pr_s", "subtype", "colour"),
    [
        ((0.16, None), Subtype.TWO_TO_ONE, "red"),  # 40 s at 38 bpm
        ((0.16, 0.16, 0.16, None), Subtype.MOBITZ_2, "red"),
        ((0.16, 0.24, 0.28, None), Subtype.WENCKEBACH, "yellow"),
        ((0.16, 0.30, None), Subtype.WENCKEBACH, "yellow"),
        ((0.16, None, None), Subtype.HIGH_GRADE, "red"),
    ],
)
def test_second_degree_block_has_the_type_that_its_pr_intervals_show(pr_s, subtype, colour):
    findings = findings_from(reading_with(P_S, conducted(*pr_s), SECOND))
    assert blocks(findings) == [(Kind.AV_BLOCK_2, subtype)]
    assert findings.triage.colour == colour
    assert seconds(findings) == {"sinus": 80, "av_block_2": 40}
    assert not findings.doubts


@pytest.mark.parametrize("said", [THIRD, SECOND])
def test_a_regular_escape_rhythm_unrelated_to_the_p_waves_is_third_degree_block(said):
    findings = findings_from(reading_with(P_S, escaping(1.43), said))
    assert blocks(findings) == [(Kind.AV_BLOCK_3, None)]
    assert findings.triage.colour == "red"


def test_a_fixed_pr_interval_is_not_third_degree_block():
    reading = reading_with(P_S, conducted(PR_S, None), THIRD)
    assert blocks(findings_from(reading)) == [(Kind.AV_BLOCK_2, Subtype.TWO_TO_ONE)]


def test_one_dropped_beat_is_block():
    reading = reading_with(P_S, np.delete(P_S, 70) + PR_S, (Pattern.AV_BLOCK_2, 54, 58))
    assert blocks(findings_from(reading)) == [(Kind.AV_BLOCK_2, Subtype.MOBITZ_2)]


def test_block_with_no_p_wave_to_prove_it_is_only_doubtful_and_never_green():
    beat_s = conducted(PR_S, PR_S, None)
    findings = findings_from(reading_with(beat_s - PR_S, beat_s, SECOND))
    assert not blocks(findings)
    assert causes(findings) == ["unproven_block"]
    assert findings.triage.colour == "yellow"


def test_an_unexplained_halving_of_the_rate_is_doubtful_until_a_reviewer_rules():
    beat_s = conducted(PR_S, None)
    reading = reading_with(beat_s - PR_S, beat_s)
    (doubt,) = findings_from(reading).doubts
    assert doubt.cause == "halved_rate"
    assert (doubt.start_s, doubt.end_s) == pytest.approx((40.6, 80.6), abs=0.1)
    assert not findings_from(reading, Ruling(Kind.AV_BLOCK_2, 40, 81, present=True)).doubts


def test_a_rate_that_falls_by_half_gradually_is_not_doubtful():
    beat_s = np.cumsum(np.r_[np.full(40, 0.7), np.linspace(0.7, 1.4, 20), np.full(50, 1.4)])
    assert not findings_from(reading_with(beat_s - PR_S, beat_s, duration_s=119.5)).doubts


@pytest.mark.parametrize("said", [[], [SECOND]])
def test_blocked_premature_p_waves_are_no_block(said):
    beat_s = conducted(PR_S, None)
    early_s = P_S[MIDDLE][::2] + 0.45
    findings = findings_from(reading_with(np.r_[beat_s - PR_S, early_s], beat_s, *said))
    assert not blocks(findings)
    assert "halved_rate" not in causes(findings)


def test_the_p_wave_after_a_premature_v_beat_is_no_block():
    beat_s, labels = P_S + PR_S, np.zeros(len(P_S), int)
    early = np.flatnonzero(MIDDLE)[::4]
    beat_s[early] -= 0.35
    labels[early] = BeatClass.V
    assert not blocks(findings_from(reading_with(P_S, beat_s, SECOND, labels=labels)))


def test_block_goes_when_a_reviewer_adds_the_beats_that_were_missed():
    assert not blocks(findings_from(reading_with(P_S, P_S + PR_S, SECOND)))


def test_rejected_block_is_sinus_rhythm_and_leaves_no_doubt():
    findings = findings_from(TWO_TO_ONE, Ruling(Kind.AV_BLOCK_2, 41, 79, present=False))
    assert not blocks(findings) and not findings.doubts
    assert seconds(findings)["sinus"] >= 118


def test_a_reviewer_can_change_the_type_and_the_degree_of_block():
    retyped = Ruling(Kind.AV_BLOCK_2, 40, 80, True, Subtype.MOBITZ_2)
    assert blocks(findings_from(TWO_TO_ONE, retyped)) == [(Kind.AV_BLOCK_2, Subtype.MOBITZ_2)]
    third = Ruling(Kind.AV_BLOCK_3, 40, 80, present=True)
    assert blocks(findings_from(TWO_TO_ONE, third)) == [(Kind.AV_BLOCK_3, None)]


def test_block_fills_a_strip_of_ten_seconds():
    p_wave_s = P_S[P_S < 10]
    said = Pattern.AV_BLOCK_2, 3, 8
    reading = reading_with(p_wave_s, np.delete(p_wave_s, 6) + PR_S, said, duration_s=10)
    assert seconds(findings_from(reading)) == {"av_block_2": 10}


def test_beats_that_are_early_only_beside_a_dropped_one_are_not_s_beats():
    beat_s = conducted(0.16, 0.24, 0.28, None)
    labels = (beat_s > 42) & (beat_s < 78) & (np.diff(beat_s, prepend=0) < 1)
    findings = findings_from(reading_with(P_S, beat_s, SECOND, labels=labels))
    assert labels.sum() > 20 and findings.supraventricular.total == 0
