from dataclasses import replace

import numpy as np
import pytest
import wfdb

from analysis.common.spans import Spans
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.research.datasets.patients import Role
from analysis.research.datasets.rhythm_reference import RhythmReference, read_reference
from analysis.research.datasets.short_strips import short_strips
from analysis.research.datasets.wave_reference import read_waves
from analysis.research.evaluate.af import duration_table
from analysis.research.evaluate.vf import episode_counts


def annotated(folder, annotator, samples, symbols, notes=None):
    (folder / "r.hea").write_text("r 1 250 25000\nr.dat 16 200 16 0 0 0 0 ECG\n")
    wfdb.wrann("r", "new", np.array(samples), list(symbols), aux_note=notes, write_dir=folder)
    (folder / "r.new").rename(folder / f"r.{annotator}")
    return folder / "r"


def fibrillating(duration_s):
    time_s = np.cumsum(0.3 + np.random.default_rng(0).gamma(6, 0.07, 2 * duration_s))
    return Reading.of_beats(Beats.at(time_s[time_s < duration_s]), duration_s)


def test_af_is_scored_from_minute_five_and_not_during_flutter():
    changes = ((0, "AFIB"), (500, "AFL"), (600, "N"))
    reference = RhythmReference(1000, Beats.at([]), changes, Spans.of())
    table = duration_table("", [("r", reference, fibrillating(1000))])
    assert table.rows[-2] == ["all", 200, 600, 100, pytest.approx(100 / 3)]


def test_af_is_scored_both_by_its_labels_and_by_its_episodes():
    reference = RhythmReference(1300, Beats.at([]), ((0, "AFIB"),), Spans.of())
    table = duration_table("", [("r", reference, replace(fibrillating(1000), duration_s=1300))])
    assert [row[3] for row in table.rows[-2:]] == [100, 70]


def test_vf_counts_as_found_when_reported_as_vf_or_as_vt():
    true = Spans.of((10, 30), (50, 52), (70, 80))
    reference = RhythmReference(200, Beats.at([]), ((100, "VT"), (110, "N")), true)
    beats = Beats.at([49, 50.2, 50.5, 50.8, 52.5], [0, *[BeatClass.V] * 3, 0])
    reading = replace(Reading.of_beats(beats, 200), vf=Spans.of((12, 28), (101, 109), (150, 160)))
    assert episode_counts(reference, reading) == [3, 2, 2, 1, 1, 1, 2]


def test_vf_that_is_never_closed_lasts_to_the_records_end(tmp_path):
    record = annotated(tmp_path, "atr", [250, 500, 1000, 5000], "N[][")
    assert list(read_reference(record).vf) == [(2, 4), (20, 100)]


def test_vf_is_read_from_rhythm_labels_too(tmp_path):
    record = annotated(tmp_path, "atr", [250, 500, 1000], "+++", ["(N", "(VFL\0", "(VT"])
    assert list(read_reference(record).vf) == [(2, 4)]


def test_wave_marks_go_to_their_beats_and_a_u_wave_is_not_the_t_wave(tmp_path):
    samples = [210, 220, 230, 250, 260, 275, 330, 350, 370, 390, 500, 510, 525]
    waves = read_waves(annotated(tmp_path, "q1c", samples, "(p)(N)t)u)(N)"))
    expected = np.array([[210, 250, 275, 350], [np.nan, 500, 525, np.nan]]) / 250
    assert waves.boundary_s[0] == pytest.approx(expected, nan_ok=True)


def test_strips_are_read_as_physionet_lays_them_out_with_the_last_revision_of_labels(tmp_path):
    folder = tmp_path / "cinc2017" / "training"
    (folder / "A00").mkdir(parents=True)
    (folder / "A00" / "A00001.hea").touch()
    for name, label in {
        "REFERENCE.csv": "N",
        "REFERENCE-v3.csv": "A",
        "REFERENCE-v1.csv": "O",
    }.items():
        (folder / name).write_text(f"A00/A00001,{label}\r\nA00/A00002,N\r\n\r\n")
    found = short_strips(tmp_path, Role.TRAIN) + short_strips(tmp_path, Role.VALIDATE)
    assert found == [(folder / "A00" / "A00001", "A")]
