from itertools import pairwise

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.rhythm.pauses import find_pauses
from tests.analysis.scripts import SINUS, findings_of, spans


@pytest.mark.parametrize(("rr_s", "count"), [(1.99, 0), (2.0, 1)])
def test_a_pause_is_listed_from_two_seconds(rr_s, count):
    findings = findings_of(("N" * 77, 0.7), ("N", rr_s), SINUS)
    assert len(findings.of_kind(Kind.PAUSE)) == count


def test_a_lead_off_gap_is_not_a_pause():
    findings = findings_of(SINUS, ("N", 20), SINUS, noise=[(60.4, 79.5)])
    assert findings.episodes == ()
    assert findings.heart_rate.min_bpm == pytest.approx(60)


def test_vf_is_not_a_pause():
    findings = findings_of(SINUS, ("N", 20), SINUS, vf=[(60.4, 79.5)])
    assert [episode.kind for episode in findings.episodes] == [Kind.VF]
    assert findings.heart_rate.min_bpm == pytest.approx(60)
    assert findings.analysable_s == findings.duration_s


def test_asystole_to_the_end_of_the_recording_is_a_pause():
    findings = findings_of(SINUS, tail_s=30)
    assert spans(findings, Kind.PAUSE) == [(60, 90)]
    assert findings.triage.reason == "Pause of at least 30 s"
    assert findings.triage.colour == "red"


def test_asystole_from_the_start_of_the_recording_is_a_pause():
    assert spans(findings_of(("N", 7), SINUS), Kind.PAUSE) == [(0, 7)]


def test_asystole_that_ends_in_noise_is_a_pause_up_to_the_noise():
    findings = findings_of(SINUS, ("N", 20), SINUS, noise=[(67, 79.5)])
    assert spans(findings, Kind.PAUSE) == [(60, 67)]
    assert findings.longest(Kind.PAUSE).open_ended


def test_asystole_after_vf_is_a_pause():
    findings = findings_of(SINUS, vf=[(60.5, 90)], tail_s=50)
    assert spans(findings, Kind.PAUSE) == [(90, 110)]


def test_one_long_pause_is_not_also_a_bradycardia():
    assert not findings_of(SINUS, ("N", 16), SINUS).of_kind(Kind.BRADYCARDIA)


def test_a_q_beat_that_may_be_artefact_in_a_pause_is_shown_to_a_person():
    findings = findings_of(SINUS, ("QN", 1.9), SINUS)
    assert [(d.start_s, round(d.end_s, 1)) for d in findings.doubts] == [(60, 63.8)]
    assert findings.triage.colour == "yellow"


def test_a_quiet_trace_with_never_a_beat_is_no_ecg_rather_than_a_day_of_asystole():
    findings = findings_of(tail_s=600)
    assert (findings.episodes, findings.analysable_s) == ((), 0)
    assert findings.triage.reasons == (
        "No usable ECG",
        "Unclear signal that may hide asystole or VF",
    )


def test_a_beatless_lull_amid_noise_is_shown_to_a_person_unless_it_is_long():
    lull = findings_of(SINUS, ("N", 40), SINUS, noise=[(60.5, 70), (77, 99.5)])
    assert (lull.episodes, [(d.start_s, d.end_s) for d in lull.doubts]) == ((), [(70, 77)])
    asystole = findings_of(SINUS, ("N", 40), SINUS, noise=[(60.5, 70), (85, 99.5)])
    assert spans(asystole, Kind.PAUSE) == [(70, 85)]


@pytest.mark.parametrize("seed", range(40))
def test_pauses_are_the_long_intervals_between_beats_and_the_edges_of_signal(seed):
    rng = np.random.default_rng(seed)
    time_s = np.flatnonzero(rng.random(200) < rng.random() ** 2) / 2
    measurable = Spans.merged(*np.sort(rng.integers(0, 200, 12) / 2).reshape(-1, 2).T)
    expected = []
    for start_s, end_s in measurable:
        marks_s = sorted({start_s, *time_s[(time_s >= start_s) & (time_s <= end_s)], end_s})
        for one, other in pairwise(marks_s):
            if other - one >= 2:
                expected.append((one, other, one not in time_s or other not in time_s))
    found = find_pauses(time_s, measurable, 2)
    assert [(each.start_s, each.end_s, each.open_ended) for each in found] == expected
