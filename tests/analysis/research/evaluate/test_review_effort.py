from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.edits.replay import apply_edits, overlaid
from analysis.edits.suggestions import suggest
from analysis.findings import derive_findings
from analysis.formats.recording import Header, Lead
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.research.datasets.rhythm_reference import RhythmReference
from analysis.research.evaluate.review_effort import review_effort
from analysis.research.evaluate.scoring import Scored
from analysis.thresholds import Thresholds

TIME_S = 301.0 + np.arange(1000)
DOUBTED = np.arange(1000) % 5 == 0
MACHINE = replace(
    Beats.at(TIME_S),
    template=DOUBTED.astype(np.int32),
    confidence=np.where(DOUBTED, 0.6, 0.999).astype(np.float32),
)


def v_sensitivity(is_v):
    true = Beats.at(TIME_S, np.where(is_v, BeatClass.V, BeatClass.N))
    reading = Reading.of_beats(MACHINE, 1302, leads=1)
    findings = derive_findings(reading, Header("test", 250, (Lead("II"),)), Thresholds())
    scored = Scored(Path("made-up"), RhythmReference(1302, true, (), Spans.of()), reading, findings)
    table = review_effort("", [scored], (0, 1))
    return [table.value(row, "V Se") for row in "01"]


def test_one_decision_mends_a_template_of_missed_v_beats():
    assert v_sensitivity(DOUBTED) == [0, pytest.approx(100)]


def test_the_reviewer_knows_nothing_of_beats_that_are_not_shown():
    reading = Reading.of_beats(MACHINE, 1302)
    edited = apply_edits(reading, [])
    offer = suggest(edited.reading.beats, edited.looks, edited.examples, reading, Spans.of())
    shown = np.isin(np.arange(1000), overlaid(offer.members))
    assert v_sensitivity(DOUBTED & ~shown) == [0, 0]
