"""A signed report as an ORU^R01."""

import uuid
from base64 import b64encode
from collections.abc import Iterator
from datetime import UTC, timedelta

from django.conf import settings

from analysis.edits.reviewed import Reviewed
from holter.hl7.configuration import UTF_8
from holter.hl7.messages import Value, components, part, timestamp, write_segment
from holter.hl7.patients import pid_segment
from holter.orders.queries import order_of
from holter.outbox.models import Channel, Delivery
from holter.results.main_figures import (
    HOLTER_STUDY_LOINC,
    Figure,
    Measurement,
    main_figures,
    possible_findings,
)
from holter.results.summary import reviewed_json
from holter.review.models import Report

_OWN_CODES = "99HOLTER"  # a local coding system, whose codes are paths into the findings' JSON
_HOLTER_STUDY = components(HOLTER_STUDY_LOINC, "Ambulatory cardiac rhythm monitor study", "LN")
_ABNORMAL_FLAGS = {"red": "AA", "yellow": "A"}

Fields = dict[int, str | Value]


def queue_result(report: Report, result: Reviewed) -> None:
    """In the signature's transaction. The message is worded now, so it is what was signed."""
    if settings.HL7_RECEIVER and not report.study.synthetic:
        key = uuid.uuid4()
        content = {"message": _message(report, result, control_id(key))}
        Delivery.objects.create(key=key, channel=Channel.HL7, report=report, content=content)


def control_id(key: uuid.UUID) -> str:
    return key.hex[-20:]  # MSH-10 holds no more


def with_pdf(message: str, report: Report, pdf: bytes) -> str:
    document = components("HOLTER", "AP", "PDF", "Base64", b64encode(pdf).decode())
    fields: Fields = {2: "ED", 3: _HOLTER_STUDY, 5: document}
    return message + _obx(message.count("\rOBX|") + 1, fields, report)


def _message(report: Report, result: Reviewed, message_id: str) -> str:
    study = report.study
    order = order_of(study)
    ordered: dict[str, Value] = order.hl7_fields if order else {}
    accession = order.accession if order else study.accession or study.key.hex[:16].upper()
    filler = ordered.get("OBR-3", [])
    numbers: Fields = {
        2: ordered.get("OBR-2", ""),
        3: filler if part(filler) == accession else accession,
    }
    start = result.findings.header.start
    end = start and start.astimezone(UTC) + timedelta(seconds=result.findings.duration_s)
    msh: Fields = {
        3: "HOLTER",
        4: study.site.facility,
        5: ordered.get("MSH-3", ""),
        6: ordered.get("MSH-4", ""),
        7: timestamp(report.signed_at),
        9: components("ORU", "R01", "ORU_R01"),
        10: message_id,
        11: ordered.get("MSH-11", "P"),
        12: "2.5.1",
        18: UTF_8,
    }
    obr: Fields = {
        1: "1",
        **numbers,
        4: ordered.get("OBR-4", _HOLTER_STUDY),
        7: timestamp(start),
        8: timestamp(end),
        16: ordered.get("OBR-16", ""),
        22: timestamp(report.signed_at),
        24: "EC",
        25: _status(report),
        32: [["", report.signer_name]],
    }
    segments = [write_segment("MSH", msh), pid_segment(study.patient)]
    if visit := ordered.get("PV1-19"):
        segments.append(write_segment("PV1", {1: "1", 2: ordered.get("PV1-2", "U"), 19: visit}))
    segments += [write_segment("ORC", {1: "RE", **numbers, 5: "CM"}), write_segment("OBR", obr)]
    if report.version > 1:
        note = f"Version {report.version}, which replaces the last. {report.amendment_reason}"
        segments.append(write_segment("NTE", {1: "1", 3: note}))
    observations = enumerate(_observations(report, result), start=1)
    return "".join([*segments, *(_obx(number, each, report) for number, each in observations)])


def _observations(report: Report, result: Reviewed) -> Iterator[Fields]:
    """Always the same ones, so that a correction replaces every value of the version before."""
    summary = reviewed_json(result)
    colour = _text("ST", "triage.colour", "Triage colour", report.triage)
    yield colour | {8: _ABNORMAL_FLAGS.get(report.triage, "")}
    yield _text("FT", "triage.reasons", "Reason for the colour", report.triage_reason)
    yield _text("FT", "conclusion", "Conclusion", report.conclusion)
    yield _text("FT", "doubtful", "Possible, not confirmed", possible_findings(result.findings))
    yield _text("FT", "warnings", "Warnings", "\n".join(summary["warnings"]))
    yield from map(_number, main_figures(summary))


def _number(measured: Measurement) -> Fields:
    figure = measured.figure
    unit = components(figure.unit, figure.unit.strip("{}"), "UCUM")
    fields: Fields = {2: "NM", 3: _code(figure), 6: unit}
    if measured.value is None:
        return fields | {11: "X"}
    number = f"{measured.value:.4f}".rstrip("0").rstrip(".")
    if measured.is_lower_limit:
        return fields | {2: "SN", 5: components(">=", number)}
    return fields | {5: number}


def _text(kind: str, path: str, label: str, text: str) -> Fields:
    return {2: kind, 3: components(path, label, _OWN_CODES), 5: text or "None"}


def _code(figure: Figure) -> Value:
    loinc = (figure.loinc, figure.label, "LN") if figure.loinc else ()
    return components(figure.path, figure.label, _OWN_CODES, *loinc)


def _obx(number: int, fields: Fields, report: Report) -> str:
    return write_segment("OBX", {1: str(number), 11: _status(report)} | fields)


def _status(report: Report) -> str:
    """Final, or a correction."""
    return "F" if report.version == 1 else "C"
