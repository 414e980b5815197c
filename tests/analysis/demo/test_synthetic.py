import re

import numpy as np
import pytest

import holter
from analysis.demo import synthetic_beats, synthetic_noise, synthetic_recording, write_demo
from analysis.reading.beats import BeatClass


def signal(*arguments, **options):
    blocks = synthetic_recording(*arguments, **options).blocks()
    return np.concatenate([block.samples for block in blocks])


@pytest.mark.parametrize("duration_s", [600, 3600, 86_400])
def test_from_ten_minutes_up_it_holds_ectopy_and_a_pause_outside_the_noise(duration_s):
    beats, noise = synthetic_beats(duration_s), synthetic_noise(duration_s)
    clean = beats[~noise.contain(beats.time_s)]
    letters = "".join(BeatClass(label).symbol for label in clean.label)
    for pattern in ["NNVNN", "NVVN", "NV{6}N", "(NV){6}", "NNSNN", "NS{9}N"]:
        assert re.search(pattern, letters), pattern
    rr_s = np.diff(beats.time_s)
    assert rr_s[rr_s > 2.6] == pytest.approx([3.4])
    assert noise.total_s >= 30


def test_the_heart_slows_at_night():
    beats = synthetic_beats()
    noon, three = (len(beats.between(hour * 3600, (hour + 1) * 3600)) / 60 for hour in (3, 18))
    assert 50 < three < noon - 10 < 80


def test_the_pause_after_a_ventricular_beat_is_compensatory():
    beats = synthetic_beats()
    letters = "".join(BeatClass(label).symbol for label in beats.label)
    at = np.array([found.start() for found in re.finditer("NNVNN", letters)])
    cycles = (beats.time_s[at + 3] - beats.time_s[at + 1]) / np.diff(beats.time_s)[at]
    assert np.median(cycles) == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("rate_hz", [128, 360])
def test_each_true_beat_has_its_qrs_in_the_signal(rate_hz):
    beats = synthetic_beats(700)
    beats = beats[~synthetic_noise(700).contain(beats.time_s)]
    peaks_mv = signal(700, rate_hz)[np.rint(beats.time_s * rate_hz).astype(int), 0]
    assert np.all(np.where(beats.label == BeatClass.V, -peaks_mv, peaks_mv) > 1)


def test_the_seed_alone_decides_the_signal():
    assert np.array_equal(signal(30, seed=1), signal(30, seed=1))
    assert not np.array_equal(signal(30, seed=1), signal(30, seed=2))


def test_wfdb_reads_back_the_written_record_and_its_notice(tmp_path):
    import wfdb

    hea, _ = write_demo(tmp_path, 400)
    record = wfdb.rdrecord(hea.with_suffix(""))
    assert np.abs(record.p_signal - signal(400)).max() < 0.002
    digital = wfdb.rdrecord(hea.with_suffix(""), physical=False)
    assert [total % 65536 for total in record.checksum] == digital.calc_checksum()
    assert "synthetic" in record.comments[0]


def test_a_long_demo_shows_the_atrial_rhythms_and_block(tmp_path):
    with holter.analyze(write_demo(tmp_path, 6 * 3600)[0], jobs=1) as result:
        found = {(each["kind"], each["subtype"]) for each in result.findings["episodes"]}
    assert found >= {("af", None), ("flutter", None), ("junctional", None), ("pause", "sinus")}
    assert {subtype for kind, subtype in found if "block" in kind} == {"two_to_one", "wenckebach"}
