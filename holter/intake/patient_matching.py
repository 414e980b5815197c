"""Which patient and order a recording belongs to, and what its upload may say of the patient."""

from dataclasses import replace

from analysis.errors import InputError
from analysis.formats.identity import disagreements, without_placeholders
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site
from holter.orders.models import Order
from holter.orders.queries import order_with_accession
from holter.studies.identity import details_of
from holter.studies.models import Patient, Study
from holter.studies.validation import birth_date_problem

DETAIL_NAMES = {"name": "name", "birth_date": "date of birth", "sex": "sex"}
_LONGEST_IDENTIFIER = 85  # of the field's 100, leaving space for part of a checksum
_LONGEST_NAME = 200


def known_patient(site: Site, identifier: str) -> Patient | None:
    return Patient.objects.filter(site=site, identifier=identifier).first()


def order_for_upload(site: Site, accession: str, identifier: str) -> Order | None:
    """Raises InputError if it is for another patient than the one with `identifier`."""
    order = order_with_accession(site, accession) if accession else None
    if order and identifier and identifier != order.patient.identifier:
        raise InputError(
            "That accession number is of another patient's order. Check it and the patient ID."
        )
    return order


def patient_of(
    site: Site, stated: PatientDetails, in_file: PatientDetails, file_name: str, sha256: str
) -> Patient:
    return match_patient(site, stated_or_in_file(site, stated, in_file, file_name, sha256), in_file)


def stated_or_in_file(
    site: Site, stated: PatientDetails, in_file: PatientDetails, file_name: str, sha256: str
) -> PatientDetails:
    """If nobody has named the patient, any doubt gives a new ID rather than a wrong match."""
    if stated.identifier:
        return stated
    own_id = without_placeholders(in_file).identifier
    identifier = (own_id or file_name)[:_LONGEST_IDENTIFIER]
    known = known_patient(site, identifier)
    if known and (not own_id or disagreements(in_file, details_of(known))):
        identifier = f"{identifier} ({sha256[:8]})"
    born = in_file.birth_date
    return replace(
        in_file,
        identifier=identifier,
        name=in_file.name[:_LONGEST_NAME],
        birth_date=None if born and birth_date_problem(born) else born,
    )


def match_patient(
    site: Site, stated: PatientDetails, in_file: PatientDetails | None = None
) -> Patient:
    """The site's patient with the stated ID, who is made if there is none."""
    values = {name: getattr(stated, name) for name in DETAIL_NAMES}
    patient, _ = Patient.objects.get_or_create(
        site=site, identifier=stated.identifier, defaults=values
    )
    if blanks := blanks_to_fill(patient, stated, in_file or PatientDetails()):
        vars(patient).update({name: values[name] for name in blanks})
        patient.save(update_fields=blanks)
    return patient


def blanks_to_fill(patient: Patient, stated: PatientDetails, in_file: PatientDetails) -> list[str]:
    """Nothing is overwritten, and a blank is filled only if no two sources disagree."""
    known = details_of(patient)
    if any(disagreements(*pair) for pair in [(stated, known), (in_file, known), (in_file, stated)]):
        return []
    return [name for name in DETAIL_NAMES if getattr(stated, name) and not getattr(known, name)]


def details_given(
    patient: Patient | None, stated: PatientDetails, in_file: PatientDetails
) -> dict[str, str]:
    """For `Study.gave_patient`: what this upload adds to `patient`, or repeats of another's."""
    said = {name: str(getattr(stated, name)) for name in DETAIL_NAMES if getattr(stated, name)}
    if patient is None:
        return said | {"identifier": stated.identifier}
    added = blanks_to_fill(patient, stated, in_file)
    by_others = _given_by(patient)
    return {n: value for n, value in said.items() if n in added or (n, value) in by_others}


def take_back_details(study: Study, right_patient: Patient) -> list[str]:
    """Blank what the study's patient has from this misfiled upload alone, and name it.

    A patient whom the upload added stays as they are if they are plainly not `right_patient`:
    then the file was the mistake, and not the ID.
    """
    patient, gave = Patient.objects.get(pk=study.patient_id), study.gave_patient
    study.gave_patient = {}
    study.save(update_fields=["gave_patient"])
    someone_else = disagreements(
        replace(details_of(patient), identifier=""), details_of(right_patient)
    )
    if "identifier" in gave and someone_else:
        return []
    alone = gave.items() - _given_by(patient)
    names = [name for name in DETAIL_NAMES if (name, str(getattr(patient, name))) in alone]
    if names:
        vars(patient).update({name: getattr(PatientDetails(), name) for name in names})
        patient.save(update_fields=names)
    return [DETAIL_NAMES[name] for name in names]


def _given_by(patient: Patient) -> set[tuple[str, str]]:
    given = patient.studies.values_list("gave_patient", flat=True)
    return {detail for each in given for detail in each.items()}
