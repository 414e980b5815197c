"""The second reading on drawn signals, with scripted readings in the place of the networks."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.export.summary import findings_json
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.changed_signal import CHANGES, ChangedSignal
from analysis.rhythm.episode import Ruling
from analysis.rhythm.second_reading import READINGS_A_DAY, read_again
from tests.analysis.drawn_ecg import RATE_HZ, drawn_ecg
from tests.analysis.rhythm.scripted_atria import P_S, PR_S, conducted, findings_from, reading_with
from tests.analysis.scripts import HEADER, reading_of

SINUS_S = P_S + PR_S
IN_EVENT = (SINUS_S > 60) & (SINUS_S < 66.5)
RUN_S = np.arange(60.3, 66.5, 0.33)


def source_of(lead, leads=2):
    header = replace(HEADER, rate_hz=RATE_HZ, leads=HEADER.leads[:leads])
    return ChangedSignal(header, np.float32([lead, -0.7 * lead][:leads]), 0, 1)


def waves(hz, mv):
    time_s = np.arange(round((SINUS_S[-1] + 0.6) * RATE_HZ)) / RATE_HZ
    return mv * np.sin(2 * np.pi * hz * time_s) * ((time_s > 60) & (time_s < 66.5))


class Readings:
    """Each call gives the next of these readings, on the clock of the changed signal."""

    def __init__(self, *readings):
        self._readings, self.calls = cycle(readings), 0

    def __call__(self, changed, start_s, end_s):
        reading, own = next(self._readings), changed.own_time_s
        self.calls += 1
        beats = replace(reading.beats, time_s=own(reading.beats.time_s)).between(0, end_s)
        atria = reading.atria and replace(
            reading.atria, p_wave_s=own(reading.atria.p_wave_s), step_s=own(reading.atria.step_s)
        )
        vf = Spans(own(reading.vf.start_s), own(reading.vf.end_s))
        return replace(Reading.of_beats(beats, end_s), atria=atria, vf=vf)


def with_run(run_s=RUN_S):
    time_s = np.r_[SINUS_S[(SINUS_S < 60) | (run_s[-1] + 0.3 < SINUS_S)], run_s]
    labels = np.isin(np.sort(time_s), run_s) * BeatClass.V
    return reading_with(P_S, time_s, labels=labels)


def checked(first, source, *again):
    return findings_from(read_again(first, source, Readings(*again)))


def possible(findings):
    return [doubt.kind for doubt in findings.doubts]


SINUS = reading_with(P_S, SINUS_S)
PAUSE = reading_with(P_S[~IN_EVENT], SINUS_S[~IN_EVENT])
VF = replace(PAUSE, vf=Spans.of((60, 66.5)))
STILL = source_of(drawn_ecg(SINUS_S[~IN_EVENT]))
BROAD = source_of(drawn_ecg(SINUS_S[~IN_EVENT]) + waves(3, 1.5))


@pytest.mark.parametrize(
    ("kind", "first", "source"),
    [(Kind.PAUSE, PAUSE, STILL), (Kind.VF, VF, BROAD), (Kind.VT, with_run(), BROAD)],
)
def test_a_grave_episode_is_asserted_if_it_is_found_again_and_else_possible(kind, first, source):
    sure = checked(first, source, first)
    assert not sure.doubts and sure.longest(kind).confidence > 0.75

    unsure = checked(first, source, first, SINUS)
    assert (unsure.of_kind(kind), possible(unsure)) == ([], [kind])
    assert unsure.triage.colour == "yellow" and not unsure.excludes(kind)
    (row,) = findings_json(unsure)["doubtful"]
    assert row["kind"] == kind and 0 < row["confidence"] < sure.longest(kind).confidence


@pytest.mark.parametrize(("kind", "first"), [(Kind.VF, VF), (Kind.VT, with_run())])
def test_what_may_be_vf_or_vt_is_not_dropped_because_no_reading_finds_it_again(kind, first):
    assert possible(checked(first, BROAD, SINUS)) == [kind]


@pytest.mark.parametrize("first", [PAUSE, VF, with_run()])
def test_an_episode_that_the_own_beats_march_through_is_dropped(first):
    shaken = drawn_ecg(SINUS_S) + waves(2.2, 0 if first is PAUSE else 1.0)
    findings = checked(first, source_of(shaken), first)
    assert findings.triage.colour == "green" and findings.counts[BeatClass.V] == 0
    assert findings.heart_rate.min_bpm == pytest.approx(75)


def test_p_waves_that_go_on_alone_are_not_the_own_rhythm():
    only_p = drawn_ecg(SINUS_S) - drawn_ecg(SINUS_S, p_mv=0)
    source = source_of(drawn_ecg(SINUS_S[~IN_EVENT], p_mv=0) + 3 * only_p)
    assert checked(PAUSE, source, PAUSE).triage.colour == "red"


def test_no_rate_is_taken_across_a_possible_pause():
    findings = checked(PAUSE, STILL, PAUSE, SINUS)
    assert possible(findings) == [Kind.PAUSE] and findings.heart_rate.min_bpm == pytest.approx(75)


def test_a_fast_run_with_the_conducted_qrs_is_svt_but_one_lead_cannot_show_that():
    first = with_run()
    lead = drawn_ecg(first.beats.time_s, qt_ms=290, t_ms=120)
    findings = checked(first, source_of(lead), first)
    assert (findings.count(Kind.VT), findings.count(Kind.SVT)) == (0, 1)
    assert possible(checked(first, source_of(lead, leads=1), first)) == [Kind.VT]


def test_a_run_of_three_is_a_couplet_if_most_readings_call_one_beat_conducted():
    first = with_run(RUN_S[:3])
    label = first.beats.label.copy()
    label[np.flatnonzero(label)[0]] = BeatClass.N
    findings = checked(first, BROAD, replace(first, beats=replace(first.beats, label=label)))
    assert (findings.ventricular.couplets, findings.triage.colour) == (1, "green")


def test_t_waves_are_no_block_where_the_rate_and_the_p_wave_stay_the_same():
    p_wave_s = np.r_[P_S, P_S[(P_S > 40) & (P_S < 80)] + 0.4]
    first = reading_with(p_wave_s, SINUS_S, (Pattern.AV_BLOCK_2, 40, 80))
    assert findings_from(first).of_kind(Kind.AV_BLOCK_2)
    source = source_of(drawn_ecg(SINUS_S))
    assert checked(first, source, first, SINUS).triage.colour == "green"
    assert possible(checked(first, source, first)) == [Kind.AV_BLOCK_2]


@pytest.mark.parametrize("pr_s", [(PR_S, None), (PR_S, 0.24, 0.28, None)])
def test_block_that_loses_beats_stays_asserted(pr_s):
    first = reading_with(P_S, conducted(*pr_s), (Pattern.AV_BLOCK_2, 40, 80))
    assert checked(first, source_of(drawn_ecg(first.beats.time_s)), first).count(Kind.AV_BLOCK_2)


@pytest.mark.parametrize(("last_rr_s", "episodes"), [(0.4, 1), (0.35, 0)])
def test_flutter_holds_its_rate_and_a_runner_speeds_up(last_rr_s, episodes):
    beat_s = np.cumsum(np.linspace(0.4, last_rr_s, 299))
    first = reading_with([], beat_s, (Pattern.FLUTTER, 0, 120), duration_s=beat_s[-1] + 0.3)
    findings = checked(first, source_of(drawn_ecg(beat_s)), first)
    assert len(findings.of_kind(Kind.FLUTTER)) == episodes and not findings.doubts


def test_a_reviewer_decides_a_possible_finding():
    reading = read_again(VF, BROAD, Readings(SINUS))
    confirmed, dismissed = (findings_from(reading, Ruling(Kind.VF, 60, 66.5, p)) for p in (1, 0))
    assert (confirmed.triage.colour, confirmed.longest(Kind.VF).confidence) == ("red", 1)
    assert not confirmed.doubts and dismissed.triage.colour == "green"
    assert possible(findings_from(reading, Ruling(Kind.AF, 60, 66.5, False))) == [Kind.VF]


def test_a_day_of_thousands_of_runs_costs_a_fixed_number_of_readings():
    first = reading_of((("N" * 20 + "VVVVV") * 3000, [1.0] * 20 + [0.4] * 5))
    readings = Readings(first)
    day = replace(BROAD, samples=np.broadcast_to(np.float32(0), (2, 86400 * RATE_HZ)))
    findings = findings_from(read_again(first, day, readings))
    assert findings.count(Kind.VT) == 3000
    assert READINGS_A_DAY <= readings.calls < READINGS_A_DAY + len(CHANGES)


def test_what_the_second_reading_showed_is_stored(tmp_path):
    read_again(VF, BROAD, Readings(SINUS)).save(tmp_path / "reading.npz")
    assert possible(findings_from(Reading.load(tmp_path / "reading.npz"))) == [Kind.VF]
