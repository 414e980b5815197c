import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from analysis.export.summary import findings_json
from analysis.export.tables import Table, csv_bytes
from analysis.export.wfdb_annotations import annotation_bytes
from analysis.findings import derive_findings
from analysis.formats.recording import RR_FORMAT
from analysis.kinds import Kind
from analysis.rhythm.episode import Ruling
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, SINUS, findings_of, reading_of

EVENTFUL = findings_of(
    ("NSNVNF/Q" + "N" * 52, 1.0),
    ("NS" * 20, 1.0),
    ("V" * 5, 0.4),
    ("N", 8),
    SINUS,
    af=[(60.5, 100.2)],
    noise=[(120.5, 130.5)],
    vf=[(140.5, 150.5)],
    diary=[(30, '=HYPERLINK("x"), "心悸"\nagain')],
)
NO_ECG = findings_of(noise=[(0, 60)], tail_s=60)


def read_back(findings, folder):
    (folder / "record.hol").write_bytes(annotation_bytes(findings))
    return wfdb.rdann(str(folder / "record"), "hol")


def test_wfdb_reads_back_every_beat_and_mark(tmp_path):
    found = read_back(EVENTFUL, tmp_path)
    rows = list(zip(found.sample / 250, found.symbol, found.aux_note, found.subtype, strict=True))
    beats = [row for row in rows if row[1] in "NSVF/Q"]
    assert found.fs == 250
    assert "".join(row[1] for row in beats).startswith("NSNVNF/Q" + "N" * 92 + "VVVVVN")
    assert [row[0] for row in beats] == pytest.approx(EVENTFUL.beats.time_s, abs=0.002)
    assert [(round(row[0], 1), row[2]) for row in rows if row[1] == "+"] == [
        (0, "(N"),
        (60.5, "(AFIB"),
        (100.2, "(N"),
        (100.4, "(VT"),
        (102, "(N"),
        (120.5, "(NOISE"),
        (130.5, "(N"),
        (140.5, "(VF"),
        (150.5, "(N"),
    ]
    marks = [(row[0], row[1], row[3]) for row in rows if row[1] in "~[]"]
    assert marks == [(120.5, "~", -1), (130.5, "~", 0), (140.5, "[", 0), (150.5, "]", 0)]


@pytest.mark.parametrize(
    ("af", "noise", "names"),
    [
        ((10, 170), (60, 90), "(N (AFIB (N"),
        ((10, 170), (160, 200), "(N (AFIB"),
        ((10, 70), (60, 90), "(N (AFIB (NOISE (N"),
        ((80, 170), (60, 90), "(N (NOISE (AFIB (N"),
    ],
)
def test_the_af_label_outlasts_noise_only_if_no_other_rhythm_follows(tmp_path, af, noise, names):
    found = read_back(findings_of(SINUS, SINUS, SINUS, af=[af], noise=[noise]), tmp_path)
    assert " ".join(filter(None, found.aux_note)) == names
    assert found.sample[found.symbol.index("~")] == 250 * noise[0]


def test_wfdb_reads_a_file_with_no_beats(tmp_path):
    found = read_back(NO_ECG, tmp_path)
    assert (found.fs, found.symbol) == (250, ["~", "+"])


@pytest.mark.parametrize("rate_hz", [128.0, 199.87, 2000.0])
def test_beats_weeks_apart_keep_their_samples_at_any_rate(tmp_path, rate_hz):
    findings = findings_of(SINUS, ("N", 1.2e6), SINUS, noise=[(60.5, 1.2e6 + 59.5)])
    found = read_back(replace(findings, header=replace(HEADER, rate_hz=rate_hz)), tmp_path)
    assert found.fs == rate_hz
    assert found.sample[-1] == round(findings.beats.time_s[-1] * rate_hz)


def test_the_json_holds_the_names_of_the_contract():
    found = findings_json(EVENTFUL)
    assert (found["duration_s"], found["analysable_s"], found["sample_rate_hz"]) == (
        170.5,
        160.5,
        250,
    )
    assert found["beats"] == {"total": 146, "N": 136, "S": 1, "V": 6, "F": 1, "paced": 1, "Q": 1}
    assert found["heart_rate"].keys() >= {"mean_bpm", "min_bpm", "max_bpm"}
    assert [(e["kind"], e["start_s"], e["end_s"]) for e in found["episodes"]] == [
        ("af", 60.5, 100.2),
        ("vt", 100.4, 102),
        ("pause", 102, 110),
        ("vf", 140.5, 150.5),
    ]
    assert found["warnings"] == []


def test_with_no_usable_ecg_every_measure_is_null_and_a_warning_says_so():
    found = findings_json(NO_ECG)
    assert found["af"].pop("withheld") == "too little ECG"
    for group in ("heart_rate", "intervals", "af", "pauses", "ventricular", "supraventricular"):
        assert set(found[group].values()) == {None}, group
    assert found["variability"]["sdnn_ms"] is found["hourly"][0]["pauses"] is None
    assert "No usable ECG" in found["warnings"][0]


def rows_of(findings, table):
    return list(
        csv.DictReader(io.StringIO(csv_bytes(findings, table).decode("utf-8-sig"), newline=""))
    )


def test_a_diary_entry_stays_text_in_a_spreadsheet():
    assert rows_of(EVENTFUL, Table.DIARY)[0]["text"] == "'" + EVENTFUL.diary[0].text


def test_the_beat_table_gives_no_interval_across_noise_or_vf():
    rows = rows_of(EVENTFUL, Table.BEATS)
    assert [row["time_s"] for row in rows if not row["rr_ms"]] == ["1.0", "131.0", "151.0"]
    assert np.sum([row["class"] == "S" for row in rows]) == 1


@pytest.mark.parametrize("table", Table)
def test_every_table_has_its_head_even_with_no_ecg(table):
    assert b"_s," in csv_bytes(NO_ECG, table).splitlines()[0]


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_reaches_the_annotation_file_and_the_table(kind, tmp_path):
    findings = findings_of(SINUS, SINUS, rulings=[Ruling(kind, 20, 80, present=True)])
    assert kind.record.wfdb in [
        note.split()[0] for note in read_back(findings, tmp_path).aux_note if note
    ]
    assert [row["kind"] for row in rows_of(findings, Table.EPISODES)] == [kind]


def test_no_two_annotations_share_their_sample_number_and_channel(tmp_path):
    """WFDB's sortann keeps only one of such a pair."""
    found = read_back(EVENTFUL, tmp_path)
    assert len(set(found.sample)) < len(found.sample)
    keys = list(zip(found.sample, found.num, found.chan, strict=True))
    assert keys == sorted(set(keys)) and (0, 0, 0) not in keys


def test_the_rhythms_add_up_to_the_analysable_time():
    found = findings_json(EVENTFUL)
    assert len(found["rhythms"]) == 12
    assert sum(found["rhythms"].values()) == pytest.approx(found["analysable_s"])
    assert (found["rhythms"]["vf"], found["rhythms"]["asystole"]) == pytest.approx((10, 8))


def test_a_file_of_intervals_denies_neither_ectopy_nor_vt():
    header = replace(HEADER, format_name=RR_FORMAT)
    found = findings_json(derive_findings(reading_of(SINUS), header, Thresholds()))
    assert found["ventricular"]["total"] is found["supraventricular"]["total"] is None
    assert "ectopy and VT were not looked for" in found["conclusion"]
    assert "No AF or pause of 2 s or more was found." in found["conclusion"]
