"""Many recordings in one table, and the results that are kept from being overwritten."""

import hashlib
import json
import shutil

import numpy as np
import pandas
import pytest

import holter
from analysis.export.cohort import cohort_columns, cohort_csv, findings_row
from holter.cli.main import main
from holter.library import request
from tests.analysis.formats.files import ecg_counts, write_edf, write_wfdb


def analyze(*words):
    return main(["analyze", *map(str, words), "--jobs", "1", "--no-report"])


@pytest.fixture
def patients(tmp_path):
    """Three records of one name, each in its patient's folder."""
    counts = ecg_counts()
    return [write_wfdb(tmp_path / "in" / f"p{n}", counts[250 * n :], "ecg") for n in (1, 2, 3)]


@pytest.fixture
def analysed(monkeypatch):
    """The duration of each recording that is analysed. `None` in the list stops the next."""
    durations_s, derive_findings = [], request.derive_findings

    def watched(reading, *arguments):
        if durations_s[-1:] == [None]:
            raise KeyboardInterrupt
        durations_s.append(reading.duration_s)
        return derive_findings(reading, *arguments)

    monkeypatch.setattr(request, "derive_findings", watched)
    return durations_s


def test_the_command_and_python_give_one_row_for_each_recording(patients, tmp_path):
    (tmp_path / "=damaged.edf").write_bytes(write_edf(tmp_path / "a.edf").read_bytes()[:300])
    given = [patients[0].parent, tmp_path / "=damaged.edf", *patients[1:]]
    given.append(patients[1].with_suffix(".dat"))
    assert analyze(*given, "--summary", tmp_path / "t.csv", "--out", tmp_path / "out") == 2
    table = pandas.read_csv(tmp_path / "t.csv")
    assert list(table.recording) == ["p1-ecg", "'=damaged", "p2-ecg", "p3-ecg"]
    assert "header is damaged" in table.refused[1] and table.iloc[1].count() == 2
    assert list(table.duration_s.dropna()) == [19, 18, 17]
    findings = json.loads((tmp_path / "out" / "p2-ecg.json").read_text())
    assert table["heart_rate.mean_bpm"][2] == findings["heart_rate"]["mean_bpm"] > 40
    assert np.isnan(table["variability.sdnn_ms"][2])
    assert "under 2 minutes" in table["variability.withheld"][2]
    frame = holter.analyze_many(given, progress=False)
    pandas.testing.assert_frame_equal(frame.replace("=damaged", "'=damaged"), table)


def test_a_reason_stands_beside_its_figure_and_text_stays_text():
    rows = [
        findings_row("a", {"qt": {"ms": 400.0, "st": None}, "leads": ["I", "II"], "withheld": {}}),
        findings_row("b\0\x1b", {"qt": {"ms": None, "st": [-0.1]}, "withheld": {"qt.ms": "few"}}),
    ]
    assert cohort_columns(rows)[2:] == ["qt.ms", "withheld.qt.ms", "qt.st.0", "leads"]
    assert cohort_csv(rows).splitlines()[1:] == [b"a,,400.0,,,I; II", b"b  ,,,few,-0.1,"]


def test_a_stopped_run_goes_on_and_a_change_is_analysed_again(patients, tmp_path, analysed):
    words = ["--summary", tmp_path / "t.csv", "--out", tmp_path / "out", "--overwrite"]
    assert analyze(patients[0], patients[1], *words) == 0
    analysed.append(None)
    assert analyze(*patients, *words) == 130
    with (tmp_path / "t.csv.progress").open("ab") as file:
        file.write(b'[1, "cut off')
    analysed.clear()
    assert analyze(*patients, *words) == 0
    assert analysed == [17] and len(pandas.read_csv(tmp_path / "t.csv")) == 3

    write_wfdb(patients[0].parent, ecg_counts()[:3000], "ecg")
    (tmp_path / "out" / "p2-ecg.hol").unlink()
    assert analyze(*patients, *words) == 0
    assert analysed == [17, 12, 18]
    assert list(pandas.read_csv(tmp_path / "t.csv").duration_s) == [12, 18, 17]
    assert analyze(*patients, *words, "--leads", "II") == 0
    assert analysed[3:] == [12, 18, 17]


def test_a_table_never_replaces_another_file(patients, capsys):
    before = patients[1].read_bytes()
    assert analyze(patients[0], "--summary", patients[1]) == 2
    assert "no table of a cohort" in capsys.readouterr().err
    assert patients[1].read_bytes() == before


def test_only_results_of_the_same_recording_are_replaced(patients, tmp_path, capsys):
    out = tmp_path / "out"
    assert analyze(patients[0], "--out", out, "--p-waves") == 0
    first = (out / "ecg.json").read_bytes()
    source, signal = json.loads(first)["source"], patients[0].with_suffix(".dat")
    assert source["file"] == "ecg.hea"
    assert source["sha256"] == hashlib.sha256(patients[0].read_bytes()).hexdigest()
    assert source["other_files"][0]["sha256"] == hashlib.sha256(signal.read_bytes()).hexdigest()

    shutil.copy(patients[0], patients[2])  # the headers are equal, and the signals differ
    assert [analyze(other, "--out", out) for other in patients[1:]] == [2, 2]
    assert "not known to be of this recording" in capsys.readouterr().err
    assert (out / "ecg.json").read_bytes() == first

    moved = shutil.move(patients[0].parent, tmp_path / "moved")
    assert analyze(moved, "--out", out, "--leads", "II") == 0
    assert json.loads((out / "ecg.json").read_text())["leads"] == ["II"]
    assert analyze(patients[1], "--out", out, "--overwrite") == 0
    assert sorted(path.name for path in out.iterdir()) == ["ecg.hol", "ecg.json"]


def test_a_diary_is_taken_from_beside_its_recording_or_from_the_option(patients, tmp_path, capsys):
    patients[0].with_name("diary.txt").write_text("00:00 Dizzy\n")
    (tmp_path / "other.txt").write_text("23:59:55 Chest pain\n")
    assert [(e["time_s"], e["text"]) for e in holter.analyze(patients[0]).findings["diary"]] == [
        (10, "Dizzy")
    ]
    assert analyze(patients[0], "--diary", tmp_path / "other.txt", "--out", tmp_path) == 0
    diary = json.loads((tmp_path / "ecg.json").read_text())["diary"]
    assert [(each["time_s"], each["text"]) for each in diary] == [(5, "Chest pain")]
    assert analyze(*patients, "--diary", tmp_path / "other.txt", "--out", tmp_path / "out") == 2
    assert "for one recording" in capsys.readouterr().err
