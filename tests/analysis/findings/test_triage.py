from datetime import datetime

import pytest

from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.rhythm.episode import Ruling
from tests.analysis.scripts import findings_of

CALM = ("N" * 1500, 0.8)  # 20 minutes
CASES = [
    ("green", "No finding", [("VNNNNSN", 0.8)]),
    ("yellow", "VT of 3 beats at 150 bpm", [("VVV", 0.4)]),
    ("yellow", "VT of 20 beats", [("V" * 20, 0.5)]),
    ("red", "VT of 10 s (21 beats) at 120 bpm", [("V" * 21, 0.5)]),
    ("yellow", "VT of 29.7 s", [("V" * 55, 0.55)]),
    ("red", "VT of 30.2 s", [("V" * 56, 0.55)]),
    ("red", "VT of 27.5 s", [("V" * 31, 0.59), ("V" * 20, 0.49)]),
    ("red", "VT, nearly unbroken", [(("V" * 15 + "N") * 3, 0.35)]),
    ("green", "No finding", [("N", 2.99)]),
    ("yellow", "Pause of 3.0 s", [("N", 3)]),
    ("yellow", "Pause of 5.9 s", [("N", 5.99)]),
    ("red", "Pause of 6.0 s", [("N", 6)]),
    ("green", "No finding", [("N" * 8, 2.0)]),
    ("red", "Heart rate under 30 bpm", [("N" * 8, 2.05)]),
    ("green", "No finding", [("N" * 18, 1.6)]),
    ("yellow", "Heart rate under 40 bpm for 30.4 s", [("N" * 19, 1.6)]),
    ("green", "No finding", [("S" * 75, 0.4)]),
    ("yellow", "SVT of 30 s", [("S" * 76, 0.4)]),
    ("yellow", "SVT, nearly unbroken", [(("S" * 30 + "N") * 3, 0.4)]),
    ("yellow", "SVT of 56.7 s", [("S" * 190, 0.3)]),
    ("red", "SVT over 180 bpm for 60 s", [("S" * 201, 0.3)]),
    ("red", "AF or SVT over 180 bpm", [(("S" * 50 + "NNNNNN") * 4, 0.3)]),
    ("yellow", "Heart rate over 180 bpm for 60 s", [("N" * 210, 0.3)]),
    ("green", "No finding", [("VN" * 375, 0.8)]),
    ("yellow", "V burden of 10.1 %", [("VN" * 380, 0.8)]),
]


@pytest.mark.parametrize(("colour", "reason", "parts"), CASES)
def test_the_colour_changes_at_each_threshold(colour, reason, parts):
    triage = findings_of(CALM, *parts, CALM).triage
    assert (triage.colour, triage.reason[: len(reason)]) == (colour, reason)


def test_vf_is_red_and_comes_first():
    triage = findings_of(CALM, ("N", 7), CALM, vf=[(100.1, 108)]).triage
    assert triage.reason == "VF or ventricular flutter of 7.9 s; Pause of 7.0 s"


def test_any_af_is_yellow():
    assert findings_of(CALM, af=[(0, 30)]).triage.reason == "AF for 30 s (2.5 %)"


def test_one_minute_over_180_bpm_in_slower_af_is_red():
    findings = findings_of(CALM, ("N" * 210, [0.25, 0.35]), CALM, af=[(0, 2000)])
    assert findings.triage.reason == "AF over 180 bpm for 60 s"


@pytest.mark.parametrize(
    ("part", "signal", "reason"),
    [
        (CALM, {"noise": [(0, 700)]}, "Too little analysable signal"),
        (("N" * 12, 0.8), {}, "Too little analysable signal"),
        (CALM, {"doubtful": [(100, 106)]}, "Unclear signal that may hide asystole"),
        (("Q" * 200, 0.8), {}, "Too few classified beats"),
    ],
)
def test_what_cannot_be_judged_is_never_green(part, signal, reason):
    triage = findings_of(part, **signal).triage
    assert (triage.colour, triage.reason[: len(reason)]) == ("yellow", reason)


def test_a_clinic_can_move_a_threshold():
    assert findings_of(CALM, ("N", 4), thresholds={"red_pause_s": 4}).triage.colour == "red"


@pytest.mark.parametrize(("colour", "reason", "parts"), CASES)
def test_the_gravest_run_or_pause_has_the_colour_that_it_gave_the_study(colour, reason, parts):
    findings = findings_of(CALM, *parts, CALM)
    if findings.triage.flags and findings.triage.flags[0].episode:
        colours = findings.triage.episode_colours
        assert colour in colours and (colour == "red" or "red" not in colours)
    else:
        assert "red" not in findings.triage.episode_colours


def test_a_watch_recording_a_few_samples_short_of_30_s_is_green():
    findings = findings_of(("N" * 37, 0.8), tail_s=0.37)
    assert (findings.duration_s, findings.triage.colour) == (pytest.approx(29.97), "green")


@pytest.mark.parametrize(
    ("subtype", "hour", "colour"),
    [
        (Subtype.HIGH_GRADE, 3, "red"),
        (Subtype.MOBITZ_2, 3, "red"),
        (Subtype.TWO_TO_ONE, 3, "yellow"),
        (Subtype.WENCKEBACH, 12, "yellow"),
        (Subtype.WENCKEBACH, None, "yellow"),
        (Subtype.WENCKEBACH, 3, "green"),
    ],
)
def test_second_degree_block_is_coloured_by_its_type_and_the_time_of_day(subtype, hour, colour):
    ruling = Ruling(Kind.AV_BLOCK_2, 100, 140, True, subtype)
    findings = findings_of(CALM, rulings=[ruling], start=hour and datetime(2025, 1, 6, hour))
    assert findings.triage.colour == colour
    assert f"Second-degree AV block ({subtype.words})" in findings.conclusion
