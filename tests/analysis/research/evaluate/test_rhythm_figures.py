"""AF, VF and intervals on validation patients, with room for a run with another seed."""

import runpy

import pytest

from analysis.export.wfdb_annotations import annotation_bytes
from analysis.findings import derive_findings
from analysis.pipeline.pool import ChunkPool
from analysis.reading import Reading
from analysis.reading.given_beats import read_beats
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate import intervals
from analysis.research.evaluate.af import duration_table, unlabelled
from analysis.research.evaluate.vf import vf_tables
from analysis.thresholds import Thresholds

POOL = ChunkPool()


def af_percent(given):
    table = duration_table("", given)
    return table.value("all", "Se %"), table.value("all", "+P %")


def test_af_is_measured_from_beat_times_alone(data_dir):
    given = []
    for path in records(data_dir, "ltafdb", Role.VALIDATE):
        true = read_reference(path)
        reading = Reading.of_beats(true.beats, true.beats.time_s[-1] + 1)
        given.append((path.name, true, unlabelled(reading)))
    sensitivity, predictivity = af_percent(given)
    assert sensitivity >= 98 and predictivity >= 97


def test_the_outside_scorer_gives_the_same_af_figures(data_dir, outside, tmp_path):
    record = data_dir / "afdb/06426"
    header, reading = read_beats(record, "qrs")
    findings = derive_findings(reading, header, Thresholds())
    (tmp_path / "06426.hol").write_bytes(annotation_bytes(findings))
    score = runpy.run_path(outside / "tools/ec57.py")["score"]
    theirs = score(record.parent, tmp_path, ["06426"], "hol", 300)["gross"]
    ours = af_percent([("06426", read_reference(record), reading)])
    assert ours == pytest.approx((theirs["af_se"], theirs["af_pp"]), abs=0.05)


def test_vf_is_found_in_validation_patients(data_dir):
    found = next(vf_tables(data_dir, POOL))
    assert found.value("all", "found or possible") >= 0.9 * found.value("all", "episodes")
    assert found.value("all", "of those found") >= 0.9 * found.value("all", "of 4 s or more")


def test_qrs_and_qt_agree_with_the_marks_of_validation_patients(data_dir, monkeypatch):
    monkeypatch.setattr(intervals, "find_spec", lambda name: None)  # NeuroKit2 is slow
    qtdb, ludb = intervals.interval_tables(data_dir, POOL)
    for table in (qtdb, ludb):
        for row, most_ms in [("QRS, Holter", 10), ("QT, Holter", 15)]:
            assert abs(table.value(row, "mean error ms")) <= most_ms
            assert table.value(row, "measured") >= 0.8 * table.value(row, "marked")
