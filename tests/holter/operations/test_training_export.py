import csv
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from analysis.demo import synthetic_recording
from analysis.edits import steps
from analysis.errors import InputError
from analysis.formats.recording import Block, DiaryEntry, Lead, PatientDetails
from analysis.reading.beats import BeatClass
from holter.audit.trail import Act, study_events
from holter.cli import export_training
from holter.cli.main import main
from holter.operations.training_export import SEEN, exportable_studies
from holter.results.findings import current_findings
from holter.results.revision import revision_of
from holter.results.stored import signal_store
from holter.review import editing
from holter.studies.models import Patient
from tests.holter.analysed import DURATION_S, IDENTIFIER, NAME, analysed_study, sign


@pytest.fixture
def export(administrator, tmp_path, monkeypatch):
    monkeypatch.setattr(export_training, "open_existing", lambda: None)
    return lambda: main(["export-training", str(tmp_path / "out"), "--as", administrator.username])


def index_of(folder):
    return list(csv.DictReader((folder / "records.csv").read_text().splitlines()))


def named_recording():
    """With the patient in every place that a file has, a gap, and a lead in raw counts."""
    recording = synthetic_recording(DURATION_S)
    samples = np.concatenate([block.samples for block in recording.blocks()]) * [1, 9000] + [0, 8e6]
    samples[-900:-300] = np.nan
    header = replace(
        recording.header,
        leads=(Lead("ECG II"), Lead(NAME, calibrated=False)),
        start=datetime(2024, 3, 19, 10),
        patient=PatientDetails(IDENTIFIER, NAME),
        diary=(DiaryEntry(30, f"{NAME} felt dizzy"),),
    )
    return replace(recording, header=header, blocks=lambda: iter([Block(0, samples, 1.0)]))


def test_a_record_holds_the_signal_and_says_which_labels_a_person_set(
    site, physician, administrator, export, tmp_path
):
    study = analysed_study(site, named_recording())
    time_s = current_findings(study).beats.time_s
    edits = [
        steps.Relabel(time_s[5:6], BeatClass.F),
        steps.Delete(time_s[9:10]),
        steps.Judge("pause", 100, 103, accepted=False),
    ]
    command = SimpleNamespace(outline=lambda revision: ("edited", edits))
    editing.make_edit(revision_of(study), physician, command)
    sign(study, physician)
    assert export() == 0

    (row,) = index_of(tmp_path / "out")
    path, store = str(tmp_path / "out" / row["record"]), signal_store(study)
    record, stored = wfdb.rdrecord(path), store.read_samples(0, store.length).T
    assert (record.sig_name, record.units) == (["II", "ECG2"], ["mV", "NU"])
    assert (record.base_date, record.base_time, record.comments) == (None, None, [])
    assert np.array_equal(np.isnan(record.p_signal), np.isnan(stored))
    assert np.all(np.nanstd(record.p_signal - stored, axis=0) < 0.005 * np.nanstd(stored, axis=0))
    labels, checked = wfdb.rdann(path, "atr"), wfdb.rdann(path, "chk")
    assert sum(symbol in "NSVF/Q" for symbol in labels.symbol) == len(time_s) - 1
    marks = list(zip(checked.sample, checked.symbol, checked.subtype, strict=True))
    relabelled, deleted = np.rint(time_s[[5, 9]] * record.fs)
    assert marks[:2] == [(relabelled, "F", SEEN), (deleted, "|", SEEN)]
    assert checked.symbol.count("N") < 20 and "not pause" in checked.aux_note
    for file in (tmp_path / "out").iterdir():
        words = [*NAME.split(), IDENTIFIER, "dizzy", "03/2024", "2024-03", study.key.hex]
        assert not [word for word in words if word.encode() in file.read_bytes()]
    event = study_events(study).first()
    assert (event.act, event.user) == (Act.EXPORT_TRAINING, administrator)


def test_only_signed_studies_of_the_administrators_sites_go_out_by_patient(
    site, other_site, physician, export, tmp_path, capsys
):
    physician.sites.add(other_site)
    *signed, unsigned = (
        analysed_study(each, synthetic_recording(60)) for each in (other_site, *[site] * 4)
    )
    signed[1].patient = Patient.objects.create(site=site, identifier="SYNTH-2")
    signed[1].save()
    for study in signed:
        sign(study, physician)
    assert export() == 0
    rows = index_of(tmp_path / "out")
    assert (len(rows), len({row["patient"] for row in rows})) == (3, 2)
    assert len(wfdb.rdann(str(tmp_path / "out" / rows[0]["record"]), "chk").sample) == 0
    for study in (signed[0], unsigned):
        assert not study_events(study).filter(act=Act.EXPORT_TRAINING)
    assert export() == 2 and "not empty" in capsys.readouterr().err


def test_only_an_administrator_may_export(physician):
    with pytest.raises(InputError, match="no active administrator"):
        exportable_studies(physician)
