"""The few figures by which a study is listed, and compared with the patient's others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from analysis.findings.record import Findings
from analysis.kinds import Kind


@dataclass(frozen=True)
class Headline:
    """Plain values, so that `dataclasses.asdict` gives JSON."""

    duration_s: float | None = None
    analysable_s: float | None = None
    beats: int | None = None
    mean_bpm: float | None = None
    min_bpm: float | None = None
    max_bpm: float | None = None
    v_percent: float | None = None
    s_percent: float | None = None
    vt_runs: int | None = None
    af_percent: float | None = None
    pauses: int | None = None
    longest_pause_s: float | None = None
    sdnn_ms: float | None = None
    qtc_ms: float | None = None
    triage: str = ""
    flutter_percent: float | None = None

    @classmethod
    def of(cls, findings: Findings) -> Headline:
        pause, qtc = findings.longest(Kind.PAUSE), findings.conduction.qtc_ms
        ectopy = findings.shows_ectopy
        return cls(
            duration_s=findings.duration_s,
            analysable_s=findings.analysable_s,
            beats=len(findings.beats),
            mean_bpm=findings.heart_rate.mean_bpm,
            min_bpm=findings.heart_rate.min_bpm,
            max_bpm=findings.heart_rate.max_bpm,
            v_percent=findings.ventricular.burden_percent if ectopy else None,
            s_percent=findings.supraventricular.burden_percent if ectopy else None,
            vt_runs=findings.count(Kind.VT),
            af_percent=findings.af.burden_percent,
            pauses=findings.count(Kind.PAUSE),
            longest_pause_s=pause.duration_s if pause else None,
            sdnn_ms=findings.variability.sdnn_ms,
            qtc_ms=qtc.median if qtc else None,
            triage=findings.triage.colour.value,
            flutter_percent=findings.flutter.burden_percent,
        )

    @classmethod
    def from_mapping(cls, stored: Mapping[str, Any]) -> Headline:
        """From what any release stored: unknown figures are dropped, and missing ones are None."""
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})
