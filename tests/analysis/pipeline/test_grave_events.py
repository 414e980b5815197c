"""Grave events, and the faults that imitate them, on drawn signals through the whole analysis."""

import numpy as np
import pytest
from scipy.signal import sawtooth, square

from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.signal.faults import Fault
from tests.analysis.pipeline.test_pipeline import RATE_HZ, during, played, sinus
from tests.analysis.signals import findings_of, reading_of, stored

GRAVE = (Kind.PAUSE, Kind.VT, Kind.VF)
SINUS_S = np.arange(1, 119.5, 0.8)
STOPPED = (SINUS_S > 60) & (SINUS_S < 70)


def seconds(length_s):
    return np.arange(round(length_s * RATE_HZ)) / RATE_HZ


def with_spikes(leads, time_s, height_mv=4):
    leads[:, np.rint(time_s * RATE_HZ).astype(int)] += height_mv
    return leads


def fibrillation(length_s):
    pitches_hz, sizes_mv = np.array([[4.1], [5.3], [6.2]]), np.array([[0.5], [0.3], [0.2]])
    return (sizes_mv * np.sin(2 * np.pi * pitches_hz * seconds(length_s))).sum(axis=0)


@pytest.mark.parametrize("height_mv", [1, -4, 12])
def test_pacing_spikes_with_no_qrs_are_a_red_pause(tmp_path, height_mv):
    leads = with_spikes(played(SINUS_S[~STOPPED], BeatClass.N, 120), SINUS_S[STOPPED], height_mv)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.longest(Kind.PAUSE).duration_s == pytest.approx(11.2, abs=0.1)
    assert findings.triage.colour == "red"


def test_the_spikes_of_both_chambers_are_timed_and_every_paced_beat_is_kept(tmp_path):
    spike_s = np.sort(np.r_[SINUS_S - 0.24, SINUS_S - 0.06])
    leads = with_spikes(played(SINUS_S, BeatClass.V, 120), spike_s)
    reading = reading_of(stored(tmp_path, leads, RATE_HZ))
    assert reading.spike_s == pytest.approx(spike_s, abs=0.01)
    assert len(reading.beats) == len(SINUS_S)
    assert not (reading.beats.label == BeatClass.V).any()


def test_bad_samples_at_no_rhythm_are_not_pacing(tmp_path):
    leads = with_spikes(sinus(120), np.random.default_rng(0).uniform(1, 119, 40))
    assert len(reading_of(stored(tmp_path, leads, RATE_HZ)).spike_s) == 0


@pytest.mark.parametrize(("hz", "size_mv"), [(50, 0.2), (60, 0.2), (50, 2), (60, 2)])
def test_hum_in_place_of_the_heart_is_no_pause(tmp_path, hz, size_mv):
    leads = sinus(120)
    leads[during(60.6, 70.2)] = size_mv * np.sin(2 * np.pi * hz * seconds(9.6))
    assert findings_of(tmp_path, leads, RATE_HZ).of_kind(*GRAVE) == []


def test_a_pause_under_hum_that_was_there_all_along_is_a_pause(tmp_path):
    leads = played(SINUS_S[~STOPPED], BeatClass.N, 120) + 0.3 * np.sin(120 * np.pi * seconds(120))
    assert findings_of(tmp_path, leads, RATE_HZ).longest(Kind.PAUSE).duration_s > 11


@pytest.mark.parametrize("step_mv", [1e-6, 0.005])
def test_a_gap_bridged_by_a_line_is_listed_but_is_no_pause(tmp_path, step_mv):
    leads = sinus(120)
    leads[during(60.6, 68.6)] = np.rint(0.05 * seconds(8) / step_mv) * step_mv
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.of_kind(*GRAVE) == []
    assert findings.triage.colour == "yellow"


@pytest.mark.parametrize("gain", [0.05, 0.12])
def test_a_qrs_that_shrinks_is_followed(tmp_path, gain):
    leads = sinus(120)
    leads[during(60.6, 75)] *= gain
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.of_kind(*GRAVE) == []
    assert len(findings.beats) == len(SINUS_S)


