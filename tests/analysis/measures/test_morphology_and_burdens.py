from dataclasses import replace

import numpy as np
import pytest

from analysis.export.summary import findings_json
from analysis.findings import derive_findings
from analysis.measures.morphology import template_morphologies
from analysis.reading.beats import SHAPE_FEATURES, BeatClass
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, NO_AF, findings_of, reading_of


def test_templates_of_one_shape_are_one_morphology():
    reading = reading_of(("NNV" * 40, [1.0, 1.0, 0.52]))
    is_v = reading.beats.label == BeatClass.V
    template = np.zeros(len(is_v), np.int32)
    template[is_v] = np.resize([1, 1, 2, 3], is_v.sum())
    shapes = np.eye(SHAPE_FEATURES, dtype=np.float16)[[0, 4, 4, 8]]
    beats = replace(reading.beats, template=template, shape=shapes[template])
    reading = replace(reading, beats=beats, morphologies=template_morphologies(beats))
    found = findings_json(derive_findings(reading, HEADER, Thresholds(), [NO_AF]))
    assert found["morphology"] == {"shapes": 2, "commonest_percent": 75, "coupling_ms": 520}


def test_v_beats_that_were_never_grouped_have_no_morphology():
    found = findings_json(findings_of(("NNV" * 40, 1.0)))
    assert found["withheld"]["morphology.shapes"] == "the V beats were not grouped by shape"


def test_the_rate_in_af_is_spread_by_time_and_not_by_beats():
    rate = findings_of(("N" * 600, 1.0), ("N" * 1200, 0.5), af=[(0, 1201)]).af_rate
    assert rate.fast_percent == pytest.approx(50, abs=0.5)
    assert rate.band_percents == pytest.approx([0, 50, 0, 0, 50, 0, 0], abs=0.5)


def test_each_day_has_its_own_burdens():
    parts = [("NNNV" * 25, 1.0), ("N", 86400), ("N" * 99, 1.0)]
    found = findings_json(findings_of(*parts, noise=[(100, 86500)], af=[(86550, 86600)]))
    days = [(day["v_percent"], round(day["af_percent"])) for day in found["daily"]]
    assert days == [(25, 0), (0, 50)]
