import numpy as np
import pytest

from analysis.formats.opening import open_recordings
from analysis.formats.recording import Header, Lead
from analysis.kinds.criteria import Colour
from analysis.live.conditions import Condition
from analysis.live.monitor import HISTORY_S, Monitor
from analysis.live.replay import InMemory, Replay
from analysis.live.revision import revise
from analysis.live.rules import find_conditions
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.stage import read_rhythm
from analysis.thresholds import Thresholds
from tests.analysis.live.drawn import RATE_HZ, beats_at, drawn, sinus, with_vt
from tests.analysis.scripts import NO_AF, SINUS, reading_of

HEADER = Header("Live stream", RATE_HZ, (Lead("II"), Lead("V1")))


def played(samples, at_once_s=0, packet_s=1.0):
    replay = Replay(Monitor(HEADER, InMemory(samples)), RATE_HZ)
    replay.send(at_once_s * RATE_HZ)
    return replay.play(samples.shape[1], packet_s)


def alerts_of(replay):
    return [(each.condition.kind, each.condition.colour) for each in replay.alerts]


def test_each_beat_is_labelled_within_three_packets_and_counted_once():
    replay = played(with_vt(45, 36, 38), at_once_s=25, packet_s=0.25)
    true_s = np.r_[beats_at(75, 0.5, 35.6), beats_at(160, 36, 38), beats_at(75, 39, 44.7)]
    np.testing.assert_allclose(replay.beats.time_s, true_s, atol=0.05)
    assert replay.delays_s[replay.beats.time_s > 25].max() < 0.75
    assert np.count_nonzero(replay.beats.label == BeatClass.V) == 6
    assert alerts_of(replay) == [("vt", "yellow")]


def test_a_heart_that_stops_is_an_asystole_within_ten_seconds_and_stays_one():
    replay = played(drawn(90, beats_at(75, 0.5, 40)), at_once_s=38)
    assert alerts_of(replay) == [("asystole", "red")]
    assert replay.alerts[0].changed_s < 39.7 + 10
    assert replay.alerts[0].condition.end_s > 88
    assert replay.beats.time_s[-1] < 40


