"""What sensors and their programs export: mixed rows, lost ends, odd clocks, WAV, JSON and HDF5."""

import json
import resource
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.formats.members import find_members
from analysis.formats.opening import open_recordings, recording_from_array
from tests.analysis.formats.files import (
    RATE_HZ,
    START,
    ecg_counts,
    ecg_mv,
    read,
    read_whole,
    write_unisens,
    write_wav,
    write_wfdb,
    write_workbook,
)

MV = ecg_mv()[:, 0]
UV = (ecg_counts() * 5).T.tolist()
TIME_S = np.arange(len(MV)) / RATE_HZ
LOST_END = np.r_[MV, np.full(3000, np.nan)]


@pytest.fixture
def saved(tmp_path):
    def save(*rows, name="a.csv"):
        (tmp_path / name).write_text("\n".join(rows) + "\n")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("titles", "ecg", "other"),
    [
        ("time,source,value", "{s},ECG,{mv}", "{s},Heart Rate,70"),
        ("time,what,value", "{s},raw,{mv}", "{s},RR,850"),
        ("time,value,unit", "{s},{mv},mV", "{s},70,bpm"),
        ("time,type,value", "{s},0,{mv}", "{s},3,70"),
        ("time,value", "{s},{mv}", "{s},70"),
        ("Sampling rate: 250 Hz", "ECG,{mv}", "HR,70"),
    ],
)
def test_heart_rates_among_the_rows_are_no_samples(saved, titles, ecg, other):
    rows = [titles]
    for n, (s, mv) in enumerate(zip(TIME_S, MV, strict=True)):
        rows += [ecg.format(s=s, mv=mv), *[other.format(s=s + 0.001)] * (n % 200 == 99)]
    found = read(saved(*rows))
    assert (found.header.rate_hz, found.holds(MV)) == (RATE_HZ, True)


@pytest.mark.parametrize("title", ["label", "type"])
def test_a_column_of_beat_labels_drops_no_row(saved, title):
    rows = [f"{mv},{'N' if n % 200 else 'V'}" for n, mv in enumerate(MV)]
    assert read(saved(f"ECG,{title}", *rows), rate_hz=RATE_HZ).holds(MV)


def test_an_empty_row_in_a_sheet_with_no_errors_is_spacing(tmp_path):
    cells = [["ECG"], ["-"], *MV[:900, None].tolist(), [], *MV[900:, None].tolist()]
    assert read(write_workbook(tmp_path / "a.xlsx", sheets={"A": cells}), rate_hz=250).holds(MV)


@pytest.mark.parametrize("title", ["heartrate", "HR", "pulse"])
def test_a_waveform_is_read_under_the_title_of_a_heart_rate(saved, title):
    found = read(saved(f"ms;{title}", *(f"{4 * n};{uv}" for n, uv in enumerate(UV[0]))))
    assert found.holds(UV[0]) and f"Taken to be ECG: {title}" in found.warnings


@pytest.mark.parametrize("title", ["RR", "HR"])
def test_intervals_with_ectopic_beats_are_no_waveform_at_any_rate(saved, title):
    random = np.random.default_rng(0)
    rr_ms, early = np.rint(random.normal(800, 20, 5000)), random.choice(4999, 30)
    rr_ms[early], rr_ms[early + 1] = 400, 1200
    values = rr_ms if title == "RR" else np.rint(60000 / rr_ms)
    with pytest.raises(InputError, match="heart rates or beat intervals"):
        read(saved(f"{title},note", *(f"{each},x" for each in values)), rate_hz=RATE_HZ)


@pytest.mark.parametrize("cell", ["nan", "", '""', "!"])
@pytest.mark.parametrize("is_timed", [True, False])
def test_samples_missing_at_the_end_of_a_table_count_as_time(saved, cell, is_timed):
    cells = [*map(str, MV), *[cell] * 3000]
    rows = [f"{n / RATE_HZ},{each}" for n, each in enumerate(cells)]
    path = saved("time,ECG", *rows) if is_timed else saved("ECG", *cells)
    assert read(path, rate_hz=RATE_HZ).holds(LOST_END)


def test_a_few_empty_rows_or_a_footer_add_no_time(saved):
    assert read(saved("ECG,x", *(f"{mv},1" for mv in MV), *[","] * 50, "End"), rate_hz=250).holds(
        MV
    )


def test_the_lost_end_of_an_array_or_of_a_record_counts_as_time(tmp_path):
    assert read_whole(recording_from_array(LOST_END, RATE_HZ)).holds(LOST_END)
    write_wfdb(tmp_path, name="part")
    (tmp_path / "all.hea").write_text("all/2 2 250 8000\npart 5000\n~ 3000\n")
    assert read(tmp_path / "all.hea", leads=("II",)).holds(LOST_END)


def test_error_cells_are_missing_samples_and_a_dateless_clock_has_no_start(tmp_path):
    is_lost = np.arange(len(MV)) % 100 > 96
    cells = [["#DIV/0!" if lost else mv] for lost, mv in zip(is_lost, MV, strict=True)]
    path = write_workbook(tmp_path / "a.xlsx", sheets={"A": [["ECG"], *cells[:-50]]})
    assert read(path, rate_hz=RATE_HZ).holds(np.where(is_lost, np.nan, MV)[:-50])
    times = [datetime(1900, 1, 1) + timedelta(seconds=s - 10) for s in TIME_S]
    rows = [[t if t.year == 1900 else t.time(), mv] for t, mv in zip(times, MV, strict=True)]
    found = read(write_workbook(tmp_path / "b.xlsx", sheets={"A": [["Time", "ECG"], *rows]}))
    assert (found.header.start, found.warnings.count("start"), found.holds(MV)) == (None, 0, True)


