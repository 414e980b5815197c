"""The sums that hold for any recording."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.demo import synthetic_beats
from analysis.export.summary import findings_json
from analysis.findings import derive_findings
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Ruling, spans_of
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, SINUS, findings_of

PARTS = st.tuples(
    st.builds(str.__mul__, st.text("NNNSVVF/Q", min_size=1, max_size=5), st.integers(1, 40)),
    st.lists(st.sampled_from([0.25, 0.4, 0.5, 0.8, 1.0, 1.4, 2.0, 6.5]), min_size=1, max_size=3),
)
SPANS = st.builds(
    lambda start, length: (start, start + length), st.floats(0, 300), st.floats(0.1, 90)
)
RULINGS = st.builds(
    lambda k, span, is_in: Ruling(k, *span, is_in), st.sampled_from(Kind), SPANS, st.booleans()
)
STARTS = st.sampled_from(
    [None, datetime(2025, 10, 26, 2, 59, 10, tzinfo=ZoneInfo("Europe/Berlin"))]
)


@st.composite
def any_findings(draw):
    some = st.lists(SPANS, max_size=3)
    return findings_of(
        *draw(st.lists(PARTS, max_size=8)),
        noise=draw(some),
        af=draw(some),
        vf=draw(st.lists(SPANS, max_size=1)),
        rulings=draw(st.lists(RULINGS, max_size=3)),
        start=draw(STARTS),
        diary=[(5.0, "pressed")],
        tail_s=draw(st.sampled_from([8.0, 4000.0])),
    )


@settings(max_examples=100)
@given(any_findings())
def test_the_sums_hold_and_no_episode_lies_in_unusable_signal(findings):
    v, s, counts = findings.ventricular, findings.supraventricular, findings.counts
    for ectopy, label in [(v, BeatClass.V), (s, BeatClass.S)]:
        assert ectopy.singles + 2 * ectopy.couplets + ectopy.run_beats == counts[label]
    summary = {
        "length_s": findings.duration_s,
        "analysable_s": findings.analysable_s,
        "beats": sum(counts.values()),
        "paced": counts[BeatClass.PACED],
        "af_s": findings.af.total_s,
        "pauses": len(findings.of_kind(Kind.PAUSE)),
        "v": v.total,
        "v_couplets": v.couplets,
        "v_runs": v.runs,
        "s": s.total,
        "s_couplets": s.couplets,
        "s_runs": s.runs,
    }
    for tally in (findings.hours, findings.trend):
        sums = {name: getattr(tally, name).sum() for name in summary}
        assert sums == pytest.approx(summary, abs=1e-6)
        whole = tally.grouped(np.zeros(len(tally), int))
        for name in ("min_bpm", "mean_bpm", "max_bpm"):
            expected = getattr(findings.heart_rate, name) or np.nan
            assert getattr(whole, name)[0] == pytest.approx(expected, nan_ok=True)
    for episode in findings.episodes:
        assert 0 <= episode.start_s < episode.end_s <= findings.duration_s
        assert findings.usable.cover(episode.start_s, episode.end_s)
    s_beats_s = findings.beats.time_s[findings.beats.label == BeatClass.S]
    assert not spans_of(findings.episodes, Kind.AF).contain(s_beats_s).any()
    assert json.loads(json.dumps(findings_json(findings), allow_nan=False))["conclusion"]


def test_the_demo_has_the_findings_that_were_written_into_it():
    reading = Reading.of_beats(synthetic_beats(3600), 3600)
    findings = derive_findings(reading, HEADER, Thresholds())
    assert findings.longest(Kind.VT).beats == 6
    assert findings.longest(Kind.SVT).beats == 9
    assert findings.longest(Kind.PAUSE).duration_s == pytest.approx(3.4, abs=0.05)
    assert findings.af.burden_percent == 0


def test_without_p_waves_the_conclusion_neither_names_sinus_rhythm_nor_denies_block():
    assert findings_of(SINUS).conclusion == (
        "Mean heart rate 60 bpm (range 60 to 60).\n"
        "No ectopy, AF, VT or pause of 2 s or more was found. "
        "AV block and atrial flutter were not looked for."
    )


def test_a_recording_that_is_mostly_vf_has_vf_as_its_prevailing_rhythm():
    text = findings_of(SINUS, SINUS, vf=[(50.5, 120.5)]).conclusion
    assert "Mainly ventricular fibrillation or flutter" in text


def test_the_conclusion_puts_the_danger_first_and_does_not_deny_it():
    text = findings_of(SINUS, ("V" * 101, 0.4), SINUS, start=datetime(2025, 1, 6, 9)).conclusion
    assert text.startswith(
        "Sustained ventricular tachycardia, 40 s (101 beats) at 150 bpm (09:01:00)."
    )
    assert "No AF or pause" in text


def test_a_ten_second_strip_does_not_exclude_af():
    findings = findings_of(("N" * 12, 0.8))
    assert findings.af.burden_percent is None
    assert "too short to exclude" in findings.conclusion
    assert not findings.excludes(Kind.AF) and "AF" not in findings.conclusion


def test_a_paced_rhythm_does_not_exclude_af():
    findings = findings_of(("/" * 90, 1.0), SINUS)
    assert findings_json(findings)["af"]["burden_percent"] is None
    assert "AF may be missed during pacing" in findings.conclusion
    assert not findings.excludes(Kind.AF)


def test_the_triage_and_the_conclusion_name_the_same_longest_vt():
    findings = findings_of(SINUS, ("V" * 101, 0.5), SINUS, ("V" * 121, 0.3), SINUS)
    assert "50 s (101 beats)" in findings.triage.reason
    assert "50 s (101 beats) at 120 bpm (+00:01:00), the longest of 2 runs" in findings.conclusion


def test_the_conclusion_says_what_a_doubtful_stretch_may_hide():
    text = findings_of(SINUS, SINUS, doubtful=[(50.5, 58.5)]).conclusion
    assert text.startswith("To be checked: unclear signal that may hide asystole or VF.")
    assert "pause" not in text and "VT" not in text