def test_vf_is_a_red_alert_within_ten_seconds_and_has_no_rate():
    samples, time_s = drawn(52, beats_at(75, 0.5, 40)), np.arange(12 * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * (5 * time_s + 0.4 * np.sin(1.7 * time_s) + 0.2 * np.sin(4.3 * time_s))
    samples[:, 40 * RATE_HZ :] += np.sin([phase, phase + 1]) * (0.6 + 0.2 * np.sin(2.3 * time_s))
    replay = played(samples, at_once_s=38)
    (vf,) = [each for each in replay.alerts if each.condition.kind == "vf"]
    assert vf.condition.colour is Colour.RED and vf.raised_s < 50
    assert replay.vitals.rhythm == "vf" and replay.vitals.heart_rate_bpm is None


def test_vf_after_a_broad_smooth_rhythm_is_not_taken_for_a_signal_that_is_no_ecg(data_dir):
    (recording,) = open_recordings(data_dir / "cudb/cu28.hea", data_dir)
    samples = np.concatenate([block.samples for block in recording.blocks()]).T
    replay = Replay(Monitor(recording.header, InMemory(samples), from_s=480), 250)
    replay.send(480 * 250)
    assert ("vf", "red") in alerts_of(replay.play(506 * 250, packet_s=2))  # it begins at 496 s


def test_a_long_vt_is_one_alert_that_turns_red_and_does_not_become_the_usual_beat():
    replay = played(with_vt(150, 40, 150), at_once_s=38, packet_s=4)
    assert alerts_of(replay) == [("vt", "red")]
    assert np.mean(replay.beats.between(40, 150).label == BeatClass.V) > 0.98


@pytest.mark.parametrize(
    ("bpm", "alert"),
    [(26, ("bradycardia", "red")), (36, ("bradycardia", "yellow")), (195, ("tachycardia", "red"))],
)
def test_an_extreme_rate_is_an_alert(bpm, alert):
    replay = played(drawn(70, beats_at(bpm, 0.5, 70)), at_once_s=66)
    assert alert in alerts_of(replay)
    assert replay.vitals.heart_rate_bpm == pytest.approx(bpm, rel=0.02)


def test_complete_heart_block_is_a_red_alert():
    conducted_s = beats_at(75, 0.5, 30)
    beat_s = np.r_[conducted_s, beats_at(44, 31.2, 50)]
    samples = drawn(50, beat_s, p_wave_s=beats_at(75, 0.35, 50))
    assert ("av_block_3", "red") in alerts_of(played(samples, at_once_s=28, packet_s=2))


def test_new_af_is_one_alert_once_it_has_lasted_thirty_seconds():
    random, conducted_s = np.random.default_rng(0), beats_at(75, 0.5, 30)
    beat_s = np.r_[conducted_s, 29.5 + np.cumsum(random.uniform(0.4, 1.0, 100))]
    samples = drawn(85, beat_s[beat_s < 85], p_wave_s=conducted_s - 0.15)
    f_waves = np.sin(np.cumsum(random.normal(6.5, 12, 55 * RATE_HZ)) * 2 * np.pi / RATE_HZ)
    samples[:, 30 * RATE_HZ :] += 0.05 * f_waves
    replay = played(samples, at_once_s=45, packet_s=4)
    assert alerts_of(replay) == [("af", "yellow")]
    assert 55 < replay.alerts[0].raised_s < 80 and replay.vitals.rhythm == "af"


@pytest.mark.parametrize("level", [0, np.nan])
def test_a_lead_that_comes_off_is_named_and_the_other_goes_on(level):
    samples = sinus(42)
    samples[1, 30 * RATE_HZ :] = level
    replay = played(samples, at_once_s=28, packet_s=2)
    assert [each.condition.text for each in replay.alerts] == ["Lead off: V1"]
    assert replay.vitals.heart_rate_bpm == pytest.approx(75, abs=1)


@pytest.mark.parametrize(("level", "kind"), [(0, "lead_off"), (np.nan, "unreadable")])
def test_with_every_lead_off_there_is_no_rate_and_no_asystole(level, kind):
    samples = sinus(52)
    samples[:, 30 * RATE_HZ :] = level
    replay = played(samples, at_once_s=28, packet_s=2)
    assert alerts_of(replay) == [(kind, "yellow")]
    assert (replay.vitals.heart_rate_bpm, replay.vitals.rhythm) == (None, "undetermined")


def test_a_backlog_and_a_gap_of_hours_are_gone_through_with_little_held_at_once():
    samples = np.full((2, 8000 * RATE_HZ), np.nan, np.float32)
    samples[:, : 400 * RATE_HZ], samples[:, -30 * RATE_HZ :] = with_vt(400, 200, 203), sinus(30)
    asked = []

    class Watched(InMemory):
        def read(self, first, after):
            asked.append((after - first) / RATE_HZ)
            return super().read(first, after)

    monitor = Monitor(HEADER, Watched(samples))
    replay = Replay(monitor, RATE_HZ, Thresholds())
    replay.send(samples.shape[1])
    assert max(asked) < HISTORY_S and sum(asked) < 1000
    assert ("vt", "yellow") in alerts_of(replay) and "asystole" not in dict(alerts_of(replay))
    assert len(replay.beats.between(7970, 8000)) == 37


def test_a_beat_that_is_found_again_keeps_its_time_even_across_the_edge_of_a_look():
    known_s, labels = np.array([9.0, 10.001, 11.0, 12.0]), np.zeros(4, int)
    found = Beats.at([9.999, 11.02, 12.5], [0, 2, 0])
    revision = revise(known_s, labels, found, 10, 13)
    assert (list(revision.dropped), list(revision.added.time_s)) == ([3], [12.5])
    assert (list(revision.relabelled), list(revision.new_labels)) == ([2], [2])


def test_af_is_new_only_after_five_minutes_without_it_and_each_vt_is_new():
    def at(kind, start_s):
        return Condition(kind, Colour.YELLOW, start_s, start_s + 30, "")

    assert at("af", 300).continues(at("af", 0))
    assert not at("af", 400).continues(at("af", 0))
    assert not at("vt", 40).continues(at("vt", 0))
    assert not at("vf", 10).continues(at("vt", 0))


def test_vf_that_breaks_or_looks_like_vt_for_some_seconds_is_one_alert():
    vf = Condition("vf", Colour.RED, 10, 30, "")
    assert Condition("vf", Colour.RED, 36, 40, "").continues(vf)
    assert Condition("vt", Colour.YELLOW, 30, 34, "").is_part_of(vf)
    assert not Condition("asystole", Colour.RED, 30, 39, "").is_part_of(vf)


def test_short_runs_that_are_red_together_give_their_whole_length_once_their_labels_are_sure():
    def conditions(tail):
        reading = reading_of(SINUS, ("VVVVVN" * 5, 0.4), tail)
        rhythm = read_rhythm(reading, Thresholds(), [NO_AF])
        return find_conditions(reading, rhythm, HEADER, 0, Thresholds())

    (newest,), (later,) = conditions(("N", 0.8)), conditions(("N" * 5, 0.8))
    assert (newest.colour, later.colour) == ("yellow", "red")
    assert later.text.startswith("Nearly unbroken ventricular tachycardia, 11.2 s (29 beats)")


def test_a_later_look_corrects_an_alerts_length_and_never_lowers_its_colour():
    red = Condition("vt", Colour.RED, 10, 24, "14 s", 14)
    assert Condition("vt", Colour.RED, 10, 21, "11 s", 11).updating(red).text == "11 s"
    assert Condition("vt", Colour.YELLOW, 10, 18, "8 s", 8).updating(red) == red
