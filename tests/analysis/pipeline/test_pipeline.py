from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from analysis.common.spans import Spans
from analysis.demo import synthetic_beats, synthetic_noise
from analysis.formats.limits import MOST_LEADS
from analysis.kinds import Kind
from analysis.model.detection import detect
from analysis.model.encoding import encode
from analysis.model.loading import Model
from analysis.pipeline import assemble
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.research.evaluate.matching import Confusion
from analysis.signal.amplitude import normalised
from analysis.signal.chunks import CHUNK_S
from analysis.signal.conditioning import band_pass
from analysis.signal.faults import Fault
from tests.analysis.drawn_beats import drawn_beats
from tests.analysis.signals import findings_of, reading_of, stored, synthetic_leads

RATE_HZ = 200


def played(time_s, labels, duration_s, noise_mv=0.015):
    """Two leads with a beat of each label at each time, over a living baseline."""
    rng = np.random.default_rng(0)
    leads = rng.normal(0, noise_mv, (2, round((duration_s + 2) * RATE_HZ)))
    leads += 0.04 * np.sin(np.arange(leads.shape[1]) * 1.6 / RATE_HZ)
    leads += drawn_beats(time_s, labels, leads.shape[1], RATE_HZ)
    return leads[:, : round(duration_s * RATE_HZ)]


def sinus(duration_s=180):
    return played(np.arange(1, duration_s - 0.5, 0.8), BeatClass.N, duration_s)


def during(start_s, end_s):
    return np.s_[..., round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]


def agreement(reference, test):
    figures = Confusion.of(reference, test, Spans.of(), 0).figures()
    return {name: share.percent for name, share in figures.items()}


@pytest.fixture(scope="module")
def toy_beats(toy_ecg, tmp_path_factory):
    return reading_of(stored(tmp_path_factory.mktemp("toy"), *toy_ecg)).beats


def test_real_ecg_gives_the_beats_that_another_detector_finds(toy_ecg, toy_beats):
    from sleepecg import detect_heartbeats

    other = Beats.at(detect_heartbeats(*toy_ecg) / toy_ecg[1])
    assert agreement(other, toy_beats)["QRS Se"] > 97
    assert agreement(other, toy_beats)["QRS +P"] > 93  # the other one misses many V beats
    assert 60 < np.sum(toy_beats.label == BeatClass.V) < 130  # the excerpt has frequent V beats


def test_onnx_runtime_and_pytorch_agree(tmp_path, toy_ecg, toy_beats):
    by_torch = reading_of(stored(tmp_path, *toy_ecg), Model("torch")).beats
    assert by_torch.time_s == pytest.approx(toy_beats.time_s, abs=1e-4)
    assert np.array_equal(by_torch.label, toy_beats.label)
    assert np.quantile(np.abs(by_torch.confidence - toy_beats.confidence), 0.98) < 0.01


def test_the_encoder_pools_as_many_leads_as_a_recording_may_have(toy_ecg):
    lead = band_pass(toy_ecg[0], toy_ecg[1])[None, :2048]
    signal, good = np.zeros((MOST_LEADS, 2048), np.float32), np.zeros((MOST_LEADS, 64), bool)
    signal[-1], good[-1] = normalised(lead, np.ones((1, 64), bool)), True
    encoder = Model().encoder
    alone_s, among_s = (
        detect(*leads, encode(*leads, encoder)).time_s
        for leads in ((signal[-1:], good[-1:]), (signal, good))
    )
    assert len(alone_s) > 15
    assert among_s == pytest.approx(alone_s, abs=1e-3)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 2048), (-0.001, -3)])
def test_gain_polarity_and_offset_change_nothing(tmp_path, toy_ecg, gain, offset):
    samples, rate_hz = toy_ecg
    plain, changed = (
        reading_of(stored(tmp_path, each, rate_hz, calibrated=False)).beats
        for each in (samples, samples * gain + offset)
    )
    assert changed.time_s == pytest.approx(plain.time_s, abs=4e-3)
    assert np.mean(changed.label == plain.label) > 0.99  # the store rounds each gain differently


@pytest.mark.parametrize(("up", "down"), [(5, 18), (16, 45), (347, 500), (50, 9)])
def test_any_sampling_rate_gives_the_same_beats(tmp_path, toy_ecg, toy_beats, up, down):
    samples, rate_hz = toy_ecg
    beats = reading_of(
        stored(tmp_path, resample_poly(samples, up, down), rate_hz * up / down)
    ).beats
    figures = agreement(toy_beats, beats)
    assert min(figures["QRS Se"], figures["QRS +P"]) > 99.5
    assert min(figures["V Se"], figures["V +P"]) > 95


def test_twelve_leads_give_the_beats_of_two(tmp_path):
    two = synthetic_leads(600, RATE_HZ)
    twelve = np.random.default_rng(0).normal(size=(12, 2)) @ two
    figures = agreement(
        *(reading_of(stored(tmp_path, each, RATE_HZ)).beats for each in (two, twelve))
    )
    assert min(figures["QRS Se"], figures["V Se"], figures["V +P"]) > 95


