import subprocess
import sys

import numpy as np
import pytest
import wfdb

from analysis.demo import synthetic_beats, write_demo
from analysis.reading.beats import BeatClass
from analysis.research.evaluate.suites import SUITES
from holter.cli.main import main


def row(printed, name):
    line = next(line for line in printed.splitlines() if line.strip("| ").startswith(name))
    return line.replace("|", " ").split()[1:]


def test_the_figures_are_those_of_the_outside_scorer(data_dir, outside, tmp_path, capsys):
    mitdb, names = data_dir / "mitdb", ["203", "207", "208", "223"]  # 207 holds flutter
    files = [str(mitdb / f"{name}.hea") for name in names]
    assert main(["analyze", *files, "--out", str(tmp_path), "--no-report", "--jobs", "1"]) == 0
    capsys.readouterr()
    assert main(["evaluate", str(mitdb), "--records", *names, "--jobs", "1"]) == 0
    ours = capsys.readouterr().out
    scorer = [sys.executable, outside / "tools" / "ec57.py", mitdb, tmp_path, *names]
    theirs = subprocess.check_output(scorer, text=True)
    assert row(ours, "pooled")[3:] == row(theirs, "gross")[:6]
    assert row(ours, "207")[3:] == row(theirs, "207")[:6]


def test_ones_own_annotated_record_can_be_scored(tmp_path, capsys):
    record, beats = write_demo(tmp_path, 1200)[0], synthetic_beats(1200)
    at = np.rint(beats.time_s * wfdb.rdheader(str(record.with_suffix(""))).fs).astype(int)
    symbols = [BeatClass(label).symbol for label in beats.label]
    wfdb.wrann(record.stem, "atr", at, symbols, write_dir=str(tmp_path))
    assert main(["evaluate", str(tmp_path), "--records", record.name, "--review", "--jobs=1"]) == 0
    printed = capsys.readouterr().out
    assert "Review effort" in printed
    count, _, _, sensitivity, *_ = row(printed, "pooled")
    assert int(count) == np.sum(beats.time_s >= 300)
    assert float(sensitivity) > 90


@pytest.mark.parametrize("suite", SUITES)
def test_a_missing_database_is_named_with_the_remedy(tmp_path, capsys, suite):
    assert main(["evaluate", str(tmp_path), "--only", suite, "--jobs", "1"]) == 2
    assert "holter train --fetch" in capsys.readouterr().err
