"""One fact has one value: in the conclusion, the PDF's tables, the JSON and FHIR."""

import io
import re
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from analysis.edits.reviewed import review
from analysis.edits.steps import MarkSignal, Relabel
from analysis.export.summary import findings_json
from analysis.findings.phrases import duration, percent
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.report.document import render_report
from analysis.rhythm.episode import Ruling
from analysis.thresholds import Thresholds
from holter.api import fhir
from tests.analysis.scripts import HEADER, SINUS, reading_of

AF_PIECES = {}
AT_S, LENGTH_S = st.integers(0, 500), st.sampled_from([4, 15, 70])
KINDS = st.sampled_from([Kind.AF, Kind.FLUTTER, Kind.VT, Kind.SVT, Kind.PAUSE, Kind.AV_BLOCK_2])


@cache
def eventful():
    af = ("N" * 150, np.random.default_rng(0).uniform(0.4, 1.1, 150).tolist())
    runs = [SINUS, ("V" * 6, 0.4), SINUS, ("VVV", 0.45), ("N", 3.2), ("S" * 9, 0.4), SINUS]
    return reading_of(SINUS, af, ("N", 2.4), af, *runs)


def relabel(at_s, length_s, label):
    return Relabel(eventful().beats.between(at_s, at_s + length_s / 10).time_s, label)


STEPS = st.one_of(
    st.builds(
        lambda k, at, s, is_in: Ruling(k, at, at + s, is_in), KINDS, AT_S, LENGTH_S, st.booleans()
    ),
    st.builds(lambda at, s: MarkSignal(at, at + s, readable=False), AT_S, LENGTH_S),
    st.builds(relabel, AT_S, LENGTH_S, st.sampled_from(BeatClass)),
)


def at_path(found, path):
    for name in path.replace("episodes.", "episode_counts.").split("."):
        found = found[name]
    return found


@settings(max_examples=15)
@given(st.lists(STEPS, max_size=6))
def test_every_output_of_an_edited_study_gives_the_same_figures(steps):
    findings = review(eventful(), steps, HEADER, Thresholds(), AF_PIECES).findings
    found, text = findings_json(findings), findings.conclusion
    pages = PdfReader(io.BytesIO(render_report(findings, None))).pages
    front, rest = (" ".join(page.extract_text().split()) for page in pages[:2])
    counts, rate = found["episode_counts"], findings.heart_rate

    for observation in [*fhir._figures(found), *fhir._episodes(findings)]:
        if "valueString" not in observation:
            path = observation["code"]["coding"][-1]["code"]
            assert observation.get("valueQuantity", {}).get("value") == at_path(found, path), path

    assert " ".join(text.split()) in front
    assert f"{rate.mean_bpm:.0f} bpm (range {rate.min_bpm:.0f} to {rate.max_bpm:.0f})" in text
    assert f"Minimum {rate.min_bpm:.0f} bpm" in front and f"Maximum {rate.max_bpm:.0f} bpm" in front
    in_groups = {
        Kind.VT: ("VT", found["ventricular"]["tachycardias"]),
        Kind.SVT: ("SVT", found["supraventricular"]["tachycardias"]),
        Kind.PAUSE: ("2 s or more", found["pauses"]["count"]),
    }
    for kind, (label, count) in in_groups.items():
        assert count == counts[kind] == sum(each["kind"] == kind for each in found["episodes"])
        assert re.search(rf" {label} {count}\b", front.partition("Heart rate Mean")[2])
        said = re.search(
            rf"(?<!supra){kind.label.lower()}[^\n]*?\d\)(, [a-z ]+(\d+))?", text.lower()
        )
        if said and "Also" not in text and count:
            assert int(said[2] or 1) == count
    assert ("pause of 2 s or more" in text) <= (
        counts["pause"] == 0 and not findings.possible(Kind.PAUSE)
    )

    for kind, burden in findings.burdens.items():
        assert found[kind]["episodes"] == counts[kind]
        if counts[kind]:
            share, total = percent(burden.burden_percent), duration(burden.total_s)
            assert f"{share} ({total})" in front
            assert f"{kind.label} {total} {share}" in rest  # the table of rhythms
            assert re.search(rf"{share} {total} {counts[kind]} {duration(burden.longest_s)}", rest)
            in_rhythm = found["rhythm_heart_rate"].get(kind, {})
            assert all(
                found[kind][n] == in_rhythm.get(n) for n in ("min_bpm", "mean_bpm", "max_bpm")
            )
            if said := re.search(
                rf"{kind.label} for (?:at least )?([^(]+) \(.*?\)( in (\d+))?", text
            ):
                assert (said[1], int(said[3] or 1)) == (total, counts[kind])
