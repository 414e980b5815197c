from dataclasses import replace

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.export.summary import findings_json
from analysis.findings import derive_findings
from analysis.formats.recording import Lead
from analysis.measures.conduction import measure_conduction
from analysis.reading.interval_series import IntervalSeries
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, SINUS, reading_of

ONES = np.ones(3)
SERIES = IntervalSeries(
    time_s=np.array([150.0, 450, 750]),
    rr_ms=512 * ONES,
    pr_ms=np.array([160.0, 300, 300]),
    qrs_ms=np.nan * ONES,
    qt_ms=320 * ONES,
    st_mv=np.full((3, 2), -0.1),
)
LEADS = (Lead("II"), Lead("V1", calibrated=False))
FOUND = measure_conduction(SERIES, LEADS, usable=Spans.of((0, 600)), af=Spans.of((300, 600)))


def test_qtc_is_fridericias():
    assert FOUND.qtc_ms.median == pytest.approx(400)


def test_pr_is_taken_neither_in_af_nor_in_unusable_signal():
    assert (FOUND.pr_ms.median, FOUND.pr_ms.high) == (160, 160)


def test_st_is_withheld_in_an_uncalibrated_lead():
    assert (FOUND.st_mv[0].median, FOUND.st_mv[1]) == (-0.1, None)


def test_what_was_never_measured_is_none():
    assert FOUND.qrs_ms is None


@pytest.mark.parametrize(
    ("qt_ms", "words"),
    [
        ([489, 590], "Mean heart rate"),
        ([520, 530], "Long QTc of 525 ms, from 2 measurements."),
        ([489, 590] * 5, "Long QTc of 540 ms."),
    ],
)
def test_a_few_measurements_say_how_few_and_raise_no_flag_if_they_disagree(qt_ms, words):
    ones = np.ones(len(qt_ms))
    series = IntervalSeries(
        ones, 1000 * ones, 160 * ones, 90 * ones, qt_ms * ones, np.c_[ones, ones]
    )
    findings = derive_findings(replace(reading_of(SINUS), intervals=series), HEADER, Thresholds())
    assert words in findings.conclusion
    assert ("QTc" in findings.conclusion) == ("QTc" in words) == (findings.triage.colour != "green")
    found = findings_json(findings)
    why = None if "QTc" in words else "its 2 measurements disagree"
    assert (found["intervals"]["qtc_ms"] is None) == bool(why)
    assert found["withheld"].get("intervals.qtc_ms") == why
