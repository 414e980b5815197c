"""The PID segment: finding, making, updating and merging patients, and naming one in a result."""

from dataclasses import replace

from django.db.models import ManyToOneRel

from analysis.formats.identity import disagreements
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site
from holter.audit.trail import Act, record
from holter.hl7.messages import Fault, Refusal, Segment, Value, components, part, write_segment
from holter.hl7.models import Identity
from holter.jobs.queue import queue_refreshes
from holter.orders.matching import match_studies
from holter.studies.identity import details_of
from holter.studies.models import Patient, ReviewStatus, Sex, Status
from holter.studies.validation import birth_date_problem

_LONGEST_IDENTIFIER = 100
_LONGEST_NAME = 200
_FIELD_OF_DETAIL = {"name": 5, "birth_date": 7, "sex": 8}


def patient_of_order(site: Site, pid: Segment) -> Patient:
    """Made if new. An order cannot turn a known ID into another person: that takes an ADT."""
    stated = _details(site, pid)
    patient = known_patient(site, pid, 3) or Patient(site=site, identifier=stated.identifier)
    if differing := disagreements(stated, details_of(patient)):
        raise Refusal(
            Fault.DUPLICATE_KEY,
            f"Holter's patient with the ID in PID-3 has another {' and '.join(differing)}. "
            "Correct the order, or update the patient first (ADT A08).",
        )
    _apply(patient, pid)
    return patient


def update_patient(site: Site, pid: Segment) -> bool:
    """False if Holter has no such patient: it does not collect all those of a hospital."""
    if patient := known_patient(site, pid, 3):
        _require_same_person(patient, pid)
        _apply(patient, pid)
    return patient is not None


def merge_patients(site: Site, pid: Segment, mrg: Segment) -> bool:
    """The patient of MRG-1 becomes that of PID-3. False if Holter has neither."""
    former, surviving = known_patient(site, mrg, 1), known_patient(site, pid, 3)
    if former is None or former == surviving:
        return update_patient(site, pid)
    if surviving is None:
        _require_same_person(former, pid)
        _apply(former, pid)
        return True
    _require_same_person(surviving, pid)
    for study in former.studies.all():
        record(None, Act.EDIT, study, detail=f"Merged into patient {surviving.pk} (HL7)")
    for relation in Patient._meta.related_objects:
        if isinstance(relation, ManyToOneRel) and relation.one_to_many:
            rows = getattr(former, str(relation.get_accessor_name()))
            rows.update(**{relation.field.name: surviving})
    match_studies(surviving.orders.all())
    record(None, Act.DELETE, patient=former, detail=f"Merged into patient {surviving.pk} (HL7)")
    former.is_merged = True
    former.delete()
    _apply(surviving, pid)
    _refresh_unsigned(surviving)
    return True


def known_patient(site: Site, segment: Segment, number: int) -> Patient | None:
    """The one whom that field names."""
    identifier = _identifier(site, segment, number)
    locked = Patient.objects.select_for_update()  # or saving could bring back one just deleted
    patient = locked.filter(site=site, identifier=part(identifier)).first()
    identity = patient and identity_of(patient)
    if identity and len({part(identity.identifier, 4), part(identifier, 4)} - {""}) > 1:
        raise Refusal(
            Fault.DUPLICATE_KEY,
            f"Holter has the ID in {segment.name}-{number} from another assigning authority.",
        )
    return patient


def identity_of(patient: Patient) -> Identity | None:
    """None too if the ID has since been changed in Holter."""
    found = Identity.objects.filter(pk=patient.pk).first()
    return found if found and part(found.identifier) == patient.identifier else None


