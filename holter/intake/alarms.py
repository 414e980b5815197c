"""The doubts about an upload that its user must overrule before it is analysed."""

from collections.abc import Sequence

from django.utils import timezone

from analysis.common.clock import date_text
from analysis.formats.description import describe_patient
from analysis.formats.identity import disagreements
from analysis.formats.recording import PatientDetails
from holter.accounts.access import visible_studies
from holter.accounts.models import User
from holter.intake.admission import CANCELLED_ORDER
from holter.intake.models import Fingerprint
from holter.intake.patient_matching import blanks_to_fill
from holter.orders.models import Order
from holter.studies.identity import details_of
from holter.studies.models import Failure, Patient, Study

_MOST_DUPLICATES_SHOWN = 5


def identity_alarms(
    in_file: PatientDetails, stated: PatientDetails, patient: Patient | None
) -> list[str]:
    """`patient` is the one on file with the stated ID."""
    known = details_of(patient) if patient else None
    for source, details, chosen in [
        ("The file", in_file, known),
        ("The file", in_file, stated),
        ("The form", stated, known),
    ]:
        if chosen and (differing := disagreements(details, chosen)):
            return [
                f"Is this the right patient? {source} says “{describe_patient(details)}”, but "
                f"the patient chosen is “{describe_patient(chosen)}”. "
                f"Different: {', '.join(differing)}."
            ]
    # With no name on file and no ID in the recording, nothing else would show a mistyped ID.
    is_unchecked = patient and not patient.name and not in_file.identifier
    if patient and is_unchecked and blanks_to_fill(patient, stated, in_file):
        return [
            f"Is this the right ID? A patient with no name already has the ID {patient.identifier}"
            f", and would become “{describe_patient(stated)}”."
        ]
    return []


def order_alarms(order: Order | None, replaces: int | None) -> list[str]:
    if order and order.cancelled_at:
        return [CANCELLED_ORDER]
    if order and order.study_id not in (None, replaces):
        return [f"That order has a recording already, as study {order.study_id}."]
    return []


def duplicate_alarms(user: User, checksums: Sequence[str]) -> list[str]:
    """Of earlier studies of the same recording, among those that the user may see."""
    keys = [
        *Study.objects.filter(sha256__in=checksums).values_list("pk", flat=True),
        *Fingerprint.objects.filter(sha256__in=checksums).values_list("study_id", flat=True),
    ]
    found = visible_studies(user).filter(pk__in=keys).exclude(failure=Failure.REPLACED)
    return [
        "This recording was uploaded before, on "
        f"{date_text(timezone.localdate(study.created_at))}, as study {study.pk} of "
        f"{study.patient}."
        for study in found.select_related("patient").order_by("pk")[:_MOST_DUPLICATES_SHOWN]
    ]