def test_the_demo_is_read_as_it_was_made(tmp_path):
    findings = findings_of(tmp_path, synthetic_leads(600, RATE_HZ), RATE_HZ)
    noise = synthetic_noise(600)
    figures = Confusion.of(synthetic_beats(600), findings.beats, noise.widened(2), 0).figures()
    assert {name: share.percent >= 90 for name, share in figures.items()} == dict.fromkeys(
        figures, True
    )
    assert [len(findings.of_kind(kind)) for kind in (Kind.VT, Kind.PAUSE, Kind.VF)] == [1, 1, 0]
    assert (noise - findings.usable).total_s > 0.5 * noise.total_s


@pytest.mark.parametrize("off_s", [-0.05, -0.002, 0, 0.002, 0.05])
def test_a_beat_on_a_chunk_seam_is_counted_once(tmp_path, off_s):
    time_s = np.arange(CHUNK_S - 80, CHUNK_S + 80, 0.8) + off_s
    leads = played(time_s, BeatClass.N, 1.6 * CHUNK_S)
    leads[during(0, CHUNK_S - 80.4)] = leads[during(CHUNK_S + 79.7, np.float64(2 * CHUNK_S))] = (
        np.nan
    )
    beats = reading_of(stored(tmp_path, leads, RATE_HZ)).beats
    assert beats.time_s == pytest.approx(time_s, abs=0.03)


@pytest.mark.parametrize(("first_s", "second_s"), [(9.999, 10.001), (10.001, 9.999), (10.09, 10.0)])
def test_two_chunks_that_place_one_beat_apart_give_one_beat(first_s, second_s):
    first = Reading.of_beats(Beats.at([9.0, first_s]), 10)
    second = Reading.of_beats(Beats.at([second_s, 11.0]), 20)
    assert assemble([first, second]).beats.time_s.tolist() == [9.0, first_s, 11.0]


def dead(kind, length):
    rng = np.random.default_rng(1)
    return {
        "gap": np.full(length, np.nan),
        "zero": np.zeros(length),
        "rail": np.full(length, 5.0),
        "last bit": rng.integers(-1, 2, length) * 0.005,
        "drift": 4 * np.exp(-np.arange(length) / RATE_HZ / 2) + rng.normal(0, 0.01, length),
        "noise": rng.normal(0, 1.5, length),
        "mains": 2 * np.sin(np.arange(length) * 2 * np.pi * 50 / RATE_HZ) + 3,
    }[kind]


FAULTS = {
    "gap": Fault.MISSING,
    "zero": Fault.FLAT,
    "rail": Fault.SATURATED,
    "last bit": Fault.FLAT,
    "drift": Fault.LOOSE_CONTACT,
    "noise": Fault.NOISE,
    "mains": Fault.LOOSE_CONTACT,
}


@pytest.mark.parametrize("length_s", [4, 40])
@pytest.mark.parametrize("kind", FAULTS)
def test_a_lead_off_is_not_a_pause(tmp_path, kind, length_s):
    leads = sinus()
    leads[during(60, 60 + length_s)] = dead(kind, length_s * RATE_HZ)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.of_kind(Kind.PAUSE, Kind.VT, Kind.VF) == []
    assert findings.analysable_s == pytest.approx(180 - length_s, abs=4)
    assert findings.heart_rate.slowest.bpm > 65


@pytest.mark.parametrize("kind", FAULTS)
def test_electrodes_that_come_off_for_good_are_not_asystole(tmp_path, kind):
    leads = sinus(400)
    leads[during(150, 400)] = dead(kind, 250 * RATE_HZ)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.of_kind(Kind.PAUSE, Kind.VT, Kind.VF) == []
    assert findings.analysable_s == pytest.approx(150, abs=4)


@pytest.mark.parametrize("kind", FAULTS)
def test_one_good_lead_is_enough_and_the_other_is_marked(tmp_path, kind):
    leads = sinus()
    leads[0][during(60, 120)] = dead(kind, 60 * RATE_HZ)
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.counts[BeatClass.N] == len(findings.beats) == 224
    assert findings.analysable_s == pytest.approx(180)
    assert [(f.lead, f.fault) for f in findings.faults if f.spans.contain(90)] == [
        (0, FAULTS[kind])
    ]


@pytest.mark.parametrize("pause_s", [2.4, 4, 12, 50, 200])
def test_asystole_over_a_living_baseline_is_a_pause(tmp_path, pause_s):
    before_s = np.arange(1, 120, 0.8)
    time_s = np.r_[before_s, before_s[-1] + pause_s + np.arange(0, 120, 0.8)]
    findings = findings_of(tmp_path, played(time_s, BeatClass.N, time_s[-1] + 0.6), RATE_HZ)
    (pause,) = findings.of_kind(Kind.PAUSE)
    assert pause.duration_s == pytest.approx(pause_s, abs=0.05)
    assert len(findings.beats) == len(time_s)


