"""What a recording's form holds at first: the user's words, then the order's, then the file's."""

from typing import Any

from analysis.formats.identity import disagreements
from holter.accounts.models import Site
from holter.intake.admission import ordered
from holter.intake.batches import Batch, Entry
from holter.intake.forms import StudyForm
from holter.orders.models import Order
from holter.orders.queries import order_with_accession
from holter.results.stored import study_zone
from holter.studies.diary import diary_lines, diary_text
from holter.studies.models import REFERRAL_FIELDS, Patient, Study

OF_ONE_RECORDING = ("accession", "start", "diary")


def typed_for_each(batch: Batch) -> dict[str, Any]:
    """What is true of one recording only is not copied to all of a batch."""
    return {n: v for n, v in batch.typed.items() if batch.is_lone or n not in OF_ONE_RECORDING}


def stated_values(batch: Batch, site: Site) -> dict[str, Any]:
    """What a person said, on the form or in the order."""
    typed = typed_for_each(batch)
    accession = StudyForm(typed).accepted.get("accession", "").strip()
    order = order_with_accession(site, accession) if accession else None
    if order and StudyForm(typed).patient.identifier in ("", order.patient.identifier):
        return order_values(order) | typed
    return typed


def suggested_values(stated: dict[str, Any], entry: Entry) -> dict[str, Any]:
    """A file of someone else lends only its start."""
    in_file = StudyForm(entry.inspection.form_values).accepted
    if disagreements(entry.inspection.patient, StudyForm(stated).patient):
        in_file = {name: value for name, value in in_file.items() if name == "start"}
    typed_lines = stated.get("diary", "").splitlines()
    diary = [*typed_lines, *(line for line in entry.diary.splitlines() if line not in typed_lines)]
    return in_file | stated | {"diary": "\n".join(diary)}


def patient_values(patient: Patient) -> dict[str, Any]:
    born = patient.birth_date and patient.birth_date.isoformat()
    values = {"name": patient.name, "birth_date": born, "sex": patient.sex}
    return _filled({"patient_id": patient.identifier, **values})


def order_values(order: Order) -> dict[str, Any]:
    return patient_values(order.patient) | _filled(ordered(order))


def study_values(study: Study) -> dict[str, Any]:
    """All that was said of a study, for the one that replaces it."""
    start = study.stated_start and study.stated_start.astimezone(study_zone(study))
    values = {name: getattr(study, name) for name in (*REFERRAL_FIELDS, "urgent", "time_zone")}
    values |= {
        "pacemaker": "" if study.pacemaker is None else str(study.pacemaker),
        "start": start and start.replace(tzinfo=None).isoformat("T", "seconds"),
        "diary": diary_text(diary_lines(study).values()),
    }
    return patient_values(study.patient) | _filled(values)


def _filled(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}