@pytest.mark.parametrize("day", ["1899-12-30", "1900-01-01", "1970-01-01"])
def test_a_programs_day_zero_is_no_start(saved, day):
    rows = [f"{day} 10:00:{s:06.3f},{mv}" for s, mv in zip(TIME_S, MV, strict=True)]
    found = read(saved("time,ECG", *rows))
    assert found.header.start is None and "start time was not taken" in found.warnings


STEP = np.timedelta64(4_000_000, "ns")
STAMPS = np.datetime64(START, "ns") + STEP * np.arange(len(MV))


@pytest.mark.parametrize(
    "variables",
    [
        {"start_time": STAMPS[0], "fs": RATE_HZ},
        {"start_time": np.bytes_(str(START)), "dt": STEP},
        {"start_time": STAMPS[0], "t": STAMPS - STAMPS[0]},
        {"stamp": STAMPS.astype("S")},
        {"stamp": STAMPS.astype("U")},
    ],
    ids=["nanoseconds", "bytes and a span", "spans", "stamps as bytes", "stamps as text"],
)
def test_numpys_times_are_the_wall_clock_in_any_type(tmp_path, variables):
    np.savez(tmp_path / "a.npz", ecg=MV, unit=np.bytes_("mV"), **variables)
    found = read(tmp_path / "a.npz")
    assert (found.header.start, found.header.rate_hz) == (START, RATE_HZ)
    assert found.is_calibrated and found.holds(MV)


def test_counts_with_a_factor_of_their_own_are_not_taken_for_volts(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ecg_counts()[:, 0], unit="uV", fs=RATE_HZ, scale_factor=5.0)
    assert not read(tmp_path / "a.npz").is_calibrated


def test_a_wav_file_is_uncalibrated_and_other_sensors_beside_it_are_passed_over(tmp_path):
    path = write_wav(tmp_path / "ECG_I.wav")
    write_wav(tmp_path / "respiration_thoracic.wav")
    found = read(tmp_path)
    assert (found.header.rate_hz, found.is_calibrated) == (RATE_HZ, False)
    assert found.holds(ecg_counts() / 32768, 1e-9)
    path.write_bytes(path.read_bytes()[:16044])
    assert "cut off. The 16.0 s" in read(path).warnings


def packets(name, values):
    return [{"Timestamp": 4 * at, name: values[at : at + 20]} for at in range(0, len(values), 20)]


@pytest.mark.parametrize(
    ("document", "leads"),
    [
        ({"Meas": {"Acc": packets("x", UV[1] * 2), "ECG": packets("Samples", UV[0])}}, 1),
        ({"fs": RATE_HZ, "data": [{"ecg": uv} for uv in UV[0]]}, 1),
        ({"sampleRate": RATE_HZ, "samples": UV[0], "beats": [{"at": 3}, {"at": 200}]}, 1),
        ([[n / RATE_HZ, uv] for n, uv in enumerate(UV[0])], 1),
        ({"fs": RATE_HZ, "leads": [{"name": "I", "uv": UV[0]}, {"name": "II", "uv": UV[1]}]}, 2),
    ],
    ids=["packets", "objects", "an array", "pairs", "named leads"],
)
def test_a_json_document_is_read_in_any_usual_shape(saved, document, leads):
    found = read(saved(json.dumps(document), name="log.json"))
    samples = found.samples * (1000 if found.is_calibrated else 1)
    assert found.header.rate_hz == RATE_HZ
    np.testing.assert_allclose(samples, np.transpose(UV[:leads]), atol=1e-6)


def test_findings_and_settings_in_json_are_no_recordings(saved, tmp_path):
    write_wfdb(tmp_path)
    saved(json.dumps({"software": "holter 0.4.0", "sample_rate_hz": UV[0]}), name="result.json")
    saved(json.dumps({"SamplingFrequency": 250, "Columns": ["ecg"]}), name="sidecar.json")
    assert [each.name for each in find_members(tmp_path, tmp_path / "scratch")] == ["record"]


def test_a_packets_other_values_are_not_copied_to_each_of_its_samples(saved, tmp_path):
    lines = [
        {"fs": RATE_HZ, **{f"v{k}": n + k / 7 for k in range(62)}, "ecg": UV[0] * 10}
        for n in range(3)
    ]
    path = saved(*map(json.dumps, lines), name="a.jsonl")
    read(saved("ECG", *map(str, MV)), rate_hz=RATE_HZ)  # so that imports are not counted
    tracemalloc.start()
    try:
        (recording,) = open_recordings(path, tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()
    assert [lead.name for lead in recording.header.leads] == ["ecg"]


def test_seventy_leads_are_refused_and_not_cut_to_fewer(saved):
    line = {"fs": RATE_HZ} | {f"ecg{n}": UV[0][:500] for n in range(70)}
    with pytest.raises(InputError, match="holds 70 ECG leads"):
        read(saved(*[json.dumps(line)] * 5, name="a.jsonl"))


def test_a_marker_file_that_is_named_many_times_is_read_once(tmp_path):
    path = write_unisens(tmp_path, more='<eventEntry id="marker.csv" sampleRate="1"/>' * 3000)
    (tmp_path / "marker.csv").write_text("3;M;Dizzy\n")
    assert len(read(path).header.diary) == 1


def test_many_variables_need_few_open_files(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=MV, fs=RATE_HZ, **{f"v{n}": [n, 1] for n in range(400)})
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))
    try:
        assert read(tmp_path / "a.npz").holds(MV)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
