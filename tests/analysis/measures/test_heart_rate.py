import numpy as np
import pytest

from analysis.kinds import Kind
from tests.analysis.scripts import SINUS, findings_of, spans


def test_the_extremes_are_means_of_eight_beats_with_their_times():
    rate = findings_of(SINUS, ("N" * 8, 1.5), SINUS, ("N" * 4, 0.5), SINUS).heart_rate
    assert (rate.min_bpm, rate.slowest.time_s) == (40, 66)
    assert rate.max_bpm == 80
    assert rate.mean_bpm == pytest.approx(60 * 191 / 193)


def test_q_beats_do_not_invent_a_maximum_or_a_tachycardia():
    findings = findings_of(SINUS, ("QQN" * 30, 1 / 3), SINUS)
    assert findings.heart_rate.max_bpm == pytest.approx(60)
    assert not findings.of_kind(Kind.TACHYCARDIA)


def test_q_beats_do_not_invent_a_minimum():
    assert findings_of(SINUS, ("QN" * 20, 1.0), SINUS).heart_rate.min_bpm == 60


def test_the_mean_is_over_analysable_time():
    findings = findings_of(("N" * 600, 1.0), noise=[(100.5, 400.5)])
    assert findings.heart_rate.mean_bpm == pytest.approx(60)


@pytest.mark.parametrize(("intervals", "mean_bpm"), [(1, np.nan), (7, np.nan), (8, 40)])
def test_a_few_beats_amid_noise_give_no_rate_for_their_hour(intervals, mean_bpm):
    noise = [(3599.5, 4001), (4002 + 1.5 * intervals, 7200)]
    findings = findings_of(("N" * 3600, 1.0), ("N" * 2399, 1.5), noise=noise)
    assert findings.hours.rr_count[1] == intervals
    assert findings.hours.mean_bpm == pytest.approx([60, mean_bpm], nan_ok=True)
    assert np.nanmin(findings.trend.mean_bpm) == pytest.approx(np.fmin(60, mean_bpm))


def test_a_very_slow_rhythm_keeps_its_trend():
    trend = findings_of(("N" * 600, 3.0)).trend
    assert trend.rr_count.max() == 2
    assert trend.mean_bpm[1:] == pytest.approx(20)


def test_too_few_beats_give_a_mean_but_no_extremes():
    rate = findings_of(("N" * 7, 1.4)).heart_rate
    assert (rate.mean_bpm, rate.min_bpm, rate.max_bpm) == (pytest.approx(60 / 1.4), None, None)


@pytest.mark.parametrize(
    ("part", "kind", "found"),
    [
        (("N" * 12, 1.25), Kind.BRADYCARDIA, [(60, 75)]),
        (("N" * 11, 1.25), Kind.BRADYCARDIA, []),
        (("N" * 30, 1.2), Kind.BRADYCARDIA, []),
        (("N" * 21, [1.5, 1.5, 1.5, 1.5, 1.1]), Kind.BRADYCARDIA, [(60, 89.9)]),
        (("N" * 38, 0.4), Kind.TACHYCARDIA, [(60, 75.2)]),
        (("N" * 37, 0.4), Kind.TACHYCARDIA, []),
        (("N" * 90, 0.5), Kind.TACHYCARDIA, []),
    ],
)
def test_bradycardia_and_tachycardia_last_fifteen_seconds(part, kind, found):
    assert spans(findings_of(SINUS, part, SINUS), kind) == found