def test_contact_bursts_are_neither_ectopy_nor_variability(tmp_path):
    leads, rng = sinus(300), np.random.default_rng(0)
    for at_s in np.arange(60, 160, 4.3):
        leads[during(at_s, at_s + 0.6)] += np.repeat(rng.normal(2, 5, 30), 4)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.of_kind(*GRAVE) == []
    assert findings.counts[BeatClass.V] == findings.counts[BeatClass.S] == 0
    assert findings.variability.rmssd_ms < 10


@pytest.mark.parametrize("bpm", [270, 320])
def test_a_very_fast_run_of_the_usual_qrs_is_svt_at_its_full_rate(tmp_path, bpm):
    before_s = np.arange(1, 30, 0.45)
    fast_s = before_s[-1] + np.arange(1, 70 * bpm / 60) * 60 / bpm
    time_s = np.r_[before_s, fast_s, fast_s[-1] + before_s]
    findings = findings_of(tmp_path, played(time_s, BeatClass.N, time_s[-1] + 0.5), RATE_HZ)
    assert findings.of_kind(*GRAVE) == []
    assert findings.longest(Kind.SVT).mean_bpm == pytest.approx(bpm, rel=0.02)
    assert findings.triage.colour == "red"


def test_the_standstill_after_vf_is_a_pause(tmp_path):
    leads = played(SINUS_S[(SINUS_S < 50) | (SINUS_S > 78)], BeatClass.N, 120)
    leads[during(50, 70)] += fibrillation(20)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    (vf,), (pause,) = findings.of_kind(Kind.VF), findings.of_kind(Kind.PAUSE)
    assert (vf.start_s, vf.end_s, pause.end_s) == pytest.approx((50, 70, 78.6), abs=1)
    assert pause.duration_s > 7.5


def test_vf_to_the_end_of_the_recording_is_open_ended(tmp_path):
    leads = played(SINUS_S[SINUS_S < 50], BeatClass.N, 80)
    leads[during(50, 80)] += fibrillation(30)
    (vf,) = findings_of(tmp_path, leads, RATE_HZ).of_kind(Kind.VF)
    assert vf.open_ended


def pulse_wave(time_s):
    phase = (1.2 * time_s + 0.05 * np.sin(time_s)) % 1
    return np.exp(-(((phase - 0.25) / 0.13) ** 2)) + 0.45 * np.exp(-(((phase - 0.55) / 0.2) ** 2))


OTHER_SIGNALS = {
    "pulse": pulse_wave,
    "sine at 1 Hz": lambda time_s: np.sin(2 * np.pi * time_s),
    "sine at 5 Hz": lambda time_s: np.sin(10 * np.pi * time_s),
    "square": lambda time_s: square(4 * np.pi * time_s),
    "triangle": lambda time_s: sawtooth(4 * np.pi * time_s, 0.5),
}


@pytest.mark.parametrize("kind", OTHER_SIGNALS)
def test_another_kind_of_signal_is_not_analysed(tmp_path, kind):
    findings = findings_of(tmp_path, OTHER_SIGNALS[kind](seconds(60)), RATE_HZ)
    assert (findings.analysable_s, list(findings.episodes)) == (0, [])
    assert findings.triage.colour == "yellow"


def test_a_pulse_wave_beside_an_ecg_is_left_out_and_named(tmp_path):
    leads = sinus(120)
    leads[1] = pulse_wave(seconds(120))
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.counts[BeatClass.N] == len(findings.beats) == len(SINUS_S)
    assert [(each.lead, each.fault) for each in findings.faults] == [(1, Fault.OTHER_SIGNAL)]


@pytest.mark.parametrize("at_s", [0.3, 29.6])
def test_a_swing_at_the_edge_of_a_strip_is_not_a_v_beat(tmp_path, at_s):
    leads = played(np.arange(1, 29, 0.8), BeatClass.N, 30)
    leads += 2.5 * np.exp(-(((seconds(30) - at_s) / 0.05) ** 2))
    assert findings_of(tmp_path, leads, RATE_HZ).counts[BeatClass.V] == 0
