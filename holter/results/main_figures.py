"""The figures that go to another system, by HL7 v2 or by FHIR."""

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


def main_figures(summary: dict[str, Any]) -> Iterator[tuple[Figure, float | None]]:
    """None where it was not measured."""
    for figure in _FIGURES:
        value: Any = summary
        for name in figure.path.split("."):
            value = value[name]
        yield figure, value


def possible_findings(findings: Findings) -> str:
    return ""
