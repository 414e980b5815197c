import pytest

from analysis.edits.events import COLOURS, KINDS, Outcome, list_events
from analysis.edits.steps import Judge
from analysis.kinds import Kind
from tests.analysis.scripts import SINUS, findings_of


def vt(beats, rr_s=0.4):
    return ("V" * beats, rr_s), SINUS


def pause(length_s):
    return ("N", length_s), SINUS


def ranked(findings, judged=()):
    return [
        (KINDS[each["kind"]], COLOURS[each["colour"]], round(each["end_s"] - each["start_s"]))
        for each in list_events(findings, judged)
        if KINDS[each["kind"]] in ("vf", "vt", "pause", "af")
    ]


def test_every_red_event_comes_before_any_yellow_one():
    parts = [SINUS, *pause(2.2), *vt(6), *pause(4), *vt(31), *pause(7), *vt(41), *pause(8), SINUS]
    findings = findings_of(*parts, vf=[(5, 15), (25, 30)], af=[(530, 570)])
    assert ranked(findings) == [
        ("vf", "red", 10),
        ("vf", "red", 5),
        ("vt", "red", 16),
        ("vt", "red", 12),
        ("pause", "red", 8),
        ("pause", "red", 7),
        ("vt", "yellow", 2),
        ("pause", "yellow", 4),
        ("af", "yellow", 40),
        ("pause", "", 2),
    ]


@pytest.mark.parametrize(
    ("shorter", "longer"), [(vt(8, 0.55), vt(10, 0.3)), (vt(50, 0.3), vt(40, 0.45))]
)
def test_the_first_vt_listed_is_the_one_that_the_report_calls_longest(shorter, longer):
    findings = findings_of(SINUS, *shorter, *longer)
    assert list_events(findings, [])[0]["start_s"] == findings.longest(Kind.VT).start_s > 100


def test_a_heart_rate_that_makes_the_study_red_leads_the_events():
    findings = findings_of(SINUS, *vt(4), ("N" * 12, 2.2), SINUS)
    first = list_events(findings, [])[0]
    assert (KINDS[first["kind"]], COLOURS[first["colour"]]) == ("slowest", "red")


def test_an_accepted_event_is_open_again_once_its_ends_have_changed():
    findings = findings_of(SINUS, *vt(6))
    (run,) = findings.of_kind(Kind.VT)
    outcomes = [
        list_events(findings, [Judge("vt", run.start_s, end_s, accepted=True)])[0]["outcome"]
        for end_s in (run.end_s, run.end_s - 0.4)
    ]
    assert outcomes == [Outcome.ACCEPTED, Outcome.OPEN]
