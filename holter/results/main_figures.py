"""The figures that go to another system, by HL7 v2 or by FHIR."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from analysis.findings import Findings

HOLTER_STUDY_LOINC = "18754-2"


@dataclass(frozen=True)
class Figure:
    path: str  # into the findings' JSON
    label: str
    unit: str  # in UCUM
    loinc: str = ""


_FIGURES = (
    Figure("duration_s", "Recorded time", "s"),
    Figure("analysable_s", "Analysable time", "s"),
    Figure("beats.total", "Beats", "{beats}"),
    Figure("heart_rate.mean_bpm", "Mean heart rate", "/min"),
    Figure("heart_rate.min_bpm", "Minimum heart rate", "/min"),
    Figure("heart_rate.max_bpm", "Maximum heart rate", "/min"),
    Figure("ventricular.total", "Ventricular ectopic beats", "{beats}"),
    Figure("ventricular.burden_percent", "Ventricular ectopic burden", "%"),
    Figure("ventricular.tachycardias", "Ventricular tachycardias", "{episodes}"),
    Figure("supraventricular.total", "Supraventricular ectopic beats", "{beats}"),
    Figure("supraventricular.burden_percent", "Supraventricular ectopic burden", "%"),
    Figure("supraventricular.tachycardias", "Supraventricular tachycardias", "{episodes}"),
    Figure("paced_percent", "Paced beats", "%"),
    Figure("af.burden_percent", "Atrial fibrillation burden", "%"),
    Figure("flutter.burden_percent", "Atrial flutter burden", "%"),
    Figure("af_or_flutter.burden_percent", "AF and flutter burden", "%"),
    Figure("pauses.count", "Pauses", "{episodes}"),
    Figure("pauses.longest_s", "Longest pause", "s"),
    Figure("variability.sdnn_ms", "SDNN", "ms"),
    Figure("intervals.pr_ms", "PR interval", "ms", "8625-6"),
    Figure("intervals.qrs_ms", "QRS duration", "ms", "8633-0"),
    Figure("intervals.qt_ms", "QT interval", "ms", "8634-8"),
    Figure("intervals.qtc_ms", "QTc interval (Fridericia)", "ms", "76634-5"),
)


@dataclass(frozen=True)
class Measurement:
    figure: Figure
    value: float | None
    withheld: str  # why there is no value, if that is known
    is_lower_limit: bool


def main_figures(summary: dict[str, Any]) -> Iterator[Measurement]:
    for figure in _FIGURES:
        group, _, name = figure.path.rpartition(".")
        values = summary[group] if group else summary
        withheld = summary["withheld"].get(figure.path, "")
        yield Measurement(figure, values[name], withheld, bool(values.get("at_least")))


def possible_findings(findings: Findings) -> str:
    """No count includes them, so without these words a zero would read as their denial."""
    counts = Counter(doubt.label for doubt in findings.doubts)
    return "; ".join(label + f" ({n} times)" * (n > 1) for label, n in counts.items())
