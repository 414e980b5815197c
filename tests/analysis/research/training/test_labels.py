"""What the databases say, and what is model-labelled from it, reaches the examples unchanged."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from analysis.errors import InputError
from analysis.model.loading import Model
from analysis.research.datasets.example import Example
from analysis.research.datasets.hearts import Hearts, with_p_waves
from analysis.research.datasets.model_labels import model_labelled
from analysis.research.datasets.patients import Role, own_patients, records
from analysis.research.datasets.readers import Statement, beat_time_records, read_annotated
from analysis.research.datasets.resting_strips import resting_strips
from analysis.research.datasets.wave_parts import take_apart
from analysis.research.simulator import label_sets as sets
from analysis.research.training.af_stretches import AF, NOT_AF, UNSURE, recorded_stretch
from tests.analysis.model.test_p_waves import P_S, conditioned, lead


def test_a_sinus_strip_comes_apart_into_its_p_wave_its_qrst_and_its_noise():
    parts = take_apart(conditioned(lead(P_S, P_S + 0.16)).samples, P_S + 0.16, has_p_waves=True)
    assert parts.pr_s == pytest.approx(0.16, abs=0.01)
    assert parts.p_wave.max() == pytest.approx(0.15, abs=0.03)
    assert parts.leftover[:, 256:-256].std() < 0.015


def test_model_labelled_p_waves_agree_with_those_that_people_marked(data_dir):
    from analysis.research.datasets.p_wave_reference import marked_stretches

    record = data_dir / "mitdb/101"
    marked_s = next(
        s for s in marked_stretches(data_dir, Role.TRAIN) if s.record == record
    ).p_wave_s
    found_s = with_p_waves(read_annotated(record).cut(0, 480), Hearts(), False).p_wave_s
    assert len(found_s) > 100
    assert np.quantile(np.abs(found_s[:, None] - marked_s).min(axis=1), 0.95) < 0.04


def test_model_labelled_classes_agree_with_those_that_people_gave(data_dir):
    true = read_annotated(data_dir / "mitdb/119").cut(0, 1200)
    blank = replace(Example.unlabelled(true.samples), states=true.states)
    statement = Statement(usual=sets.N, odd=sets.V)
    found, _ = model_labelled(blank, statement, Model().encoder)
    nearest = np.abs(found.beat_s[:, None] - true.beat_s).argmin(axis=1)
    assert np.count_nonzero(found.classes == sets.V) > 50
    assert np.mean(found.classes & true.classes[nearest] > 0) > 0.99


def test_bigeminy_labelled_inside_af_does_not_teach_that_it_is_not_af(tmp_path):
    rhythms = ["N", "B", "N", "AFIB", "B", "T", "AFIB", "N"]
    beats = np.cumsum(np.random.default_rng(0).integers(60, 200, 50 * len(rhythms)))
    marks = [(at, "N", "") for at in beats]
    marks += [(at - 1, "+", f"({name}") for at, name in zip(beats[::50], rhythms, strict=True)]
    sample, symbol, note = (list(column) for column in zip(*sorted(marks), strict=True))
    (folder := tmp_path / "aftdb").mkdir()
    wfdb.wrann("r", "atr", np.array(sample), symbol, aux_note=note, write_dir=str(folder))
    (folder / "r.hea").write_text(f"r 0 128 {beats[-1] + 128}\n")
    (record,) = beat_time_records(tmp_path, "aftdb", Role.TRAIN)
    truth = recorded_stretch(record.example).truth[25::50].tolist()
    assert truth == [NOT_AF] * 3 + [AF, UNSURE, UNSURE, AF, NOT_AF]


def test_real_block_and_test_folds_are_never_trained_on(tmp_path):
    rows = [(1, "SR", 1), (2, "3AVB", 1), (2, "SR", 1), (3, "AFIB", 7), (4, "AFLT", 8)]
    (folder := tmp_path / "ptbxl").mkdir()
    lines = ["patient_id,scp_codes,strat_fold,report,filename_lr"]
    for number, (patient, code, fold) in enumerate(rows):
        lines.append(f"{patient},{{'{code}': 0}},{fold},,{number}")
        (folder / f"{number}.hea").touch()
    (folder / "ptbxl_database.csv").write_text("\n".join(lines))
    by_role = [[each.rhythm for each in resting_strips(tmp_path, role)] for role in Role]
    assert by_role == [["sinus"], ["block", "sinus", "af"], ["flutter"]]


def test_a_volunteers_records_are_all_on_one_side(tmp_path):
    (folder := tmp_path / "volunteers/wrist").mkdir(parents=True)
    for person in range(1, 10):
        for activity in ("run", "walk"):
            (folder / f"s{person}_{activity}.hea").touch()
    train, validate = (
        {each.name.partition("_")[0] for each in records(tmp_path, "volunteers/wrist", role)}
        for role in (Role.TRAIN, Role.VALIDATE)
    )
    assert train and validate and not train & validate


def test_a_users_records_are_split_by_patient(tmp_path):
    names = [f"{patient}{visit}" for patient in "abcdefgh" for visit in "12"]
    for name in names:
        (tmp_path / f"{name}.atr").touch()
    (tmp_path / "records.csv").write_text(
        "record,patient\n" + "".join(f"{n},{n[0]}\n" for n in names)
    )
    train, validate = (own_patients(tmp_path, role) for role in (Role.TRAIN, Role.VALIDATE))
    assert (len(train), len(validate)) == (12, 4)
    assert not {each.name[0] for each in train} & {each.name[0] for each in validate}


def test_one_patient_is_too_few_to_learn_from(tmp_path):
    (tmp_path / "only.atr").touch()
    with pytest.raises(InputError, match="at least two patients"):
        own_patients(tmp_path, Role.TRAIN)
