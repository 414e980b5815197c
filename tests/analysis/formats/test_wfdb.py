"""WFDB records, after header(5) and signal(5)."""

import os
from datetime import datetime

import numpy as np
import pytest
import soundfile

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.options import Missing, NeedsAnswer
from tests.analysis.formats.files import START, ecg_counts, ecg_mv, read, write_wfdb

COUNTS = ecg_counts()[:4995] // 4  # an odd number, and small enough for eight bits
FLAT = COUNTS.ravel()


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_SAMPLES", 1001)


def record(folder, text, **signal_files):
    for name, content in signal_files.items():
        (folder / f"{name}.dat").write_bytes(content)
    (folder / "r.hea").write_text(text, "utf-8")
    return folder / "r.hea"


def bytes_of(values, kind="<i2"):
    return np.asarray(values).astype(kind).tobytes()


def packed(code):
    a, b = (FLAT & 0xFFF).reshape(-1, 2).T
    x, y, z = (FLAT & 0x3FF).reshape(-1, 3).T
    return {
        8: bytes_of(np.diff(COUNTS, axis=0, prepend=COUNTS[:1]), "i1"),
        16: bytes_of(FLAT),
        24: b"".join(int(each).to_bytes(3, "little", signed=True) for each in FLAT),
        32: bytes_of(FLAT, "<i4"),
        61: bytes_of(FLAT, ">i2"),
        80: bytes_of(FLAT + 128, "u1"),
        160: bytes_of(FLAT + 32768, "<u2"),
        212: bytes_of(np.c_[a & 255, a >> 8 | b >> 8 << 4, b & 255], "u1"),
        310: bytes_of(np.c_[x << 1 | (z & 31) << 11, y << 1 | z >> 5 << 11], "<u2"),
        311: bytes_of(x | y << 10 | z << 20, "<u4"),
    }[code]


def two_leads(storage, length=""):
    signals = (f"r.dat {storage} 50/mV 0 0 {COUNTS[0, n]} 0 0 V{n + 1}\n" for n in range(2))
    return f"r 2 250 {length}\n{''.join(signals)}"


