import numpy as np
import pytest

from analysis.measures.intervals import measure_intervals
from analysis.reading.beats import BeatClass, Beats
from analysis.signal.leads import read_leads
from tests.analysis.drawn_ecg import RATE_HZ, drawn_ecg
from tests.analysis.signals import stored

BEAT_S = np.arange(0.6, 40, 1.0)


@pytest.fixture
def measured(tmp_path):
    def measure(leads, beat_s=BEAT_S, label=BeatClass.N, rate_hz=RATE_HZ, calibrated=True):
        store = stored(tmp_path, leads, rate_hz, calibrated)
        signal = read_leads(store, 0, store.duration_s)[0]
        return measure_intervals(store, signal, Beats.at(beat_s, label), 0, store.duration_s)

    return measure


def intervals_ms(series):
    return np.c_[series.pr_ms, series.qrs_ms, series.qt_ms][0]


@pytest.mark.parametrize(
    "drawn", [(160, 90, 390), (280, 90, 390), (160, 150, 450), (130, 80, 340), (160, 90, 540)]
)
def test_normal_and_prolonged_intervals_are_measured(measured, drawn):
    series = measured(drawn_ecg(BEAT_S, *drawn))
    assert intervals_ms(series) == pytest.approx(drawn, abs=15)
    assert series.rr_ms == pytest.approx([1000])


def test_the_qt_of_a_tachycardia_ends_before_the_next_p_wave(measured):
    beat_s = np.arange(0.6, 40, 0.48)
    series = measured(drawn_ecg(beat_s, 140, 84, 310), beat_s)
    assert intervals_ms(series) == pytest.approx((140, 84, 310), abs=15)


@pytest.mark.parametrize("leads", [1, 12])
def test_a_ten_second_strip_gives_one_row(measured, leads):
    lead = drawn_ecg(BEAT_S[:10])
    series = measured(np.linspace(-1, 2, leads)[:, None] * lead, BEAT_S[:10])
    assert series.st_mv.shape == (1, leads)
    assert intervals_ms(series) == pytest.approx((160, 90, 390), abs=15)


def test_gain_polarity_and_offset_change_no_interval(measured):
    lead = drawn_ecg(BEAT_S)
    expected = intervals_ms(measured(lead))
    assert intervals_ms(measured(300 - 40 * lead)) == pytest.approx(expected, abs=0.5)


def test_a_low_sampling_rate_and_stray_marks_change_little(measured):
    lead = drawn_ecg(BEAT_S)
    stray_s = BEAT_S + np.random.default_rng(0).uniform(-0.02, 0.02, len(BEAT_S))
    coarse = measured(lead[::3], stray_s, rate_hz=RATE_HZ / 3)
    assert intervals_ms(coarse) == pytest.approx(intervals_ms(measured(lead)), abs=6)


def test_pr_is_withheld_when_there_is_no_p_wave(measured):
    assert np.isnan(intervals_ms(measured(drawn_ecg(BEAT_S, p_mv=0)))).tolist() == [1, 0, 0]


def test_qt_is_withheld_when_the_t_wave_is_flat(measured):
    assert np.isnan(intervals_ms(measured(drawn_ecg(BEAT_S, t_mv=0)))).tolist() == [0, 0, 1]


@pytest.mark.parametrize("st_mv", [-0.2, 0, 0.3])
def test_st_deviation_is_true_at_a_slow_rate_on_a_wandering_baseline(measured, st_mv):
    beat_s = np.arange(0.6, 40, 1.5)
    lead = drawn_ecg(beat_s, st_mv=st_mv)
    lead += 2 + 0.5 * np.sin(2 * np.pi * 0.07 * np.arange(len(lead)) / RATE_HZ)
    assert measured([lead, -lead], beat_s).st_mv[0] == pytest.approx([st_mv, -st_mv], abs=0.02)


def test_st_is_withheld_for_uncalibrated_signal_but_intervals_are_not(measured):
    series = measured(drawn_ecg(BEAT_S), calibrated=False)
    assert np.isnan(series.st_mv).all() and np.isfinite(intervals_ms(series)).all()


def test_a_dead_lead_and_a_noisy_one_have_no_st_and_no_say(measured):
    lead = drawn_ecg(BEAT_S)
    series = measured([lead, 0 * lead, np.random.default_rng(0).normal(0, 1, len(lead))])
    assert np.isnan(series.st_mv[0]).tolist() == [False, True, True]
    assert intervals_ms(series) == pytest.approx(intervals_ms(measured(lead)), abs=2)


def test_noise_that_was_taken_for_beats_gives_no_row(measured):
    assert len(measured(np.random.default_rng(0).normal(0, 1, 40 * RATE_HZ))) == 0


@pytest.mark.parametrize("label", [BeatClass.V, BeatClass.PACED])
def test_only_normal_beats_are_measured(measured, label):
    assert len(measured(drawn_ecg(BEAT_S), label=label)) == 0


def test_bigeminy_gives_the_normal_beats_qrs_and_no_qt(measured):
    normal_s = np.arange(0.6, 40, 1.7)
    wide = drawn_ecg(normal_s + 0.5, qrs_ms=170, p_mv=0)
    lead = np.resize(drawn_ecg(normal_s), len(wide)) - wide
    series = measured(lead, np.c_[normal_s, normal_s + 0.5].ravel(), [0, 2] * len(normal_s))
    assert series.qrs_ms == pytest.approx([90], abs=15) and np.isnan(series.qt_ms).all()


def test_a_qt_of_600_ms_is_measured_and_not_withheld(measured):
    beat_s = np.arange(0.6, 40, 1.0)
    assert measured(drawn_ecg(beat_s, qt_ms=600), beat_s).qt_ms == pytest.approx([600], abs=20)


def test_a_trend_has_a_row_for_each_five_minutes(measured):
    beat_s = np.arange(0.6, 300, 1.0)
    early, late = drawn_ecg(beat_s), drawn_ecg(beat_s, qt_ms=470, st_mv=-0.15)
    series = measured(np.r_[early, late], np.r_[beat_s, beat_s + len(early) / RATE_HZ])
    assert (series.time_s // 300).tolist() == [0, 1]
    assert series.qt_ms == pytest.approx([390, 470], abs=15)
    assert series.st_mv[:, 0] == pytest.approx([0, -0.15], abs=0.02)


def with_late_wave(qt_ms, start_ms, end_ms, late_mv):
    late = drawn_ecg(BEAT_S, qt_ms=end_ms, t_mv=late_mv, t_ms=end_ms - start_ms)
    return drawn_ecg(BEAT_S, qt_ms=qt_ms) + late - drawn_ecg(BEAT_S, t_mv=0)


@pytest.mark.parametrize("late_mv", [0.18, 0.35, -0.2])
@pytest.mark.parametrize("qt_ms", [460, 540, 620])
def test_the_qt_runs_to_the_end_of_a_notched_or_two_phase_t_wave(measured, qt_ms, late_mv):
    lead = with_late_wave(qt_ms - 120, qt_ms - 170, qt_ms, late_mv)
    (found_ms,) = measured(lead).qt_ms
    may_be_withheld = qt_ms > 600 and late_mv < 0  # so late a dip may be a high-pass filter's
    assert found_ms == pytest.approx(qt_ms, abs=25) or (may_be_withheld and np.isnan(found_ms))


def test_a_u_wave_is_no_part_of_the_qt(measured):
    assert measured(with_late_wave(390, 400, 560, 0.05)).qt_ms == pytest.approx([390], abs=20)