def pid_segment(patient: Patient) -> str:
    """The ID and the name are as they were received, unless they have been changed since."""
    identity = identity_of(patient)
    family, _, given = patient.name.partition(", ")
    names = [components(family, given) if family else components("", "", "", "", "", "", "U")]
    if identity and identity.names and _name(identity.names) == patient.name:
        names = identity.names
    own = components(patient.identifier, "", "", patient.site.patient_id_authority)
    born = f"{patient.birth_date:%Y%m%d}" if patient.birth_date else ""
    identifier = identity.identifier if identity else own
    return write_segment("PID", {1: "1", 3: identifier, 5: tuple(names), 7: born, 8: patient.sex})


def _require_same_person(patient: Patient, pid: Segment) -> None:
    """An ID that was typed, or taken from a file, may be the hospital's for someone else."""
    stated = replace(_details(patient.site, pid), identifier="")
    differing = set(disagreements(stated, details_of(patient)))
    if {"name", "date of birth"} <= differing and not identity_of(patient):
        raise Refusal(
            Fault.DUPLICATE_KEY,
            "Holter's patient with that ID came with no order, and has another name and date of "
            "birth. Correct the patient in Holter.",
        )


def _apply(patient: Patient, pid: Segment) -> None:
    stated, before = _details(patient.site, pid), details_of(patient)
    is_new, patient.identifier = patient.pk is None, stated.identifier
    for detail, number in _FIELD_OF_DETAIL.items():
        if getattr(stated, detail) or pid.is_null(number):
            setattr(patient, detail, getattr(stated, detail))
    patient.save()
    received: dict[str, object] = {"identifier": _identifier(patient.site, pid, 3)}
    if stated.name:
        received["names"] = pid.repeats(5)
    Identity.objects.update_or_create(patient=patient, defaults=received)
    if is_new or details_of(patient) != before:
        did = "Added" if is_new else "Changed"
        record(None, Act.EDIT, patient=patient, detail=f"{did} patient (HL7)")
        _refresh_unsigned(patient)


def _refresh_unsigned(patient: Patient) -> None:
    ready = patient.studies.filter(status=Status.READY)
    queue_refreshes(ready.exclude(review_status=ReviewStatus.SIGNED))


def _details(site: Site, pid: Segment) -> PatientDetails:
    # A year, or a year and a month, is a valid date in HL7, but no date of birth.
    is_partial = len(pid.text(7)) in (4, 6) and pid.text(7).isdecimal()
    born = None if is_partial else pid.moment(7)
    if born and (problem := birth_date_problem(born.date())):
        raise Refusal(Fault.DATA_TYPE, f"PID-7: {problem}")
    if len(name := _name(pid.repeats(5))) > _LONGEST_NAME:
        raise Refusal(Fault.DATA_TYPE, f"The name in PID-5 has over {_LONGEST_NAME} characters.")
    sex = pid.text(8).upper()
    return PatientDetails(
        identifier=part(_identifier(site, pid, 3)),
        name=name,
        birth_date=born.date() if born else None,
        sex=sex if sex in Sex.values else "",
    )


def _identifier(site: Site, segment: Segment, number: int) -> Value:
    """Of several, that of the site's authority; else the medical record number; else the first."""
    place = f"{segment.name}-{number}"
    given = [value for value in segment.repeats(number) if part(value)]
    if authority := site.patient_id_authority:
        given = [value for value in given if authority in (part(value, 4), part(value, 4, 2))]
    if not given:
        whose = f" of the authority {authority}" if authority else ""
        raise Refusal(Fault.MISSING, f"{place} holds no patient ID{whose}.")
    chosen = next((value for value in given if part(value, 5) == "MR"), given[0])
    if len(part(chosen)) > _LONGEST_IDENTIFIER:
        raise Refusal(Fault.DATA_TYPE, f"{place} has over {_LONGEST_IDENTIFIER} characters.")
    return chosen


def _name(names: list[Value]) -> str:
    """The legal name, or else the first, as "Family, Given Middle Suffix"."""
    name = next((each for each in names if part(each, 7) == "L"), names[0] if names else [])
    given = " ".join(part(name, component) for component in (2, 3, 4))
    return ", ".join(filter(None, (" ".join(text.split()) for text in (part(name), given))))
