"""A study's findings as an HL7 FHIR R4 DiagnosticReport."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from analysis.findings import Findings
from analysis.findings.conclusion import longest_text
from analysis.findings.phrases import capitalised
from analysis.formats.wording import without_controls
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.rhythm.episode import Episode
from holter.hl7.messages import part
from holter.hl7.patients import identity_of
from holter.orders.models import Order
from holter.orders.queries import order_of
from holter.results.findings import reviewed
from holter.results.main_figures import HOLTER_STUDY_LOINC, Figure, main_figures, possible_findings
from holter.results.revision import revision_of
from holter.results.summary import reviewed_json
from holter.review.models import Report
from holter.studies.models import Patient, ReviewStatus, Study

Json = dict[str, Any]

LOINC = "http://loinc.org"
UCUM = "http://unitsofmeasure.org"
FINDINGS = "urn:holter:findings"  # its codes are paths into the findings' JSON
_SECTIONS = "http://terminology.hl7.org/CodeSystem/v2-0074"
_ABSENCES = "http://terminology.hl7.org/CodeSystem/data-absent-reason"
_SECURITY_LABELS = "http://terminology.hl7.org/CodeSystem/v3-ActReason"
_IDENTIFIER_TYPES = "http://terminology.hl7.org/CodeSystem/v2-0203"
_PATIENT = {"reference": "#patient"}


def diagnostic_report(study: Study, pdf_url: str, pdf: bytes | None = None) -> Json:
    """With `pdf`, the report holds the document as well as its address."""
    revision = revision_of(study)
    result, signed = reviewed(revision), revision.signed
    findings, summary = result.findings, reviewed_json(result)
    status = _status(study, signed)
    shared = {
        "status": status,
        "subject": _PATIENT,
        "effectivePeriod": _period(findings.header.start, findings.duration_s),
    }
    if revision.may_differ_from_signed:  # whose colour, as it was signed, the study's row keeps
        colour = study.get_triage_display().lower()
        summary["triage"] = {"colour": colour, "reasons": [study.triage_reason]}
    found = [*_words(summary), *_figures(summary), *_rhythms(findings), *_episodes(findings)]
    observations = [each | shared for each in found]
    order = order_of(study)
    attachment = {"contentType": "application/pdf", "url": pdf_url}
    report = {
        "resourceType": "DiagnosticReport",
        "id": str(study.key),
        "meta": study.synthetic and {"security": [{"system": _SECURITY_LABELS, "code": "HTEST"}]},
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": study.key.urn}, _accession(study)],
        "contained": [_patient(study.patient), order and _order(order, study), *observations],
        "basedOn": order and [{"reference": "#order"}],
        "category": [{"coding": [{"system": _SECTIONS, "code": "EC"}]}],
        "code": {"coding": [{"system": LOINC, "code": HOLTER_STUDY_LOINC}], "text": "Holter ECG"},
        **shared,
        "issued": _instant(signed.signed_at if signed else study.finished_at),
        "performer": [{"display": study.site.name}],
        "resultsInterpreter": signed and [{"display": signed.signer_name}],
        "result": [{"reference": f"#{each['id']}"} for each in observations],
        "conclusion": result.conclusion.text,
        "presentedForm": [attachment | {"data": pdf and b64encode(pdf).decode()}],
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
        "identifier": [
            {
                "system": _patient_id_system(patient),
                "value": patient.identifier,
                "assigner": {"display": patient.site.name},
            }
        ],
        "name": [{"text": patient.name}],
        "gender": {"F": "female", "M": "male"}.get(patient.sex),
        "birthDate": patient.birth_date and patient.birth_date.isoformat(),
    }


def _patient_id_system(patient: Patient) -> str:
    """The site's; else the OID of the authority that HL7 named; else one of this server's own."""
    identity = identity_of(patient)
    authority = identity.identifier if identity else []
    oid = f"urn:oid:{part(authority, 4, 2)}" if part(authority, 4, 3) == "ISO" else ""
    return patient.site.patient_id_system or oid or f"urn:holter:site:{patient.site_id}:patient"


def _accession(study: Study) -> Json | None:
    system = study.site.accession_system or f"urn:holter:site:{study.site_id}:accession"
    return _identifier("ACSN", study.accession) | {"system": system} if study.accession else None


def _order(order: Order, study: Study) -> Json:
    is_done = study.review_status == ReviewStatus.SIGNED
    return {
        "resourceType": "ServiceRequest",
        "id": "order",
        "identifier": [_identifier("PLAC", order.placer_number), _accession(study)],
        "status": "revoked" if order.cancelled_at else "completed" if is_done else "active",
        "intent": "order",
        "priority": "urgent" if order.urgent else "routine",
        "code": {"text": order.procedure},
        "subject": _PATIENT,
        "occurrenceDateTime": _instant(order.scheduled_at),
        "requester": {"display": order.referrer},
        "reasonCode": [{"text": order.indication}],
    }


def _identifier(kind: str, value: str) -> Json:
    return {"type": {"coding": [{"system": _IDENTIFIER_TYPES, "code": kind}]}, "value": value}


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
    for each in main_figures(summary):
        value = _quantity(each.value, each.figure.unit, each.withheld)
        if each.is_lower_limit and each.value is not None:
            value["valueQuantity"]["comparator"] = ">="
        if each.figure.path.removeprefix("intervals.") in corrected:
            value["method"] = {"text": "Measured by the reviewer"}
        yield _observation(each.figure, value)


def _rhythms(findings: Findings) -> Iterator[Json]:
    for rhythm, spans in findings.rhythms.items():
        if len(spans):
            figure = Figure(f"rhythms.{rhythm}", f"{capitalised(rhythm.words)}, time", "s")
            yield _observation(figure, _quantity(spans.total_s, "s"))


def _episodes(findings: Findings) -> Iterator[Json]:
    """For each kind a count, with one of each subtype, and the longest in words."""
    if possible := possible_findings(findings):
        yield _text("doubtful", "Possible, not confirmed", possible)
    for kind in Kind:
        longest, doubts = longest_text(findings, kind), len(findings.possible(kind))
        notes = [longest and f"Longest: {longest}", doubts and f"Possible, not counted: {doubts}"]
        found = findings.of_kind(kind)
        more = {
            "note": [{"text": note} for note in notes if note],
            "component": [_subtype_count(kind, subtype, found) for subtype in kind.record.subtypes],
        }
        figure = Figure(f"episodes.{kind}", f"{kind.label}, episodes", "{episodes}")
        count = _quantity(findings.count(kind), figure.unit, findings.withheld(kind))
        yield _observation(figure, count | more)


def _subtype_count(kind: Kind, subtype: Subtype, episodes: list[Episode]) -> Json | None:
    count = sum(each.subtype is subtype for each in episodes)
    coding = {"system": FINDINGS, "code": f"episodes.{kind}.{subtype}"}
    code = {"coding": [coding], "text": f"{kind.label} ({subtype.words})"}
    return {"code": code, **_quantity(count, "{episodes}")} if count else None


def _text(path: str, label: str, text: str, notes: Sequence[str] = ()) -> Json:
    value = {"valueString": text, "note": [{"text": note} for note in notes]}
    return _observation(Figure(path, label, ""), value)


def _observation(figure: Figure, value: Json) -> Json:
    codings = [{"system": LOINC, "code": figure.loinc}] if figure.loinc else []
    codings.append({"system": FINDINGS, "code": figure.path})
    return {
        "resourceType": "Observation",
        "id": figure.path.replace("_", "-"),
        "code": {"coding": codings, "text": figure.label},
        **value,
    }


def _quantity(value: float | None, ucum: str, withheld: str = "") -> Json:
    """To as many places as the findings' JSON has."""
    if value is None:
        unknown = {"system": _ABSENCES, "code": "unknown"}
        return {"dataAbsentReason": {"coding": [unknown], "text": withheld}}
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
    return without_controls(value).strip() if isinstance(value, str) else value


def _is_blank(value: Any) -> bool:
    return value is None or value is False or value in ("", [], {})