def test_asystole_to_the_end_of_the_recording_is_red(tmp_path):
    findings = findings_of(tmp_path, played(np.arange(1, 60, 0.8), BeatClass.N, 400), RATE_HZ)
    assert findings.longest(Kind.PAUSE).duration_s > 50
    assert findings.triage.colour == "red"


def test_p_waves_with_no_qrs_are_a_pause(tmp_path):
    leads = sinus()
    for at_s in np.arange(61, 75, 0.8):
        wiped = during(at_s - 0.07, at_s + 0.52)
        leads[wiped] = np.random.default_rng(0).normal(0, 0.015, leads[wiped].shape)
    (pause,) = findings_of(tmp_path, leads, RATE_HZ).of_kind(Kind.PAUSE)
    assert pause.duration_s == pytest.approx(15.2, abs=0.05)


def test_a_short_flat_line_between_beats_is_listed_for_a_person(tmp_path):
    leads = sinus()
    leads[during(60.6, 66.3)] = 0
    assert reading_of(stored(tmp_path, leads, RATE_HZ)).doubtful.contain(63)


@pytest.mark.parametrize(
    ("bpm", "length_s", "around_s"),
    [(130, 40, 60), (180, 400, 60), (160, 120, 0), (125, 60, 0), (200, 30, 0), (230, 20, 60)],
)
def test_sustained_vt_is_never_taken_for_the_usual_beat(tmp_path, bpm, length_s, around_s):
    normal_s, fast_s = np.arange(1, around_s, 0.8), around_s + np.arange(0.6, length_s, 60 / bpm)
    time_s = np.r_[normal_s, fast_s, fast_s[-1] + normal_s]
    labels = np.where(np.isin(time_s, fast_s), BeatClass.V, BeatClass.N)
    findings = findings_of(tmp_path, played(time_s, labels, time_s[-1] + 0.5), RATE_HZ)
    assert sum(each.duration_s for each in findings.of_kind(Kind.VT, Kind.VF)) > 0.9 * length_s
    assert findings.triage.colour == "red"


def test_a_sustained_svt_is_labelled_to_its_end_across_a_seam(tmp_path):
    before_s, fast_s = np.arange(1, CHUNK_S - 100, 0.8), np.arange(0.36, 300, 0.36)
    time_s = np.r_[before_s, before_s[-1] + fast_s]
    time_s = np.r_[time_s, time_s[-1] + np.arange(1.1, 900, 0.8)]
    findings = findings_of(tmp_path, played(time_s, BeatClass.N, time_s[-1] + 0.5), RATE_HZ)
    assert findings.longest(Kind.SVT).duration_s == pytest.approx(300, abs=3)


def test_a_narrow_tachycardia_that_fills_the_recording_is_not_vt(tmp_path):
    findings = findings_of(tmp_path, played(np.arange(1, 119, 0.37), BeatClass.N, 120), RATE_HZ)
    assert findings.counts[BeatClass.V] == 0
    assert findings.heart_rate.mean_bpm == pytest.approx(162, abs=1)


def test_a_start_up_spike_blinds_nothing(tmp_path):
    leads = sinus()
    leads[during(0.2, 0.3)] += 80
    assert len(findings_of(tmp_path, leads, RATE_HZ).beats.between(4, 180)) == 220


def test_beats_are_followed_through_a_sudden_fall_in_amplitude(tmp_path):
    leads = sinus()
    leads[during(90.2, 180)] *= 0.2
    findings = findings_of(tmp_path, leads, RATE_HZ)
    assert findings.counts[BeatClass.N] == len(findings.beats) == 224


@pytest.mark.parametrize("kind", ["gap", "zero", "last bit", "noise"])
def test_a_recording_with_no_ecg_is_a_result_that_says_so(tmp_path, kind):
    findings = findings_of(tmp_path, dead(kind, 60 * RATE_HZ), RATE_HZ)
    assert (len(findings.beats), findings.analysable_s) == (0, 0)
    assert "No usable ECG" in findings.warnings[0]


def test_a_reading_opens_as_it_was_saved(tmp_path):
    leads = sinus(60)
    leads[0][during(20, 30)] = np.nan
    reading = reading_of(stored(tmp_path, leads, RATE_HZ))
    reading.save(tmp_path / "reading.npz")
    opened = Reading.load(tmp_path / "reading.npz")
    np.testing.assert_equal(vars(opened.beats), vars(reading.beats))
    np.testing.assert_equal(vars(opened.intervals), vars(reading.intervals))
    np.testing.assert_equal(vars(opened.atria), vars(reading.atria))
    arrays = ("spike_s", "checks", "morphologies")
    for name in arrays:
        np.testing.assert_equal(getattr(opened, name), getattr(reading, name))
    rest = dict.fromkeys(("beats", "intervals", "atria", *arrays))
    assert vars(replace(opened, **rest)) == vars(replace(reading, **rest))
    assert opened.faults
