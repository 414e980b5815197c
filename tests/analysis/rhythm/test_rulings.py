import pytest

from analysis.kinds import Kind
from analysis.rhythm.episode import Ruling
from tests.analysis.scripts import SINUS, findings_of, spans

PAUSED = (SINUS, ("N", 8), SINUS)


def test_a_rejected_pause_no_longer_sets_the_minimum_rate_or_the_colour():
    findings = findings_of(*PAUSED, rulings=[Ruling(Kind.PAUSE, 60, 68, False)])
    assert (findings.episodes, findings.triage.colour) == ((), "green")
    assert findings.heart_rate.min_bpm == pytest.approx(60)
    assert list(findings.unusable) == [(60, 68)]


def test_the_later_ruling_wins():
    no, yes = Ruling(Kind.PAUSE, 60, 68, False), Ruling(Kind.PAUSE, 60, 68, True)
    assert spans(findings_of(*PAUSED, rulings=[no, yes]), Kind.PAUSE) == [(60, 68)]
    assert spans(findings_of(*PAUSED, rulings=[yes, no]), Kind.PAUSE) == []


def test_confirming_two_pauses_in_a_row_does_not_join_them():
    rulings = [Ruling(Kind.PAUSE, 60, 64, True), Ruling(Kind.PAUSE, 64, 68, True)]
    findings = findings_of(SINUS, ("NN", 4), SINUS, rulings=rulings)
    assert spans(findings, Kind.PAUSE) == [(60, 64), (64, 68)]


def test_rejected_vf_is_unusable_signal_and_not_a_pause():
    findings = findings_of(*PAUSED, vf=[(60.2, 67.8)], rulings=[Ruling(Kind.VF, 60, 68, False)])
    assert findings.episodes == ()
    assert list(findings.unusable) == [(60.2, 67.8)]


def test_vf_that_a_reviewer_marks_holds_no_beats():
    findings = findings_of(SINUS, SINUS, rulings=[Ruling(Kind.VF, 50.5, 60.5, True)])
    assert (len(findings.beats), findings.triage.colour) == (110, "red")


@pytest.mark.parametrize("kind", [Kind.PAUSE, Kind.VT, Kind.VF])
def test_a_danger_that_a_reviewer_reads_in_doubtful_signal_is_reported(kind):
    ruling = Ruling(kind, 50.5, 62.5, True)
    findings = findings_of(SINUS, SINUS, doubtful=[(50.5, 62.5)], rulings=[ruling])
    assert [episode.kind for episode in findings.episodes] == [kind]
    assert (findings.triage.colour, findings.doubts, len(findings.unusable)) == ("red", (), 0)


def test_a_dismissed_doubt_lets_a_study_be_green():
    ruling = Ruling(Kind.PAUSE, 50.5, 55.5, False)
    findings = findings_of(SINUS, SINUS, doubtful=[(50.5, 55.5)], rulings=[ruling])
    assert findings.triage.colour == "green"


def test_s_beats_count_again_when_their_af_is_rejected():
    rejected = [Ruling(Kind.AF, 0, 40, False)]
    findings = findings_of(("NNNS" * 20, 1.0), af=[(0, 81)], rulings=rejected)
    assert findings.supraventricular.total == 9
