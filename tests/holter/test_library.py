import gc
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import wfdb
from pypdf import PdfReader
from threadpoolctl import ThreadpoolController

import holter
from analysis.demo import write_demo
from holter.cli.main import main
from holter.library import request

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("library"), 240)[0]


@pytest.fixture(scope="module")
def result(record):
    return holter.analyze(record)


def run_script(folder, text):
    (folder / "script.py").write_text(text)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


def test_the_manuals_examples_run_as_a_plain_script_without_django(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    done = run_script(tmp_path, "\n".join([*blocks, "import sys; print('django' in sys.modules)"]))
    assert done.stdout.split() == ["yellow", "False"], done.stderr
    assert "Ventricular tachycardia" in "".join(
        page.extract_text() for page in PdfReader(tmp_path / "demo.pdf").pages
    )
    assert (tmp_path / "vt.png").read_bytes().startswith(b"\x89PNG")


def test_the_result_is_that_of_the_command(record, result, tmp_path):
    words = ["analyze", str(record), "--out", str(tmp_path), "--no-report", "--p-waves"]
    assert main([*words, "--jobs", "1"]) == 0
    stem = tmp_path / record.stem
    assert result.findings == json.loads(stem.with_suffix(".json").read_text())
    result.save_annotations(tmp_path / "own.hol")
    assert (tmp_path / "own.hol").read_bytes() == stem.with_suffix(".hol").read_bytes()
    marks = wfdb.rdann(str(stem), "pwave")
    assert set(marks.symbol) == {"p"}
    assert marks.sample / marks.fs == pytest.approx(result.p_wave_s, abs=0.003)


@pytest.mark.parametrize("turned", [False, True])
def test_an_array_gives_the_beats_of_its_file_either_way_round(record, result, turned):
    samples = wfdb.rdrecord(str(record.with_suffix(""))).p_signal
    found = holter.analyze(samples.T if turned else samples, rate_hz=200, leads=["II", "V1"])
    assert found.findings["leads"] == ["II", "V1"]
    assert found.beats.label.tolist() == result.beats.label.tolist()
    assert found.beats.time_s == pytest.approx(result.beats.time_s, abs=1e-3)


def test_the_frames_agree_with_the_findings(result):
    assert result.beats_frame().label.value_counts()["V"] == result.findings["beats"]["V"] > 0
    assert list(result.episodes_frame().kind) == [e["kind"] for e in result.findings["episodes"]]


def test_our_variability_can_be_reproduced_from_the_beats(result):
    beats, stated = result.beats_frame(), result.findings["variability"]
    nn_ms = beats.rr_ms.where(beats.normal_to_normal)
    assert nn_ms.count() == stated["nn_count"] < len(beats) - 5
    assert nn_ms.std() == pytest.approx(stated["sdnn_ms"], abs=1e-3)
    assert np.sqrt((nn_ms.diff() ** 2).mean()) == pytest.approx(stated["rmssd_ms"], abs=1e-3)
    assert set(beats.rhythm[beats.normal_to_normal]) == {"sinus"}
    assert "ventricular" in set(beats.rhythm[beats.label == "V"])
    assert set(beats.template[beats.label == "V"]).isdisjoint(beats.template[beats.label == "N"])


@pytest.mark.parametrize("analyze", ["analyze", "analyze_many"])
def test_sums_are_made_on_one_thread_and_the_callers_limit_comes_back(
    analyze, tmp_path, monkeypatch
):
    blas, seen = ThreadpoolController().select(user_api="blas"), []
    derive_findings = request.derive_findings

    def threads():
        return {library["num_threads"] for library in blas.info()}

    def watched(*arguments):
        seen.append(threads())
        return derive_findings(*arguments)

    monkeypatch.setattr(request, "derive_findings", watched)
    with blas.limit(limits=2):
        getattr(holter, analyze)(write_demo(tmp_path, 20)[0])
        assert [*seen, threads()] == [{1}, {2}]


def test_a_plot_shows_in_a_notebook_with_a_letter_for_each_beat(result):
    figure = result.plot(20, 10)
    inside = (result.beats.time_s >= 20) & (result.beats.time_s < 30)
    assert [text.get_text() for text in figure.axes[0].texts] == list(result.beats.label[inside])
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (np.zeros(5000), {}, "rate_hz"),
        (np.zeros(100), {"rate_hz": 250}, "too short"),
        (np.zeros(5000), {"rate_hz": 250, "thresholds": {"pause": 2}}, "Did you mean pause_s"),
        (np.zeros(5000), {"rate_hz": 250, "timezone": "Mars"}, "no IANA time zone"),
        (np.zeros(5000), {"rate_hz": 250, "jobs": 0}, "jobs"),
        (np.zeros(5000), {"rate_hz": 250, "birth_date": "31.1.50"}, "no date"),
        (np.zeros(5000), {"rate_hz": 250, "birth_date": "2950-01-31"}, "Check the year"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_nothing(
    source, options, words, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(holter.InputError, match=words):
        holter.analyze(source, **options)
    assert not list(tmp_path.iterdir())


def test_the_signal_is_deleted_with_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with holter.analyze(np.zeros(5000), rate_hz=250) as closed:
        assert list(tmp_path.iterdir())
    with pytest.raises(holter.InputError, match="closed"):
        closed.plot()
    holter.analyze(np.zeros(5000), rate_hz=250)
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("own", ["analysis.py", "analysis/__init__.py"])
def test_a_users_own_analysis_module_is_named_in_one_error(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was run')")
    error = run_script(tmp_path, "import holter").stderr
    assert error.count("Traceback") == 1
    assert str(tmp_path / Path(own).parts[0]) in error and "Rename it" in error
