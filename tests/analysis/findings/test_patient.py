"""What the patient's age and pacemaker change, and what the report may deny."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from analysis.export.summary import findings_json
from analysis.findings import derive_findings
from analysis.findings.age import Age
from analysis.formats.recording import LiveAlert, PatientDetails
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.beats import BeatClass
from analysis.reading.interval_series import IntervalSeries
from analysis.rhythm.episode import Ruling
from analysis.thresholds import Thresholds
from tests.analysis.rhythm.scripted_atria import P_S, Pattern, findings_from, reading_with
from tests.analysis.scripts import HEADER, NO_AF, SINUS, findings_of, reading_of

START = datetime(2025, 6, 1, 12)


def derived(reading, *rulings, born=None, **stated):
    header = replace(
        HEADER, **{"start": START, "patient": PatientDetails(birth_date=born)} | stated
    )
    return derive_findings(reading, header, Thresholds(), [NO_AF, *rulings])


@pytest.mark.parametrize(
    ("born", "age"),
    [
        (date(2025, 5, 31), "1 day"),
        (date(2025, 4, 1), "8 weeks"),
        (date(2023, 6, 2), "23 months"),
        (date(2023, 6, 1), "2 years"),
    ],
)
def test_a_small_childs_age_is_in_days_weeks_or_months(born, age):
    assert str(Age.of(replace(HEADER, start=START, patient=PatientDetails(birth_date=born)))) == age


@pytest.mark.parametrize(
    ("year", "parts", "colour"),
    [
        (2025, [("N" * 100, 1.2)], "red"),
        (2025, [("N" * 100, 1.0)], "yellow"),
        (2025, [("N" * 400, 0.4)], "green"),
        (2021, [("N" * 100, 1.1)], "yellow"),
        (2017, [("N" * 100, 1.1)], "green"),
        (2017, [SINUS, ("N", 2.2), SINUS], "yellow"),
        (2010, [SINUS, ("V", 1.0), SINUS], "yellow"),
    ],
)
def test_a_child_is_judged_by_a_childs_limits(year, parts, colour):
    reading = reading_of(*parts)
    assert derived(reading, born=date(1980, 1, 1)).triage.colour == "green"
    child = derived(reading, born=date(year, 1, 1))
    assert child.triage.colour == colour and "limits for a child of" in child.conclusion


@pytest.mark.parametrize("start", [None, datetime(2000, 1, 1)])
def test_with_no_true_start_the_age_is_that_on_the_day_of_upload(start):
    reading, born = reading_of(("N" * 100, 1.2)), date(2025, 1, 1)
    assert derived(reading, born=born, start=start, received_on=START.date()).triage.colour == "red"
    assert "an adult's limits were used" in derived(reading, born=born, start=start).warnings[0]


def test_any_v_run_is_yellow_and_a_brief_one_follows_sustained_svt():
    calm = ("N" * 200, 1.0)
    assert findings_of(calm, ("VVV", 0.7), calm).triage.reason.startswith("Idioventricular")
    findings = findings_of(calm, ("VVV", 0.4), calm, ("S" * 200, 0.4), calm)
    assert findings.conclusion.startswith("Sustained supraventricular tachycardia, 1 min 19 s")


@pytest.mark.parametrize(("beats", "rr_s", "colour"), [(21, 1.6, "red"), (15, 1.6, "yellow")])
def test_slow_two_to_one_block_is_red_from_30_s(beats, rr_s, colour):
    block = Ruling(Kind.AV_BLOCK_2, 60, 60 + beats * rr_s, True, Subtype.TWO_TO_ONE)
    assert findings_of(SINUS, ("N" * beats, rr_s), SINUS, rulings=[block]).triage.colour == colour


def test_seconds_of_mobitz_2_and_minutes_of_slow_two_to_one_block_are_both_told():
    blocks = [(60, 250, Subtype.TWO_TO_ONE), (280, 284, Subtype.MOBITZ_2)]
    rulings = [Ruling(Kind.AV_BLOCK_2, start, end, True, subtype) for start, end, subtype in blocks]
    text = findings_of(SINUS, ("N" * 120, 1.6), SINUS, rulings=rulings).conclusion
    assert text.startswith("Second-degree AV block (2:1), 3 min 10 s") and "Mobitz II" in text


@pytest.mark.parametrize(
    ("qrs_ms", "qt_ms", "colour"),
    [(90, 499, "green"), (90, 500, "yellow"), (140, 549, "green"), (140, 550, "yellow")],
)
def test_a_long_qtc_is_yellow_by_the_width_of_the_qrs(qrs_ms, qt_ms, colour):
    one = np.ones(1)
    series = IntervalSeries(one, 1000 * one, 160 * one, qrs_ms * one, qt_ms * one, np.c_[one, one])
    assert derived(replace(reading_of(SINUS), intervals=series)).triage.colour == colour


def test_a_regular_slow_rate_in_af_is_possible_complete_block():
    irregular = ("N" * 100, [0.5, 0.9, 1.4, 0.7])
    findings = findings_of(irregular, ("N" * 15, 1.4), irregular, af=[(0, 999)])
    assert [doubt.kind for doubt in findings.doubts] == [Kind.AV_BLOCK_3]
    assert not findings_of(irregular, ("/" * 15, 1.4), irregular, af=[(0, 999)]).doubts
    assert not findings_of(("N" * 60, [1.3, 1.6, 1.2, 1.5]), af=[(0, 999)]).doubts


def lost_capture(label):
    reading = reading_of((label * 60, 1.0), (label, 2.0), (label * 60, 1.0))
    return replace(reading, spike_s=np.arange(1, 122) - 0.05)


def test_no_pacemaker_rules_out_pacing_and_says_so_if_the_signal_disagrees():
    assert derived(lost_capture("/")).count(Kind.LOSS_OF_CAPTURE) == 1
    findings = derived(lost_capture("/"), pacemaker=False)
    assert not findings.of_kind(Kind.LOSS_OF_CAPTURE) and not findings.counts[BeatClass.PACED]
    assert "looks paced" in findings.conclusion and "look paced" in findings.warnings[0]
    assert not derived(lost_capture("N"), pacemaker=False).warnings


def test_a_narrow_qrs_at_a_low_sampling_rate_is_no_pacing_spike():
    assert not derived(lost_capture("N"), rate_hz=100).of_kind(Kind.LOSS_OF_CAPTURE)
    assert derived(lost_capture("N"), rate_hz=100, pacemaker=True).of_kind(Kind.LOSS_OF_CAPTURE)


def test_af_in_a_paced_patient_is_at_least_so_much():
    findings = findings_of(("/" * 60, 1.0), SINUS, af=[(61, 120)])
    assert findings.conclusion.startswith("Atrial fibrillation for at least 59 s")


def test_flutter_is_not_denied_beside_af_or_beside_seconds_of_itself():
    beside_af = findings_from(reading_with(P_S, P_S + 0.16), Ruling(Kind.AF, 20, 60, True))
    assert findings_json(beside_af)["withheld"]["flutter.burden_percent"] == "may hide in AF"
    assert "flutter" not in beside_af.conclusion
    brief = findings_from(reading_with(P_S, P_S + 0.16, (Pattern.FLUTTER, 40, 60)))
    assert "look like atrial flutter" in brief.conclusion and not brief.excludes(Kind.FLUTTER)


def test_annotations_that_call_every_beat_n_deny_no_ectopy():
    found = findings_json(derived(replace(reading_of(SINUS), model="")))
    assert found["beats"]["V"] is found["ventricular"]["total"] is None
    assert found["withheld"]["beats.V"] == "the beats have no classes"
    assert "ectopy and VT were not looked for" in found["conclusion"]


def test_a_live_alert_that_the_study_does_not_confirm_is_possible_until_decided():
    alerts = (LiveAlert("vt", "yellow", 20, 23, "VT"), LiveAlert("lead_off", "yellow", 1, 9, "Off"))
    findings = derived(reading_of(SINUS), alerts=alerts)
    assert findings.triage.reason == "Possible ventricular tachycardia (live alert)"
    assert [each["confirmed"] for each in findings_json(findings)["live_alerts"]] == [False, None]
    dismissed = derived(reading_of(SINUS), Ruling(Kind.VT, 20, 23, False), alerts=alerts)
    assert dismissed.triage.colour == "green"
    assert not derived(reading_of(("N" * 20, 1.0), ("VVVV", 0.4), SINUS), alerts=alerts).doubts
