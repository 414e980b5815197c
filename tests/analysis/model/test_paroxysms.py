import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.model.paroxysms import with_paroxysms
from analysis.reading.beats import BeatClass, Beats

WHOLE = Spans.of((0, 1e6))
SINUS = [0.85] * 60


def s_beats(rr_s, usable=WHOLE, label=BeatClass.N):
    beats = Beats.at(np.cumsum(rr_s), label)
    beats = beats[usable.contain(beats.time_s)]
    return int(np.sum(with_paroxysms(beats, usable).label == BeatClass.S))


@pytest.mark.parametrize("beats", [15, 400, 30_000])
def test_a_regular_tachycardia_that_starts_and_stops_at_once_is_supraventricular(beats):
    assert s_beats(SINUS + [0.35] * beats + SINUS) == beats


def test_a_paroxysm_may_start_out_of_sinus_tachycardia():
    assert s_beats([0.52] * 60 + [0.31] * 200 + [0.52] * 60) == 200


def test_a_paroxysm_may_begin_before_the_recording_or_outlast_it():
    assert s_beats(SINUS + [0.35] * 300) == 300
    assert s_beats([0.35] * 300 + SINUS) == 299  # the first beat has no interval


def test_a_paroxysm_is_followed_through_noise():
    usable = WHOLE - Spans.of((100, 120))
    assert s_beats(SINUS + [0.4] * 400 + SINUS, usable) == pytest.approx(350, abs=2)


@pytest.mark.parametrize("ramp_beats", [8, 20, 100])
def test_sinus_tachycardia_is_left_alone_however_brisk_the_effort(ramp_beats):
    up, down = np.linspace(0.85, 0.4, ramp_beats), np.linspace(0.4, 0.85, 3 * ramp_beats)
    assert s_beats([*SINUS, *up, *[0.4] * 300, *down, *SINUS]) == 0


def test_a_sudden_fall_from_a_rate_that_built_up_slowly_is_no_paroxysm():
    assert s_beats([*SINUS, *np.linspace(0.85, 0.4, 200), *[0.4] * 300, *[0.8] * 60]) == 0


def test_fast_af_is_no_svt():
    fast = np.random.default_rng(0).uniform(0.3, 0.5, 400)
    assert s_beats([*SINUS, 0.35, 0.35, 0.35, *fast, *SINUS]) == 0


def test_normal_beats_inside_vt_do_not_become_s():
    label = np.r_[np.zeros(60), np.resize([2, 2, 2, 0], 200), np.zeros(60)]
    assert s_beats(SINUS + [0.35] * 200 + SINUS, label=label) == 0
