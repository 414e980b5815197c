"""Samples along lines, JSON lines, marks for a lead that is off, and RR intervals."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.members import find_members
from analysis.formats.opening import open_recordings
from analysis.formats.options import NeedsAnswer
from analysis.formats.text import lines
from analysis.reading.beats import BeatClass
from analysis.reading.given_beats import interval_reading
from tests.analysis.formats.files import RATE_HZ, ecg_counts, ecg_mv, read, read_whole

MV, UV = ecg_mv().round(3), ecg_counts() * 5
TIME_S = np.arange(len(MV)) / RATE_HZ
STRIPS = [ecg_counts(60)[first : first + 3000, 0] * 5 for first in (0, 4100, 9333)]


@pytest.fixture
def saved(tmp_path):
    def save(*rows, encoding="utf-8"):
        (tmp_path / "ecg.csv").write_text("\n".join(rows) + "\n", encoding)
        return tmp_path / "ecg.csv"

    return save


def joined(values, separator=","):
    return separator.join(map(str, values.tolist()))


LEAD_ROWS = {
    "named": [f"{name},{joined(lead)}" for name, lead in zip(["II", "V5"], MV.T, strict=True)],
    "under a padded line": [
        "Recorder,A" + "," * len(MV),
        *(f"V{n + 1},{joined(MV[:, n])}" for n in (0, 1)),
    ],
    "unnamed": [joined(lead, " ") for lead in MV.T],
    "decimal commas": [f"Kanal {n};" + joined(MV[:, n], ";").replace(".", ",") for n in (0, 1)],
    "every cell quoted": ['"' + joined(lead, '","') + '"' for lead in MV.T],
    "lists": ["lead,samples", f'II,"{MV[:, 0].tolist()}"', f'V5,"{MV[:, 1].tolist()}"'],
    "under times": [f"time_s,{joined(TIME_S)}", *(f"ECG,{joined(lead)}" for lead in MV.T)],
    "from pandas": ["," + joined(np.arange(len(MV))), *(f"{n},{joined(MV[:, n])}" for n in (0, 1))],
    "with breathing": [
        f"II,{joined(MV[:, 0])}",
        f"Resp,{joined(np.sin(TIME_S))}",
        f"V5,{joined(MV[:, 1])}",
    ],
}


@pytest.mark.parametrize("name", LEAD_ROWS)
def test_leads_as_rows_are_the_leads_of_one_recording(saved, name):
    assert read(saved(*LEAD_ROWS[name]), rate_hz=RATE_HZ).holds(MV)


def test_a_lead_longer_than_the_limit_on_a_line_is_streamed(saved, monkeypatch):
    monkeypatch.setattr(limits, "LONGEST_LINE_BYTES", 7001)
    found = read(saved(*LEAD_ROWS["named"], encoding="utf-16"), rate_hz=RATE_HZ)
    assert (found.leads, found.holds(MV)) == (["II", "V5"], True)


RECORDING_ROWS = {
    "quoted": ("date,frequency,signal,note", '2024-03-{day}T10:00:00Z,250,"{commas}",fine'),
    "with a note over two lines": (
        "date,frequency,note,signal",
        '2024-03-{day}T10:00:00Z,250,"seen;\nfine","{commas}"',
    ),
    "bracketed": ("date;fs;ecg", "2024-03-{day}T10:00:00Z;250;[{commas}]"),
    "spaced": ("Start,Sampling rate,ECG", "2024-03-{day}T10:00:00Z,250,{spaces}"),
    "as cells": (
        f"start,fs,{','.join(f's{n}' for n in range(3000))},label",
        "2024-03-{day}T10:00:00Z,250,{commas},1",
    ),
}


@pytest.mark.parametrize("name", RECORDING_ROWS)
def test_one_recording_to_a_row_makes_a_batch(saved, tmp_path, name):
    titles, row = RECORDING_ROWS[name]
    rows = [
        row.format(day=20 + n, commas=joined(strip), spaces=joined(strip, " "))
        for n, strip in enumerate(STRIPS)
    ]
    recordings = open_recordings(saved(titles, *rows), tmp_path / "scratch")
    assert [each.name for each in recordings] == ["ecg-1", "ecg-2", "ecg-3"]
    for n, found in enumerate(map(read_whole, recordings)):
        assert found.holds(STRIPS[n])
        assert found.header.start == datetime(2024, 3, 20 + n, 10, tzinfo=UTC)
        assert found.header.rate_hz == RATE_HZ


def test_each_recording_of_a_row_keeps_only_its_own_row(saved, tmp_path):
    rows = [f'SYN-{n},250,"{joined(strip)}"' for n, strip in enumerate(STRIPS)]
    members = find_members(saved("patient id,fs,ecg", "SYN-9,250,", *rows), tmp_path / "scratch")
    kept = [member.files_to_keep[0].read_text() for member in members]
    assert [text.count("SYN-") for text in kept] == [1, 1, 1, 1]


def test_unnamed_rows_whose_beats_differ_are_not_leads(saved, tmp_path):
    assert len(find_members(saved(*map(joined, STRIPS)), tmp_path / "scratch")) == 3


def test_long_rows_that_follow_on_in_time_are_one_recording(saved):
    rows = [
        f'{1710842400 + 5 * n},"{row.tolist()}"' for n, row in enumerate(UV[:, 0].reshape(4, -1))
    ]
    found = read(saved("timestamp,ecg", *rows))
    assert (found.header.rate_hz, found.holds(UV[:, 0])) == (RATE_HZ, True)


def strap_packets(device="A"):
    for first in range(0, len(UV), 50):
        samples = [
            {"voltage": uv, "timeStamp": 8 * 10**17 + (first + n) * 4_000_000}
            for n, uv in enumerate(UV[first : first + 50, 0].tolist())
        ]
        common = {"phoneTimestamp": 1710842400_000 + first * 4, "deviceId": device}
        yield common | {"dataType": "ECG", "data": samples}
        yield common | {"dataType": "HR", "data": [{"hr": 70, "rrsMs": [850]}]}
        yield common | {"dataType": "ACC", "data": [{"x": n, "y": 1, "z": 2} for n in range(80)]}


def test_a_straps_json_lines_give_the_ecg_its_start_and_its_gaps(saved):
    packets = [json.dumps(each) for each in strap_packets()]
    found = read(saved(*packets[:90], *packets[150:], packets[0][:70]))
    assert found.holds(np.r_[UV[:1500, 0], np.full(1000, np.nan), UV[2500:, 0]])
    assert (found.header.rate_hz, found.others) == (RATE_HZ, ("A HR", "A ACC"))
    assert found.header.start == datetime(2024, 3, 19, 10, tzinfo=UTC)
    assert "1 lines that are not valid JSON" in found.warnings


def test_a_second_strap_is_not_mixed_in_and_is_offered_by_name(saved):
    both = zip(strap_packets("A"), strap_packets("B"), strict=True)
    path = saved(*(json.dumps(packet) for pair in both for packet in pair))
    found = read(path)
    assert found.holds(UV[:, 0])
    assert "100 lines of B ECG" in found.warnings
    assert "lines of A ECG" in read(path, leads=("B ECG",)).warnings


@pytest.mark.parametrize(
    "objects",
    [
        [{"t": n / RATE_HZ, "ecg": uv} for n, uv in enumerate(UV[:, 0].tolist())],
        [
            {"ecg": {"Timestamp": 80 * n, "Samples": r}}
            for n, r in enumerate(UV[:, 0].reshape(-1, 20).tolist())
        ],
        [{"sampleRate": 250}, *({"samples": row} for row in UV[:, 0].reshape(-1, 50).tolist())],
        [{"fs": 250, "samples": row} for row in UV[:, 0].reshape(-1, 50).tolist()],
    ],
    ids=["a sample to a line", "nested packets", "a line of settings", "a rate in each line"],
)
def test_json_lines_of_other_shapes_are_read(saved, objects):
    found = read(saved(*map(json.dumps, objects)))
    assert (found.header.rate_hz, found.holds(UV[:, 0])) == (RATE_HZ, True)


@pytest.mark.parametrize("mark", ["!", "Leads off"])
@pytest.mark.parametrize("row", ["{cell}", "{s:.3f},{cell}"])
def test_marks_for_a_lead_that_is_off_keep_their_time(saved, monkeypatch, mark, row):
    monkeypatch.setattr(lines, "PIECE_CHARACTERS", 9001 if row == "{cell}" else 1 << 19)
    cells = [mark] * 12_000 + UV[:, 0].tolist()
    rows = [row.format(s=n / RATE_HZ, cell=cell) for n, cell in enumerate(cells)]
    assert read(saved(*rows), rate_hz=RATE_HZ).holds(np.r_[np.full(12_000, np.nan), UV[:, 0]])


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("time,ECG", "{},"),
        ("time,value", "{},"),
        ("time,ECG", "10:00:{:06.3f},"),
        ("time,II,V5", "{},NaN,"),
        ("ECG", ""),
        ("ECG", "nan"),
    ],
)
def test_an_empty_column_is_refused_as_empty(saved, titles, row):
    with pytest.raises(InputError, match="is empty"):
        read(saved(titles, *(row.format(s) for s in TIME_S)))


def test_no_lead_is_dropped_in_silence(saved):
    rows = [f"{s},{a},{b},,{b}" for s, (a, b) in zip(TIME_S, MV, strict=True)]
    found = read(saved("time,II (mV),V5,V6,Aux", *rows))
    assert found.leads == ["II", "V5", "V6"]
    assert "may be ECG: Aux" in found.warnings
    assert "No row has a value for V6" in found.warnings


def test_a_row_of_units_is_known_beside_units_that_are_not(saved):
    rows = [f"{s},{a},{b},3" for s, (a, b) in zip(TIME_S, MV, strict=True)]
    found = read(saved("time,LA-RA,C5,Light", "s,mV,mV,candela", *rows))
    assert (found.leads, found.is_calibrated) == (["LA-RA", "C5"], True)


@pytest.mark.parametrize("separator", [",", " "])
def test_an_irregular_row_costs_only_its_own_samples(saved, monkeypatch, separator):
    monkeypatch.setattr(lines, "PIECE_CHARACTERS", 9001)
    rows = [f"2024-03-19T10:00:{s:06.3f},{a},{b}" for s, (a, b) in zip(TIME_S, MV, strict=True)]
    rows[900], rows[1900], rows[2900] = rows[900][:24] + "nan,", rows[1900] + "x", "# a note"
    rows[3900], rows[4500] = rows[3900].rpartition(",")[0], rows[4500] + ",7"
    path = saved(*(row.replace(",", separator) for row in ["time,II,V5", *rows]))
    expected = MV.copy()
    expected[900], expected[[1900, 3900], 1] = np.nan, np.nan
    expected[2900] = (MV[2899] + MV[2901]) / 2
    found = read(path)
    assert found.holds(expected)
    assert found.warnings.endswith("count as missing: 1.")


RR_MS = np.rint(
    800 + 40 * np.sin(np.arange(300) * 1.4) + np.random.default_rng(0).normal(0, 15, 300)
)
RR_MS[100:102] = 500, 1100


@pytest.mark.parametrize(("head", "per_ms"), [([], 1), ([], 0.001), (["RR (ms)"], 1)])
def test_rr_intervals_give_beats_and_no_waveform(saved, tmp_path, head, per_ms):
    (recording,) = open_recordings(saved(*head, *(f"{ms * per_ms:g}" for ms in RR_MS)), tmp_path)
    beats = interval_reading(recording.beat_times_s).beats
    np.testing.assert_allclose(np.diff(beats.time_s) * 1000, RR_MS)
    assert np.flatnonzero(beats.label != BeatClass.N).tolist() == [101]
    with pytest.raises(InputError, match="RR intervals, not an ECG waveform"):
        read_whole(recording)


def test_counts_of_an_ecg_in_the_range_of_intervals_are_not_taken_for_them(saved):
    with pytest.raises(NeedsAnswer, match="sampling rate"):
        read(saved(*map(str, ecg_counts()[:, 0] + 1024)))
