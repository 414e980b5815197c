"""A strip shows what its caption says."""

import re
from dataclasses import replace

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.report.context import ReportContext
from analysis.report.strip_choice import choose_strips, report_strips
from analysis.report.strip_windows import STRIP_S
from analysis.rhythm.episode import spans_of
from tests.analysis.scripts import SINUS, findings_of

SLOW_AFTER_A_FAST_START = [("N", 1.9), ("N" * 7, 0.75), ("NN" * 12, [1.9, 1.5])]
PACED_THEN_OWN = [("/" * 40, 0.8), ("N" * 30, [0.6, 0.9, 0.7]), ("/" * 20, 0.8)]
PARTS = st.sampled_from(
    [
        [SINUS],
        [("NNNV" * 3, [1.2, 0.9, 0.9, 0.6])],
        [("NNSSNN", 0.8)],
        [("NNVNN", 0.8)],
        [("V" * 30, 0.35)],
        [("N" * 60, 0.4)],
        [("N", 8.0)],
        [("N" * 12, 2.2)],
        SLOW_AFTER_A_FAST_START,
        PACED_THEN_OWN,
    ]
)
SPANS = st.lists(st.integers(0, 150).map(lambda at: (at + 0.05, at + 40.05)), max_size=1)


def rate_on(findings, strip):
    """By the intervals on the strip, each for the share of it that is there."""
    time_s = findings.beats.time_s
    shown_s = np.diff(np.clip(time_s, strip.start_s, strip.start_s + STRIP_S))
    return 60 * np.sum(shown_s / np.diff(time_s)) / shown_s.sum()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(PARTS, min_size=2, max_size=6), SPANS, SPANS)
@example([[SINUS], SLOW_AFTER_A_FAST_START, [SINUS]], [], [])
@example([[SINUS], PACED_THEN_OWN, [SINUS]], [(61, 128)], [])
@example([[SINUS], [("V", 0.5), ("N", 100)]], [], [(60.7, 161)])
def test_every_strip_shows_what_its_caption_says(parts, af, vf):
    findings = findings_of(*(each for part in parts for each in part), af=af, vf=vf)
    for strip in choose_strips(findings):
        edges_s, caption = (strip.start_s, strip.start_s + STRIP_S), strip.caption
        labels = findings.beats.between(*edges_s).label
        topic = strip.key.partition("@")[0]
        if topic in tuple(Kind):
            flagged = [flag.episode for flag in findings.triage.flags if flag.episode]
            spans = spans_of([*findings.episodes, *flagged], Kind(topic))
            least_s = 0.01 if ":" in strip.key else min(np.ptp(strip.marked_s), STRIP_S / 2) - 0.01
            assert spans.seconds_within(*edges_s) >= least_s, caption
        is_long = strip.marked_s and np.ptp(strip.marked_s) > STRIP_S
        if is_long and (rates := re.findall(r"(\d+) bpm", caption)):
            assert abs(rate_on(findings, strip) / int(rates[-1]) - 1) < 0.4, caption
            if topic in (Kind.BRADYCARDIA, Kind.TACHYCARDIA, "minimum"):
                assert abs(rate_on(findings, strip) / int(rates[-1]) - 1) < 0.17, caption
        if topic == Kind.AF and "paced here" not in caption and len(labels):
            assert np.mean(labels == BeatClass.PACED) <= 0.5, caption
        if caption.startswith("Single") or "couplet" in caption:
            label = BeatClass.S if "upraventricular" in caption else BeatClass.V
            first, after = findings.tachogram.within(*strip.marked_s)
            around = findings.beats.label[first - 1 : after + 1] == label
            assert around.tolist() == [False, *[True] * (1 + ("couplet" in caption)), False]
            assert not spans_of(findings.episodes, Kind.VF).seconds_within(*edges_s), caption
        if strip.key == "prevailing" and len(findings.rhythms[findings.prevailing].lasting(12)):
            assert findings.rhythms[findings.prevailing].seconds_within(*edges_s) > 5, caption


def strip_of(findings, kind):
    return next(each for each in choose_strips(findings) if each.key.startswith(f"{kind}@"))


def test_a_bradycardia_is_shown_where_it_is_slow_and_af_where_it_is_not_paced():
    slow = findings_of(SINUS, *SLOW_AFTER_A_FAST_START, SINUS)
    assert rate_on(slow, strip_of(slow, Kind.BRADYCARDIA)) < 50
    af = findings_of(SINUS, *PACED_THEN_OWN, SINUS, af=[(61, 128)])
    start_s = strip_of(af, Kind.AF).start_s
    assert (af.beats.between(start_s, start_s + STRIP_S).label == BeatClass.N).all()


def test_no_strip_is_the_end_of_a_vf_that_has_none():
    def captions(findings):
        return [strip.caption for strip in choose_strips(findings)]

    ended = findings_of(("N" * 200, 1.0), vf=[(60.5, 120.5)])
    assert "Ventricular fibrillation or flutter, its end" in captions(ended)
    opened = tuple(replace(each, open_ended=True) for each in ended.episodes)
    unended = replace(ended, episodes=opened, triage=replace(ended.triage, flags=()))
    for findings in (unended, findings_of(SINUS, vf=[(60.2, 160)], tail_s=100)):
        assert not any("its end" in caption for caption in captions(findings))


def test_a_strip_that_appears_after_the_reviewer_ordered_them_still_leads_if_it_is_grave():
    keys = [strip.key for strip in choose_strips(findings_of(SINUS, SINUS))][::-1]
    later = findings_of(SINUS, SINUS, vf=[(100.5, 104.5)])
    listed = [strip.key for strip in report_strips(later, ReportContext(strip_order=tuple(keys)))]
    assert listed[0].startswith("vf@") and listed[1:] == [key for key in keys if key in listed]
