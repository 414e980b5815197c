import pytest

from tests.analysis.scripts import findings_of

CALM = ("N" * 300, 1.0)


def test_each_entry_stands_beside_the_rhythm_at_its_time():
    diary = [(330, "dizzy"), (100, "tired"), (500, "skip"), (600, "shower"), (9999, "late")]
    parts = [CALM, ("V" * 8, 0.375), ("N" * 190 + "V", 1.0), CALM]
    findings = findings_of(*parts, diary=diary, noise=[(590, 620)])
    assert [(each.text, each.rhythm) for each in findings.diary] == [
        ("tired", "Undetermined rhythm"),
        ("dizzy", "Ventricular tachycardia, 8 beats at 160 bpm"),
        ("skip", "Undetermined rhythm; 1 V beat"),
        ("shower", "Signal not analysable"),
        ("late", "Outside the recording"),
    ]
    assert findings.diary[0].bpm == pytest.approx(60)
    assert "“dizzy”: ventricular tachycardia. “tired”: undetermined rhythm." in findings.conclusion


def test_a_symptom_that_recurs_is_named_once_with_each_of_its_rhythms():
    diary = [(100, "Dizzy"), (200, "dizzy "), (330, "Dizzy")]
    text = findings_of(CALM, ("N", 4), CALM, diary=diary).conclusion
    assert "“Dizzy”: pause (once), undetermined rhythm (twice)." in text


def test_a_symptom_beside_a_possible_finding_names_it():
    (symptom,) = findings_of(CALM, diary=[(100, "faint")], doubtful=[(80.5, 88.5)]).diary
    assert symptom.rhythm == "Unclear signal that may hide asystole or VF"
