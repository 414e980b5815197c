"""`holter train`, on a few records of each database and in rounds of a few batches."""

import csv
import shutil

import pytest

from analysis.errors import InputError
from analysis.model.weights import FILES, SHIPPED, weights_path
from analysis.research.datasets.databases import DATABASES
from analysis.research.datasets.patients import Role, records
from analysis.research.training import fitting
from holter.cli.main import main

CHOSEN = {
    "mitdb": ["107", "201", "109"],
    "nstdb": ["bw", "em", "ma"],
}


@pytest.fixture(scope="module")
def few(data_dir, tmp_path_factory):
    data = tmp_path_factory.mktemp("data")

    def link(record):
        for path in record.parent.glob(f"{record.name}.*"):
            (to := data / path.relative_to(data_dir)).parent.mkdir(parents=True, exist_ok=True)
            to.symlink_to(path)

    for folder in (each.folder for each in DATABASES if each.is_trained_on):
        chosen = [data_dir / folder / name for name in CHOSEN.get(folder, [])]
        for role in (Role.TRAIN, Role.VALIDATE) if not chosen and folder != "ptbxl" else ():
            chosen += records(data_dir, folder, role)[: 12 if folder == "ludb" else 1]
        for record in chosen:
            link(record)
    for table in ("cinc2017/labels", "pwaves/marks", "volunteers/index"):
        link(data_dir / table)
    lines = (data_dir / "ptbxl/ptbxl_database.csv").read_text().splitlines()[:40]
    for row in csv.DictReader(lines):
        link(data_dir / "ptbxl" / row["filename_lr"])
    (data / "ptbxl/ptbxl_database.csv").write_text("\n".join(lines))
    return data


@pytest.fixture
def train(few, monkeypatch):
    monkeypatch.setattr(fitting, "ROUND_BATCHES", 3)
    monkeypatch.setattr(fitting, "_VALIDATION_BATCHES", 2)
    return lambda out, *options: main(["train", str(few), "--out", str(out), *map(str, options)])


def test_one_command_makes_every_weights_file_and_a_second_run_only_checks(train, tmp_path, capsys):
    assert train(tmp_path, "--rounds", 1) == 0
    assert capsys.readouterr().out.count("on validation patients") == 5
    made = {name: (tmp_path / name).read_bytes() for name in FILES}
    assert not [name for name in FILES if made[name] == (SHIPPED / name).read_bytes()]

    assert train(tmp_path, "--rounds", 1, "--only", "waves") == 0
    assert "on validation patients" not in capsys.readouterr().out
    assert (tmp_path / "waves.onnx").read_bytes() == made["waves.onnx"]
    assert train(tmp_path, "--rounds", 1, "--only", "waves", "--seed", 1) == 0
    assert (tmp_path / "waves.onnx").read_bytes() != made["waves.onnx"]


def test_own_records_are_learnt_from_and_the_figures_are_given_before_and_after(
    train, few, tmp_path, capsys
):
    shutil.copytree(few / "svdb", tmp_path / "clinic")
    assert (
        train(tmp_path / "out", "--rounds", 1, "--from-shipped", "--also", tmp_path / "clinic") == 0
    )
    printed = capsys.readouterr().out
    assert "clinic: V Se" in printed and "svdb: QRS +P" in printed and "got worse" in printed
    is_new = {n: (tmp_path / "out" / n).read_bytes() != (SHIPPED / n).read_bytes() for n in FILES}
    assert is_new == {name: name.startswith(("encoder", "labeller")) for name in FILES}


def test_a_missing_database_is_an_error_that_names_it(tmp_path, capsys):
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb/100.hea").touch()
    assert main(["train", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert "svdb" in error and "--fetch" in error and "mitdb" not in error


def test_weights_from_an_earlier_release_are_refused_with_the_step_to_take(tmp_path, monkeypatch):
    for name in ("detector.onnx", "labeller.onnx", "labeller.npz"):
        (tmp_path / name).touch()
    monkeypatch.setenv("HOLTER_WEIGHTS_DIR", str(tmp_path))
    with pytest.raises(InputError, match=r"lack .*encoder\.onnx.*`holter train"):
        weights_path("labeller.onnx")
