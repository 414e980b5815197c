"""Holds the accuracy on validation patients. Each floor leaves room for a run with another seed."""

import pytest

from analysis.pipeline.pool import ChunkPool
from analysis.research.evaluate.beat_tables import POOLED
from analysis.research.evaluate.healthy_day import healthy_day_table
from analysis.research.evaluate.review_effort import review_effort
from analysis.research.evaluate.suites import SUITES, Bench
from analysis.research.evaluate.volunteers import ALL


@pytest.fixture(scope="module")
def bench(data_dir):
    return Bench(data_dir, ChunkPool())


def first_table(bench, suite):
    return next(iter(SUITES[suite](bench)))


def under(floors, figure):
    return {name: figure(name) for name, floor in floors.items() if figure(name) < floor}


def test_beats_are_found_and_labelled(bench):
    table = first_table(bench, "svdb")
    floors = {"QRS Se": 99.9, "QRS +P": 99.9, "V Se": 90, "V +P": 85, "S Se": 72, "S +P": 88}
    assert under(floors, lambda name: table.value(POOLED, name)) == {}


def test_twenty_decisions_mend_most_wrong_labels(bench):
    table = review_effort("", bench.svdb, [20])
    assert under({"V Se": 94, "V +P": 96}, lambda name: table.value("20", name)) == {}


def test_people_who_exercise_are_given_no_diagnosis(bench):
    table = first_table(bench, "volunteers")
    assert table.value(ALL, "diagnosed") <= 0.02 * table.value(ALL, "recordings")
    assert table.value(ALL, "analysable %") >= 90


def test_true_intensive_care_alarms_are_found_and_false_ones_are_not_repeated(bench):
    table = first_table(bench, "alarms")
    assert table.value("all", "found %") >= 85
    assert table.value("all", "green") == 0
    assert table.value("all", "repeated %") <= 5


def test_pulse_waves_are_left_out(bench):
    table = first_table(bench, "other-signals")
    assert table.value("PLETH", "left out") >= 0.9 * table.value("PLETH", "channels") > 0


def test_a_healthy_active_day_raises_no_alarm(bench):
    found = dict(healthy_day_table(bench.data_dir, bench.pool).rows)
    assert found["analysable %"] > 95
    assert found["false V beats"] <= 30
    kinds = ["af", "flutter", "av_block_2", "av_block_3", "vt", "vf", "pause"]
    assert [kind for kind in kinds if found[f"false {kind} episodes"]] == []


def test_strips_are_named(bench):
    resting, hand_held = SUITES["strips"](bench)
    floors = {"sinus": 97.5, "af": 88, "paced": 72, "block": 43}
    assert under(floors, lambda label: resting.value(label, "right %")) == {}
    assert resting.value("sinus", "any block") <= 6
    assert hand_held.value("af", "right %") >= 73
    assert sum(hand_held.value(label, "af") for label in ("sinus", "other", "noisy")) <= 30
