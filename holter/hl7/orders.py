"""ORM^O01: new, changed and cancelled orders."""

from collections.abc import Sequence
from itertools import count

from django.utils import timezone

from holter.accounts.models import Site
from holter.audit.trail import Act, record
from holter.hl7.messages import Fault, Message, Refusal, Segment, Value, first_of, part
from holter.hl7.patients import known_patient, patient_of_order
from holter.orders.matching import match_studies
from holter.orders.models import Order
from holter.orders.queries import order_with_accession

_NEW, _CHANGED, _CANCELLED = {"NW"}, {"XO", "XX"}, {"CA", "OC", "DC"}  # HL7's table 0119
_URGENT = {"S", "A"}  # stat, and as soon as possible
_LONGEST_NUMBER = 100
_LONGEST_TEXT = 200
_OTHER_PATIENT = "That order is another patient's. Cancel it, and send a new one."


def apply_orders(site: Site, message: Message) -> None:
    if not (groups := list(message.groups("ORC"))):
        raise Refusal(Fault.SEGMENT, "An order needs an ORC segment.")
    if len(list(message.groups("PID"))) > 1:
        raise Refusal(Fault.SEGMENT, "An order has one PID segment.")
    for group in groups:
        control = group[0].text(1).upper()
        if control not in _NEW | _CHANGED | _CANCELLED:
            raise Refusal(Fault.TABLE_VALUE, "ORC-1 must be NW, XO, XX, CA, OC or DC.")
        order = _known_order(site, group)
        if order is None and control not in _NEW:
            raise Refusal(Fault.UNKNOWN_KEY, "Holter has no order with that number.")
        if order and control in _CANCELLED:
            _cancel(site, order, message.first("PID"))
        else:
            _place(site, order or Order(), message, group)


def _known_order(site: Site, group: Sequence[Segment]) -> Order | None:
    if placer_number := part(_number(group, 2)):
        return Order.objects.filter(patient__site=site, placer_number=placer_number).last()
    return order_with_accession(site, part(_number(group, 3)))


def _cancel(site: Site, order: Order, pid: Segment) -> None:
    """A study that is already on it stays, and its result is still sent."""
    if pid.fields and known_patient(site, pid, 3) != order.patient:
        raise Refusal(Fault.DUPLICATE_KEY, "That order is not of the patient in PID-3.")
    if not order.cancelled_at:
        order.cancelled_at = timezone.now()
        order.save(update_fields=["cancelled_at"])
        record(None, Act.EDIT, patient=order.patient, detail=f"Cancelled order {order.pk} (HL7)")


def _place(site: Site, order: Order, message: Message, group: Sequence[Segment]) -> None:
    """A new order with a known number counts as a change, so sending it again makes no second."""
    is_new = order.pk is None
    if order.cancelled_at:
        raise Refusal(Fault.DUPLICATE_KEY, "That order was cancelled. Give a new one a new number.")
    if is_new and not first_of(group, "OBR").fields:
        raise Refusal(Fault.SEGMENT, "A new order needs an OBR segment after its ORC.")
    patient = patient_of_order(site, message.first("PID"))
    if not is_new and order.patient_id != patient.pk:
        raise Refusal(Fault.DUPLICATE_KEY, _OTHER_PATIENT)
    order.patient = patient
    order.placer_number = order.placer_number or part(_number(group, 2))
    if not order.placer_number:
        raise Refusal(Fault.MISSING, "OBR-2 and ORC-2 hold no placer's number.")
    _set_accession(site, order, part(_number(group, 3)))
    _set_details(order, message, group)
    order.save()
    if not order.accession:
        order.accession = _unused_accession(site, order)
        order.save(update_fields=["accession"])
    match_studies(Order.objects.filter(pk=order.pk))
    did = "Added" if is_new else "Changed"
    record(None, Act.EDIT, patient=patient, detail=f"{did} order {order.pk} (HL7)")


def _set_accession(site: Site, order: Order, accession: str) -> None:
    if not accession or accession == order.accession:
        return
    if order.study_id:
        raise Refusal(Fault.DUPLICATE_KEY, "That order has its recording, so OBR-3 cannot change.")
    if order_with_accession(site, accession) not in (None, order):
        raise Refusal(Fault.DUPLICATE_KEY, "Another order has the accession number in OBR-3.")
    order.accession = accession


def _unused_accession(site: Site, order: Order) -> str:
    candidates = (f"H{number:07}" for number in count(order.pk))
    return next(
        accession
        for accession in candidates
        if not order_with_accession(site, accession)
        and not site.studies.filter(accession=accession).exists()
    )


def _set_details(order: Order, message: Message, group: Sequence[Segment]) -> None:
    """What a change leaves empty stays as it was."""
    orc, obr, tq1 = group[0], first_of(group, "OBR"), first_of(group, "TQ1")
    provider = obr.value(16) if any(map(any, obr.value(16))) else orc.value(12)
    repeated = {
        "OBR-2": _number(group, 2),
        "OBR-3": _number(group, 3),
        "OBR-4": obr.value(4),
        "OBR-16": provider,
        **{f"MSH-{number}": message.header.value(number) for number in (3, 4, 11)},
        **{f"PV1-{number}": message.first("PV1").value(number) for number in (2, 19)},
    }
    order.hl7_fields |= {place: value for place, value in repeated.items() if any(map(any, value))}
    if procedure := obr.text(4, 2) or obr.text(4):
        order.procedure = procedure[:_LONGEST_TEXT]
    referrer = " ".join(filter(None, (part(provider, n) for n in (6, 3, 4, 2)))) or part(provider)
    if referrer or obr.is_null(16):
        order.referrer = referrer[:_LONGEST_TEXT]
    if (indication := _indication(group)) or obr.is_null(31):
        order.indication = indication
    if priority := tq1.text(9) or obr.text(27, 6) or orc.text(7, 6) or obr.text(5):
        order.urgent = priority.upper() in _URGENT
    start = tq1.moment(7) or obr.moment(27, 4) or orc.moment(7, 4) or obr.moment(36)
    order.scheduled_at = start or obr.moment(6) or order.scheduled_at


def _indication(group: Sequence[Segment]) -> str:
    """The reasons for the study, the clinical information, the diagnoses and the notes."""
    obr = first_of(group, "OBR")
    lines = [part(each, 2) or part(each) for each in obr.repeats(31)] + [obr.text(13)]
    for segment in group:
        if segment.name == "DG1":
            lines.append(segment.text(3, 2) or segment.text(4) or segment.text(3))
        elif segment.name == "NTE":
            lines += map(part, segment.repeats(3))
    return "\n".join(dict.fromkeys(filter(None, lines)))


def _number(group: Sequence[Segment], field: int) -> Value:
    """The placer's (2) or the filler's (3), which OBR and ORC both may give."""
    given = [each.value(field) for each in (first_of(group, "OBR"), group[0]) if each.text(field)]
    if len(set(map(part, given))) > 1:
        raise Refusal(Fault.DATA_TYPE, f"OBR-{field} and ORC-{field} differ.")
    if given and len(part(given[0])) > _LONGEST_NUMBER:
        raise Refusal(Fault.DATA_TYPE, f"OBR-{field} has over {_LONGEST_NUMBER} characters.")
    return given[0] if given else []
