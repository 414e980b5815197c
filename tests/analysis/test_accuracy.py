"""Holds the accuracy in docs/model.md. Each floor lies a few beats under the figure reached."""

import pytest

from analysis.evaluate.beat_tables import POOLED
from analysis.evaluate.healthy_day import healthy_day_table
from analysis.evaluate.review_effort import review_effort
from analysis.evaluate.suites import SUITES, Bench
from analysis.pool import ChunkPool

FIGURES = ["QRS Se", "QRS +P", "V Se", "V +P", "S Se", "S +P"]
FLOORS = {
    "ds2": [99.98, 99.96, 98.3, 98.1, 78.4, 81.5],
    "svdb": [99.96, 99.95, 94.2, 93.3, 89, 94],
    "noise": [97.7, 98, 89, 98.6, 75, 94],
    "paced": [99.9, 99.9, 95, 94, None, None],
    "one-lead": [99.97, 99.95, 95.4, 99, 79, 81.3],
}


@pytest.fixture(scope="module")
def bench(data_dir):
    return Bench(data_dir, ChunkPool(None, "onnx"))


@pytest.mark.parametrize("suite", FLOORS)
def test_beats_are_found_and_labelled_as_well_as_the_model_card_says(bench, suite):
    table = next(iter(SUITES[suite](bench)))
    slipped = {
        name: table.value(POOLED, name)
        for name, floor in zip(FIGURES, FLOORS[suite], strict=True)
        if floor and table.value(POOLED, name) < floor
    }
    assert slipped == {}


def test_twenty_decisions_mend_as_many_labels_as_the_docs_say(bench):
    table = review_effort("", bench.svdb, [20])
    for name, floor in {"V Se": 97.3, "V +P": 99, "S Se": 91.5, "S +P": 95}.items():
        assert table.value("20", name) > floor, name


def test_pauses_and_v_runs_are_found_as_the_docs_say(bench):
    table = next(iter(SUITES["episodes"](bench)))
    assert table.value("Pauses", "found") == table.value("Pauses", "reference")
    assert table.value("V runs", "found") >= 16
    assert table.value("Pauses", "false") + table.value("V runs", "false") <= 4


def test_intensive_care_alarms_are_judged_as_the_model_card_says(bench):
    table = next(iter(SUITES["alarms"](bench)))
    assert table.value("all", "found") >= 14
    assert table.value("all", "green") == 0
    assert table.value("all", "repeated %") <= 5


def test_pulse_waves_are_left_out(bench):
    (table,) = SUITES["other-signals"](bench)
    assert table.value("PLETH", "left out") == table.value("PLETH", "channels") > 0


def test_a_healthy_active_day_raises_no_alarm(bench):
    found = dict(healthy_day_table(bench.data_dir, bench.pool).rows)
    assert found["analysable %"] > 96
    assert found["false V beats"] <= 10
    kinds = ["af", "flutter", "av_block_2", "av_block_3", "vt", "vf", "pause"]
    assert [kind for kind in kinds if found[f"false {kind} episodes"]] == []


def test_p_waves_are_marked_as_well_as_the_docs_say(bench):
    table = next(iter(SUITES["p-waves"](bench)))
    assert table.value("all", "Se %") > 98 and table.value("all", "+P %") > 97.5


def test_strips_are_named_as_well_as_the_docs_say(bench):
    resting, hand_held = SUITES["strips"](bench)
    for label, floor in {"sinus": 98.8, "af": 91, "paced": 84, "block": 68}.items():
        assert resting.value(label, "right %") >= floor
    assert resting.value("sinus", "any block") <= 3
    assert hand_held.value("af", "right %") >= 88
    assert sum(hand_held.value(label, "af") for label in ("sinus", "other", "noisy")) <= 24