@pytest.mark.parametrize("code", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_every_signal_format_is_read_after_an_offset_and_with_no_length(tmp_path, code):
    path = record(tmp_path, two_leads(f"{code}+7"), r=bytes(7) + packed(code))
    assert read(path).holds(COUNTS / 50)


@pytest.mark.parametrize(("code", "subtype"), [(508, "PCM_S8"), (516, "PCM_16"), (524, "PCM_24")])
def test_flac_is_read_at_each_depth(tmp_path, code, subtype):
    scaled = (COUNTS << 32 - (code - 500)).astype(np.int32)
    soundfile.write(tmp_path / "r.dat", scaled, 96000, subtype, format="FLAC")
    assert read(record(tmp_path, two_leads(code, len(COUNTS)))).holds(COUNTS / 50)


def test_every_sample_of_a_frame_is_kept_and_pressure_is_left_out(tmp_path):
    ecg = COUNTS[:4992, 0]
    frames = np.c_[np.full(len(ecg) // 4, 90), ecg.reshape(-1, 4)]
    text = "r 2 62.5\nr.dat 16 1/mmHg 0 0 0 0 0 ABP\nr.dat 16x4 50 0 0 0 0 0 II\n"
    found = read(record(tmp_path, text, r=bytes_of(frames)))
    assert (found.header.rate_hz, found.leads, found.others) == (250, ["II"], ("ABP",))
    assert found.holds(ecg / 50)


def test_a_skewed_lead_is_moved_and_ends_in_missing_samples(tmp_path):
    text = "r 2 250 4995\nr.dat 16 50 0 0 0 0 0 I\nr.dat 16:3 50 0 0 0 0 0 II\n"
    expected = np.c_[COUNTS[:, 0], np.r_[COUNTS[3:, 1], [np.nan] * 3]] / 50
    assert read(record(tmp_path, text, r=packed(16))).holds(expected)


def test_the_lowest_value_is_a_missing_sample(tmp_path):
    counts = ecg_counts().copy()
    counts[100:900, 1] = -32768
    assert read(write_wfdb(tmp_path, counts)).holds(np.where(counts == -32768, np.nan, ecg_mv()))


@pytest.mark.parametrize("gain", ["0.05(10)/µV", "0.05(10)/uV", "50000(10)/V", "50(10)"])
def test_units_and_baseline_give_millivolts(tmp_path, gain):
    path = record(
        tmp_path, f"r 1 250\nr.dat 16 {gain} 0 0 0 0 0 ECG", r=bytes_of(COUNTS[:, 0] + 10)
    )
    assert read(path).holds(COUNTS[:, 0] / 50)


@pytest.mark.parametrize("gain", ["0", "200/NU"])
def test_a_lead_with_no_calibration_is_said_to_have_none(tmp_path, gain):
    found = read(record(tmp_path, f"r 1 250\nr.dat 16 {gain} 0 0 0 0 0 ECG", r=packed(16)))
    assert not found.is_calibrated
    assert "no calibration" in found.warnings


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("8:04:00 1/02/2020", datetime(2020, 2, 1, 8, 4)),
        ("05-Feb-2020 11:39:16", datetime(2020, 2, 5, 11, 39, 16)),
        ("2020-02-05 11:39:16", datetime(2020, 2, 5, 11, 39, 16)),
        ("8:04:00", None),
    ],
)
def test_the_start_needs_a_date(tmp_path, text, start):
    assert read(record(tmp_path, two_leads(16, f"4995 {text}"), r=packed(16))).header.start == start


def test_segments_of_varying_layout_keep_their_times_and_their_leads(tmp_path):
    lead = "{} 16 50 0 0 0 0 0 {}\n".format
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 50 0 0 0 0 0 I\n~ 0 50 0 0 0 0 0 II")
    (tmp_path / "a.hea").write_text(f"a 2 250 4995\n{lead('a.dat', 'II')}{lead('a.dat', 'I')}")
    (tmp_path / "b.hea").write_text(f"b 1 250 4995\n{lead('b.dat', 'II')}")
    text = "r/4 2 250 10990\nlayout 0\na 4995\n~ 1000\nb 4995\n"
    found = read(record(tmp_path, text, a=packed(16), b=bytes_of(COUNTS[:, 0])))
    last = np.c_[np.full(4995, np.nan), COUNTS[:, 0]]
    assert found.holds(np.r_[COUNTS[:, ::-1], np.full((1000, 2), np.nan), last] / 50)
    (tmp_path / "a.dat").unlink()
    assert "missing, and leave gaps: a.dat" in read(tmp_path / "r.hea").warnings


def test_a_record_opens_by_its_header_its_signal_file_or_its_name(tmp_path):
    header = write_wfdb(tmp_path)
    for suffix in (".hea", ".dat", ""):
        found = read(header.with_suffix(suffix))
        assert (found.header.start, found.warnings) == (START, "")


@pytest.mark.parametrize(("lost", "given"), [(".dat", ".hea"), (".hea", ".dat")])
def test_the_missing_half_of_a_record_is_asked_for_by_name(tmp_path, lost, given):
    header = write_wfdb(tmp_path)
    header.with_suffix(lost).unlink()
    with pytest.raises(NeedsAnswer) as asked:
        read(header.with_suffix(given))
    assert (asked.value.missing, asked.value.choices) == (Missing.FILE, (f"record{lost}",))


def test_a_signal_file_that_is_cut_off_gives_what_it_holds(tmp_path):
    found = read(record(tmp_path, two_leads(212, 10**17), r=packed(212)[:9001]))
    assert found.holds(COUNTS[:3000] / 50)
    assert "cut off" in found.warnings


def test_two_formats_for_one_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="more than one signal format"):
        read(record(tmp_path, "r 2 250\nr.dat 16\nr.dat 1", r=packed(16)))


def test_changed_samples_fail_the_checksum(tmp_path):
    header = write_wfdb(tmp_path)
    header.with_suffix(".dat").write_bytes(bytes_of(ecg_counts() + np.array([0, 1])))
    assert "samples of V5 do not match" in read(header).warnings


@pytest.mark.parametrize("name", ["../secret.dat", "{folder}/secret.dat", "x" * 300 + ".dat"])
def test_a_header_cannot_name_a_file_outside_its_folder(tmp_path, name):
    (tmp_path / "secret.dat").write_bytes(packed(16))
    (tmp_path / "upload").mkdir()
    text = f"r 1 250\n{name.format(folder=tmp_path)} 16"
    with pytest.raises(InputError, match="which is missing"):
        read(record(tmp_path / "upload", text))


