"""A study's findings as an HL7 FHIR R4 DiagnosticReport."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from analysis.findings import Findings
from analysis.findings.phrases import capitalised, described
from analysis.kinds import Kind
from analysis.rhythm.episode import Episode
from analysis.rhythm_names import Subtype
from holter.results.findings import reviewed
from holter.results.revision import revision_of
from holter.results.summary import reviewed_json
from holter.review.models import Report
from holter.studies.models import Patient, Study

Json = dict[str, Any]

LOINC = "http://loinc.org"
UCUM = "http://unitsofmeasure.org"
FINDINGS = "urn:holter:findings"  # its codes are paths into the findings' JSON
_SECTIONS = "http://terminology.hl7.org/CodeSystem/v2-0074"
_ABSENCES = "http://terminology.hl7.org/CodeSystem/data-absent-reason"
_SECURITY_LABELS = "http://terminology.hl7.org/CodeSystem/v3-ActReason"
_PATIENT = {"reference": "#patient"}


@dataclass(frozen=True)
class _Figure:
    path: str
    label: str
    unit: str  # in UCUM
    loinc: str = ""


_FIGURES = (
    _Figure("duration_s", "Recorded time", "s"),
    _Figure("analysable_s", "Analysable time", "s"),
    _Figure("beats.total", "Beats", "{beats}"),
    _Figure("heart_rate.mean_bpm", "Mean heart rate", "/min"),
    _Figure("heart_rate.min_bpm", "Minimum heart rate", "/min"),
    _Figure("heart_rate.max_bpm", "Maximum heart rate", "/min"),
    _Figure("ventricular.total", "Ventricular ectopic beats", "{beats}"),
    _Figure("ventricular.burden_percent", "Ventricular ectopic burden", "%"),
    _Figure("ventricular.tachycardias", "Ventricular tachycardias", "{episodes}"),
    _Figure("supraventricular.total", "Supraventricular ectopic beats", "{beats}"),
    _Figure("supraventricular.burden_percent", "Supraventricular ectopic burden", "%"),
    _Figure("supraventricular.tachycardias", "Supraventricular tachycardias", "{episodes}"),
    _Figure("paced_percent", "Paced beats", "%"),
    _Figure("af.burden_percent", "Atrial fibrillation burden", "%"),
    _Figure("pauses.count", "Pauses", "{episodes}"),
    _Figure("pauses.longest_s", "Longest pause", "s"),
    _Figure("variability.sdnn_ms", "SDNN", "ms"),
    _Figure("intervals.pr_ms", "PR interval", "ms", "8625-6"),
    _Figure("intervals.qrs_ms", "QRS duration", "ms", "8633-0"),
    _Figure("intervals.qt_ms", "QT interval", "ms", "8634-8"),
    _Figure("intervals.qtc_ms", "QTc interval (Fridericia)", "ms", "76634-5"),
)


def diagnostic_report(study: Study, pdf_url: str) -> Json:
    revision = revision_of(study)
    result, signed = reviewed(revision), revision.signed
    findings, summary = result.findings, reviewed_json(result)
    status = _status(study, signed)
    shared = {
        "status": status,
        "subject": _PATIENT,
        "effectivePeriod": _period(findings.header.start, findings.duration_s),
    }
    if revision.signed_by_other_release:  # whose colour, as it was signed, the study's row keeps
        colour = study.get_triage_display().lower()
        summary["triage"] = {"colour": colour, "reasons": [study.triage_reason]}
    found = [*_words(summary), *_figures(summary), *_rhythms(findings), *_episodes(findings)]
    observations = [each | shared for each in found]
    report = {
        "resourceType": "DiagnosticReport",
        "id": str(study.key),
        "meta": study.synthetic and {"security": [{"system": _SECURITY_LABELS, "code": "HTEST"}]},
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": study.key.urn}],
        "contained": [_patient(study.patient), *observations],
        "category": [{"coding": [{"system": _SECTIONS, "code": "EC"}]}],
        "code": {"coding": [{"system": LOINC, "code": "18754-2"}], "text": "Holter ECG"},
        **shared,
        "issued": _instant(signed.signed_at if signed else study.finished_at),
        "performer": [{"display": study.site.name}],
        "resultsInterpreter": signed and [{"display": signed.signer_name}],
        "result": [{"reference": f"#{each['id']}"} for each in observations],
        "conclusion": result.conclusion.text,
        "presentedForm": [{"contentType": "application/pdf", "url": pdf_url}],
    }
    return dict(_without_blanks(report))


def _status(study: Study, signed: Report | None) -> str:
    """Figures from an analysis that came after the signature are not the signed ones."""
    if signed is None or signed.run != study.run:
        return "preliminary"
    return "final" if signed.version == 1 else "amended"


def _patient(patient: Patient) -> Json:
    return {
        "resourceType": "Patient",
        "id": "patient",
        "identifier": [{"value": patient.identifier, "assigner": {"display": patient.site.name}}],
        "name": [{"text": patient.name}],
        "gender": {"F": "female", "M": "male"}.get(patient.sex),
        "birthDate": patient.birth_date and patient.birth_date.isoformat(),
    }


def _words(summary: Json) -> Iterator[Json]:
    review, triage = summary.get("review", {}), summary["triage"]
    notes = [*triage["reasons"], *summary["warnings"]]
    yield _text("triage.colour", "Triage colour", triage["colour"], notes)
    if software := review.get("software_triage"):
        label = "Software's triage colour, which the physician replaced"
        yield _text("review.software_triage.colour", label, software["colour"], software["reasons"])
    for at, added in enumerate(review.get("added_findings", [])):
        observation = _text("review.added_findings", "Finding added by the reviewer", added["text"])
        yield observation | {"id": f"added-finding-{at + 1}"}


def _figures(summary: Json) -> Iterator[Json]:
    corrected = summary.get("review", {}).get("software_intervals", {})
    for figure in _FIGURES:
        value: Any = summary
        for name in figure.path.split("."):
            value = value[name]
        method = {"text": "Measured by the reviewer"} if name in corrected else None
        yield _observation(figure, _quantity(value, figure.unit) | {"method": method})


def _rhythms(findings: Findings) -> Iterator[Json]:
    burdens = {"flutter": findings.flutter, "af_or_flutter": findings.af_or_flutter}
    labels = {"flutter": "Atrial flutter burden", "af_or_flutter": "AF and flutter burden"}
    for name, burden in burdens.items():
        figure = _Figure(f"{name}.burden_percent", labels[name], "%")
        yield _observation(figure, _quantity(burden.burden_percent, "%"))
    for rhythm, spans in findings.rhythms.items():
        if len(spans):
            figure = _Figure(f"rhythms.{rhythm}", f"{capitalised(rhythm.words)}, time", "s")
            yield _observation(figure, _quantity(spans.total_s, "s"))


def _episodes(findings: Findings) -> Iterator[Json]:
    """For each kind a count, with one of each subtype, and the longest in words."""
    for kind in Kind:
        found, record = findings.of_kind(kind), kind.record
        needs_p_waves = (record.shows_p_waves and record.has_beats) or kind is Kind.FLUTTER
        is_unknown = not findings.analysable_s or (needs_p_waves and findings.p_wave_s is None)
        is_unknown |= kind.is_run and not findings.shows_ectopy
        count = None if is_unknown and not found else len(found)
        longest = findings.longest(kind)
        more = {
            "note": longest and [{"text": f"Longest: {described(longest)}"}],
            "component": [_subtype_count(kind, subtype, found) for subtype in record.subtypes],
        }
        figure = _Figure(f"episodes.{kind}", f"{kind.label}, episodes", "{episodes}")
        yield _observation(figure, _quantity(count, figure.unit) | more)


def _subtype_count(kind: Kind, subtype: Subtype, episodes: list[Episode]) -> Json | None:
    count = sum(each.subtype is subtype for each in episodes)
    coding = {"system": FINDINGS, "code": f"episodes.{kind}.{subtype}"}
    code = {"coding": [coding], "text": f"{kind.label} ({subtype.words})"}
    return {"code": code, **_quantity(count, "{episodes}")} if count else None


def _text(path: str, label: str, text: str, notes: Sequence[str] = ()) -> Json:
    value = {"valueString": text, "note": [{"text": note} for note in notes]}
    return _observation(_Figure(path, label, ""), value)


def _observation(figure: _Figure, value: Json) -> Json:
    codings = [{"system": LOINC, "code": figure.loinc}] if figure.loinc else []
    codings.append({"system": FINDINGS, "code": figure.path})
    return {
        "resourceType": "Observation",
        "id": figure.path.replace("_", "-"),
        "code": {"coding": codings, "text": figure.label},
        **value,
    }


def _quantity(value: float | None, ucum: str) -> Json:
    """To as many places as the findings' JSON has."""
    if value is None:
        return {"dataAbsentReason": {"coding": [{"system": _ABSENCES, "code": "unknown"}]}}
    unit = {"unit": ucum.strip("{}"), "system": UCUM, "code": ucum}
    return {"valueQuantity": {"value": round(value, 4), **unit}}


def _period(start: datetime | None, duration_s: float) -> Json | None:
    if start is None:
        return None
    # Added in UTC, since wall-clock arithmetic is an hour out across a daylight-saving change.
    end = start.astimezone(UTC) + timedelta(seconds=duration_s)
    return {"start": _instant(start), "end": _instant(end)}


def _instant(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat(timespec="seconds") if moment else None


def _without_blanks(value: Any) -> Any:
    """FHIR allows no null, and no empty string, list or object. Zero is a value."""
    if isinstance(value, dict):
        kept = {name: _without_blanks(each) for name, each in value.items()}
        return {name: each for name, each in kept.items() if not _is_blank(each)}
    if isinstance(value, list):
        return [each for each in map(_without_blanks, value) if not _is_blank(each)]
    return value.strip() if isinstance(value, str) else value


def _is_blank(value: Any) -> bool:
    return value is None or value is False or value in ("", [], {})
