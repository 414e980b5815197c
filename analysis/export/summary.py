"""The findings as JSON. What could not be measured is null, never zero."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from analysis.export.tables import episode_rows, interval_rows, period_rows
from analysis.findings import Findings
from analysis.findings.periods import burden_percents, days
from analysis.findings.record import NO_CLASSES, NO_ECG
from analysis.formats.recording import SourceFile
from analysis.kinds import Kind
from analysis.measures.af_burden import AfBurden
from analysis.measures.conduction import Spread
from analysis.measures.heart_rate import HeartRate
from analysis.reading.beats import BeatClass
from analysis.rhythm.doubts import is_confirmed
from analysis.rhythm.ectopy import Ectopy

FORMAT_VERSION = 1
Json = dict[str, Any]
_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
_MORPHOLOGY = ("shapes", "commonest_percent", "coupling_ms")


def findings_json(findings: Findings) -> Json:
    """Plain values only, with no NaN."""
    triage, morphology, af_rate = findings.triage, findings.morphology, findings.af_rate
    whole = {
        "format_version": FORMAT_VERSION,
        "software": f"holter {version('holter')}",
        "model": findings.model or None,
        "source": _source(findings.header.source),
        "start": findings.clock.start_iso,
        "duration_s": findings.duration_s,
        "analysable_s": findings.analysable_s,
        "sample_rate_hz": None,  # set below, unrounded
        "leads": [lead.name for lead in findings.header.leads],
        "age_months": findings.age and findings.age.months,
        "triage": {"colour": triage.colour.value, "reasons": triage.reasons},
        "conclusion": findings.conclusion,
        "warnings": findings.warnings,
        "beats": _beats(findings),
        "heart_rate": _heart_rate(findings.heart_rate),
        "ventricular": _ectopy(findings, findings.ventricular, Kind.VT),
        "morphology": {name: getattr(morphology, name) for name in _MORPHOLOGY},
        "supraventricular": _ectopy(findings, findings.supraventricular, Kind.SVT),
        "paced_percent": findings.paced_percent,
        "pauses": _pauses(findings),
        **{kind.value: _burden(burden) for kind, burden in findings.burdens.items()},
        "af_or_flutter": _burden(findings.af_or_flutter),
        "af_rate": {
            "fast_percent": af_rate and af_rate.fast_percent,
            "band_percents": af_rate and af_rate.band_percents,
        },
        "rhythms": {name.value: spans.total_s for name, spans in findings.rhythms.items()},
        "prevailing_rhythm": findings.prevailing.value if findings.analysable_s else None,
        "rhythm_heart_rate": {
            name.value: _heart_rate(rate)
            for name, rate in findings.rhythm_rates.items()
            if rate.mean_bpm
        },
        "p_waves": None if findings.p_wave_s is None else len(findings.p_wave_s),
        "variability": _marker(findings.variability),
        "turbulence": _marker(findings.turbulence),
        "deceleration": _marker(findings.deceleration),
        "intervals": _intervals(findings),
        "interval_counts": {
            name.removesuffix("_ms"): spread.count if spread else 0
            for name in _INTERVALS
            for spread in [
                getattr(findings.conduction, name) or findings.conduction.disputed.get(name)
            ]
        },
        "episode_counts": {kind.value: findings.count(kind) for kind in Kind},
        "episodes": episode_rows(findings),
        "doubtful": [
            asdict(doubt) | {"cause": doubt.cause.value, "kind": doubt.kind.value}
            for doubt in findings.doubts
        ],
        "live_alerts": [
            asdict(alert) | {"confirmed": is_confirmed(alert, findings.episodes)}
            for alert in findings.header.alerts
        ],
        "unusable": [{"start_s": start, "end_s": end} for start, end in findings.unusable],
        "diary": [
            {"time_s": each.time_s, "text": each.text, "rhythm": each.rhythm, "bpm": each.bpm}
            for each in findings.diary
        ],
        "hourly": period_rows(findings, findings.hours),
        "daily": _daily(findings),
        "trend": period_rows(findings, findings.trend),
        "interval_trend": interval_rows(findings),
        "thresholds": findings.thresholds.as_mapping(),
    }
    plain = _plain(whole)
    withheld = _withheld(findings, plain)
    return dict(plain, sample_rate_hz=float(findings.header.rate_hz), withheld=withheld)


def _withheld(findings: Findings, plain: Json) -> Json:
    """The reason for each null figure that has one, by its path."""
    no_ecg = NO_ECG * (not findings.analysable_s)
    no_classes = NO_CLASSES * (not findings.has_classes)
    by_group = {
        "beats": no_classes,
        "heart_rate": "too few beats in a row",
        "ventricular": no_ecg or no_classes,
        "supraventricular": no_ecg or no_classes,
        "morphology": no_classes or findings.morphology.withheld,
        "pauses": no_ecg,
        **{name: plain[name]["withheld"] for name in ("af", "flutter", "af_or_flutter")},
        **{name: plain[name]["withheld"] for name in ("turbulence", "deceleration")},
        "variability": findings.variability.withheld or "too little sinus rhythm",
    }
    reasons = {
        f"{group}.{name}": why
        for group, why in by_group.items()
        for name, value in plain[group].items()
        if value is None and name != "withheld"
    }
    reasons |= {f"intervals.{name}": findings.conduction.withheld(name) for name in _INTERVALS}
    if plain["intervals"]["st_mv"] is None:
        is_calibrated = any(lead.calibrated for lead in findings.header.leads)
        reasons["intervals.st_mv"] = "no clear median beat" if is_calibrated else "uncalibrated"
    reasons |= {f"episode_counts.{kind}": findings.withheld(kind) for kind in Kind}
    return {path: no_ecg or why for path, why in reasons.items() if why}


def _beats(findings: Findings) -> Json:
    unclassed = (BeatClass.N, BeatClass.Q)
    return {"total": len(findings.beats)} | {
        label.public_name: count if findings.has_classes or label in unclassed else None
        for label, count in findings.counts.items()
    }


def _daily(findings: Findings) -> list[Json]:
    rows = days(findings)
    columns = {"start_s": rows.start_s, "analysable_s": rows.analysable_s}
    columns |= burden_percents(findings, rows)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _source(files: Sequence[SourceFile]) -> Json:
    """The other files are those that a header names, or the annotations that gave the beats."""
    named = [{"file": each.name, "sha256": each.sha256} for each in files]
    return (named[0] if named else {"file": None, "sha256": None}) | {"other_files": named[1:]}


def _burden(burden: AfBurden) -> Json:
    return _unless(bool(burden.withheld), asdict(burden)) | {"withheld": burden.withheld or None}


def _heart_rate(rate: HeartRate) -> Json:
    return {
        "mean_bpm": rate.mean_bpm,
        "min_bpm": rate.min_bpm,
        "max_bpm": rate.max_bpm,
        "min_time_s": rate.slowest and rate.slowest.time_s,
        "max_time_s": rate.fastest and rate.fastest.time_s,
    }


def _ectopy(findings: Findings, ectopy: Ectopy, fast: Kind) -> Json:
    names = ["total", "singles", "couplets", "runs", "run_beats", "burden_percent"]
    longest, fastest = findings.longest(fast), findings.fastest(fast)
    figures = {name: getattr(ectopy, name) for name in names} | {
        "tachycardias": len(findings.of_kind(fast)),
        "sustained": len(findings.lasting(fast, findings.thresholds.sustained_s)),
        "longest_beats": longest and longest.beats,
        "fastest_bpm": fastest and fastest.mean_bpm,
    }
    return _unless(not findings.shows_ectopy, figures)


def _pauses(findings: Findings) -> Json:
    longest = findings.longest(Kind.PAUSE)
    figures = {
        "count": len(findings.of_kind(Kind.PAUSE)),
        "flagged": len(findings.lasting(Kind.PAUSE, findings.thresholds.flagged_pause_s)),
        "longest_s": longest and longest.duration_s,
    }
    return _unless(not findings.analysable_s, figures)


def _intervals(findings: Findings) -> Json:
    def median(spread: Spread | None) -> float | None:
        return spread.median if spread else None

    conduction = findings.conduction
    st_mv = [median(spread) for spread in conduction.st_mv]
    return {name: median(getattr(conduction, name)) for name in _INTERVALS} | {
        "st_mv": st_mv if any(conduction.st_mv) else None,
    }


def _marker(measured: Any) -> Json:
    return asdict(measured) | {"withheld": measured.withheld or None}


def _unless(unmeasured: bool, figures: Json) -> Json:
    return dict.fromkeys(figures) if unmeasured else figures


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float | np.floating):
        return round(float(value), 4) if math.isfinite(value) else None
    return value