def test_a_record_is_opened_without_listing_the_other_records_of_its_folder(tmp_path, monkeypatch):
    header = write_wfdb(tmp_path)
    if header.with_suffix(".HEA").with_stem("RECORD").exists():
        pytest.skip("Needs a disk that tells upper from lower case.")
    listed = []
    for name in ("listdir", "scandir"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda at, real=real: listed.append(str(at)) or real(at))
    assert read(header).holds(ecg_mv())
    assert str(tmp_path) not in listed


@pytest.mark.parametrize("others", [[], ["R.dat"], ["r.DAT"]])
def test_the_signal_file_is_the_one_named_or_else_one_in_another_case(tmp_path, others):
    for name in others:
        (tmp_path / name).write_bytes(bytes(len(packed(16))))
    (tmp_path / ("r.Dat" if others else "R.DAT")).write_bytes(packed(16))
    path = record(tmp_path, two_leads(16, len(COUNTS)).replace("r.dat", "r.Dat"))
    assert read(path).holds(COUNTS / 50)


def segmented(folder, second="s2 2 250 2500", second_names=("II", "V5"), names=("II", "V5")):
    """A layout and two segments."""
    counts = ecg_counts().astype("<i2")
    (folder / "r.hea").write_text("r/3 2 250 5000\nlayout 0\ns1 2500\ns2 2500\n")
    for name, first_line, labels, samples in [
        ("layout", "layout 2 250 0", names, None),
        ("s1", "s1 2 250 2500", names, counts[:2500]),
        ("s2", second, second_names, counts[2500:, : len(second_names)]),
    ]:
        storage = "~ 0" if samples is None else f"{name}.dat 16"
        signals = [f"{storage} 200 16 0 0 0 0 {label}" for label in labels]
        (folder / f"{name}.hea").write_text("\n".join([first_line, *signals]))
        if samples is not None:
            (folder / f"{name}.dat").write_bytes(samples.tobytes())
    return folder / "r.hea"


def test_a_lost_segment_is_not_replaced_by_a_file_with_the_records_name(tmp_path):
    path = segmented(tmp_path)
    (tmp_path / "s2.dat").rename(tmp_path / "r.dat")
    found = read(path)
    assert found.holds(np.r_[ecg_mv()[:2500], np.full((2500, 2), np.nan)])
    assert "s2.dat" in found.warnings


def test_a_segment_at_another_rate_is_left_out_and_named(tmp_path):
    found = read(segmented(tmp_path, "s2 2 125 2500"))
    assert found.holds(np.r_[ecg_mv()[:2500], np.full((2500, 2), np.nan)])
    assert "s2 (125 Hz)" in found.warnings


def test_a_segment_with_one_of_two_signals_of_one_name_is_read(tmp_path):
    found = read(segmented(tmp_path, "s2 1 250 2500", ["ECG"], ["ECG", "ECG"]))
    expected = ecg_mv()
    expected[2500:, 1] = np.nan
    assert found.holds(expected)


@pytest.mark.parametrize("name", ["export/day/record", "data/100", "C:\\data\\record"])
def test_a_folder_before_the_records_name_is_ignored(tmp_path, name):
    path = write_wfdb(tmp_path)
    path.write_text(path.read_text().replace("record ", f"{name} ", 1))
    assert read(path).holds(ecg_mv())


@pytest.mark.parametrize(
    ("comment", "sex"),
    [
        ("# 69 M 1085 1629 x1", "M"),
        ("#<age>: 60 <sex>: F", "F"),
        ("# Sex: Female", "F"),
        ("# 6 m walk", ""),
        ("# Fetal sex: M", ""),
    ],
)
def test_the_sex_comes_only_from_a_comment_that_gives_the_patients(tmp_path, comment, sex):
    assert read(write_wfdb(tmp_path, comment=comment)).header.patient.sex == sex


def test_tagged_comments_name_the_patient(tmp_path):
    comment = "# <patient_id>: SYN-7\n# <patient_name>: Ada Syn\n# <birth_date>: 1950-01-31\n"
    patient = read(write_wfdb(tmp_path, comment=f"{comment}# <sex>: F")).header.patient
    assert (patient.identifier, patient.name, patient.sex) == ("SYN-7", "Ada Syn", "F")
    assert patient.birth_date.isoformat() == "1950-01-31"
