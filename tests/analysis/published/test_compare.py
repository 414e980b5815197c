"""`holter compare` on a stand-in for MIT-BIH, and `holter analyze` with what it trained."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from pypdf import PdfReader

from analysis.errors import InputError
from analysis.published import PAPERS, published_model
from analysis.published.comparison import runs
from analysis.published.comparison.runs import Protocol, Run, Setting, runs_of
from analysis.published.comparison.scoring import read_scores
from analysis.published.comparison.training import resumed, take_turn
from analysis.published.lead import MITDB, RATE_HZ, AnnotatedLead
from analysis.research.datasets.patients import DS1, DS2
from holter.cli.main import main
from tests.analysis.signals import reading_of, stored

SECONDS = 320


@pytest.fixture(scope="module")
def data(data_dir, tmp_path_factory):
    """Every record is the same five minutes of 119."""
    folder = tmp_path_factory.mktemp("data") / "mitdb"
    folder.mkdir()
    source = str(data_dir / "mitdb" / "119")
    record = wfdb.rdrecord(source, sampto=SECONDS * RATE_HZ, channels=[0])
    wfdb.wrsamp("one", RATE_HZ, ["mV"], ["MLII"], record.p_signal, fmt=["16"], write_dir=folder)
    marks = wfdb.rdann(source, "atr", sampto=SECONDS * RATE_HZ - 1)
    wfdb.wrann("one", "atr", marks.sample, marks.symbol, write_dir=folder)
    for name in MITDB:
        (folder / f"{name}.hea").write_text(
            (folder / "one.hea").read_text().replace("one", name, 1)
        )
        shutil.copy(folder / "one.atr", folder / f"{name}.atr")
    return folder.parent


def compare(data, out, *more):
    return main(["compare", str(data), "--out", str(out), "--only=pomprapa", "--jobs=1", *more])


@pytest.fixture(scope="module")
def out(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    assert compare(data, folder, "--minutes=0.05") == 0
    return folder


@pytest.fixture
def method(out, tmp_path):
    return shutil.copytree(out / "pomprapa" / "ds1-ds2", tmp_path / "method")


def test_it_writes_the_claim_beside_both_protocols_with_ours_last(out):
    report = (out / "comparison.md").read_text()
    table = report.split("## ")[1].strip().splitlines()
    theirs, ours = ([cell.strip() for cell in row.split("|")[1:-1]] for row in table[-2:])
    assert theirs[:2] == ["Pomprapa 2019, 4 classes", "99.20"]
    assert theirs[5] == "16,036"
    assert ours[0] == "Holter, 5 classes"
    assert float(ours[3]) > 95
    plots = [line.split("(")[1][:-1] for line in report.splitlines() if line.startswith("![")]
    assert len(plots) == 4
    assert all((out / plot).read_bytes().startswith(b"\x89PNG") for plot in plots)


def test_a_turn_goes_on_from_its_checkpoint_and_a_finished_one_does_nothing(data, out, tmp_path):
    shutil.copytree(out / "checkpoints", tmp_path / "checkpoints")
    finished = Run(Setting(data, tmp_path, 3.0, 0), "pomprapa", Protocol.UNSEEN)
    before = resumed(finished, "classifier").effort
    take_turn(finished, "classifier", 1.0)
    assert resumed(finished, "classifier").effort == before

    longer = Run(Setting(data, tmp_path, 2 * before.spent_s + 0.01, 0), "pomprapa", Protocol.UNSEEN)
    take_turn(longer, "classifier", 1.0)
    assert resumed(longer, "classifier").effort.steps > before.steps


def test_another_seed_is_refused_and_loses_nothing(data, out, capsys):
    assert compare(data, out, "--minutes=0.05", "--seed=1") == 2
    assert "another seed" in capsys.readouterr().err
    assert read_scores(Run(Setting(data, out, 3.0, 0), "pomprapa", Protocol.PAPER))["label"].any()


def test_a_folder_without_the_database_is_refused_before_any_work(tmp_path, capsys):
    assert compare(tmp_path, tmp_path / "out") == 2
    assert "--fetch" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_every_paper_gets_the_same_budget(tmp_path):
    setting = Setting(tmp_path, tmp_path, 1200, 0)
    for paper in PAPERS:
        shares = (run.network_budget_s * len(run.recipes) for run in runs_of(setting, [paper]))
        assert sum(shares) == 1200


def test_no_run_scored_on_ds2_reads_it_to_train(tmp_path, monkeypatch):
    read = set()

    def noting(record):
        read.add(record.name)
        lead = np.random.default_rng(0).random(2000, np.float32)
        return AnnotatedLead(lead, np.array([500, 900, 1300]), np.array(["N", "V", "N"]))

    monkeypatch.setattr(runs, "read_lead", noting)
    for run in runs_of(Setting(tmp_path, tmp_path, 1, 0), PAPERS):
        for part in run.recipes if run.protocol is Protocol.UNSEEN else ():
            run.training_set(part)
    assert read == set(DS1)
    assert not read & set(DS2)


def test_a_trained_method_analyses_a_recording_and_the_report_names_it(data, method, tmp_path):
    record = data / "mitdb" / "100"
    words = [f"{record}.hea", "--out", str(tmp_path), "--method", str(method), "--jobs=1"]
    assert main(["analyze", *words]) == 0
    beats = json.loads((tmp_path / "100.json").read_text())["beats"]
    assert beats["total"] == pytest.approx(
        np.isin(wfdb.rdann(str(record), "atr").symbol, ["N", "V"]).sum(), abs=3
    )
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "100.pdf").pages)
    assert "Pomprapa 2019 (published method" in " ".join(text.split())
    assert "it cannot find S beats" in " ".join(text.split())


def test_a_method_reads_the_second_lead_if_the_first_is_off(mitdb, method, tmp_path):
    lead = mitdb("115").lead[: 60 * RATE_HZ]
    store = stored(tmp_path, [np.zeros_like(lead), lead], RATE_HZ)
    reading = reading_of(store, published_model(method))
    assert len(reading.beats) == pytest.approx((mitdb("115").at < len(lead)).sum(), abs=1)


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("method.json", None, "holds no trained method"),
        ("method.json", "{", "damaged"),
        ("method.json", '{"format_version": 1, "model": "other"}', "damaged"),
        ("method.json", '{"format_version": 2}', "later release"),
        ("method.json", '{"format_version": 1, "model": "rrr", "training": ""}', "damaged"),
        ("method.json", '{"format_version": 1, "model": "seitanidis", "training": ""}', "missing"),
        ("classifier.npz", None, "missing"),
        ("classifier.npz", "", "damaged"),
        ("classifier.npz", "PK\x03\x04", "damaged"),
    ],
)
def test_a_damaged_folder_is_refused_with_its_cause(method, file, content, cause):
    (method / file).unlink()
    if content is not None:
        (method / file).write_text(content)
    with pytest.raises(InputError, match=cause):
        published_model(method).load_published()


def test_the_default_analysis_imports_no_published_method(data, tmp_path):
    words = ["analyze", str(data / "mitdb" / "100.hea"), "--out", str(tmp_path), "--jobs=1"]
    script = (
        f"import sys; from holter.cli.main import main; assert main({words!r}) == 0; "
        "assert not {'analysis.published', 'torch'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
