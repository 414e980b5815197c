"""A kind of episode that the table holds reaches every output."""

from dataclasses import fields
from datetime import datetime

import pytest

from analysis.export.summary import findings_json
from analysis.kinds import RECORDS, Gravity, Kind
from analysis.rhythm.episode import Ruling
from tests.analysis.scripts import findings_of

CALM = ("N" * 1500, 0.8)


def ruled(kind, **options):
    """Ectopic beats are there too, since the conclusion names their forms beside their count."""
    ruling = Ruling(kind, 100, 970, present=True)
    return findings_of(CALM, ("VNNSNN", 0.8), rulings=[ruling], **options)


def test_every_kind_has_a_whole_record():
    assert list(RECORDS) == list(Kind)
    for record in RECORDS.values():
        texts = [getattr(record, each.name) for each in fields(record) if each.type == "str"]
        assert len(texts) == 6 and all(texts)
        assert record.criteria or record.gravity is Gravity.LESSER


@pytest.mark.parametrize("name", ["label", "short", "wfdb", "glyph"])
def test_no_two_kinds_can_be_confused(name):
    assert len({getattr(record, name) for record in RECORDS.values()}) == len(Kind)


@pytest.mark.parametrize("kind", Kind)
def test_a_kind_reaches_triage_the_conclusion_and_the_json(kind):
    findings = ruled(kind, start=datetime(2025, 1, 6, 12))
    assert (findings.triage.colour == "green") == (not kind.record.criteria)
    assert (
        kind.label.lower() in findings.conclusion.lower().split("\n")[0] or not kind.record.criteria
    )
    assert kind in [each["kind"] for each in findings_json(findings)["episodes"]]
    assert findings.triage.episode_colours[0] == findings.triage.colour


def test_a_burden_is_measured_for_every_kind_that_has_one():
    assert list(ruled(Kind.FLUTTER).burdens) == [kind for kind in Kind if kind.record.has_burden]


def test_a_diary_entry_names_its_kind_with_the_capitals_of_its_abbreviation():
    text = ruled(Kind.AV_BLOCK_2, diary=[(200, "Dizzy")]).conclusion
    assert "“Dizzy”: second-degree AV block" in text
