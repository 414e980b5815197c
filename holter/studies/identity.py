"""Whether it is settled that a recording is of the patient under whom it is filed."""

import hashlib
import json

from analysis.formats.identity import disagreements, mismatch_warnings
from analysis.formats.recording import PatientDetails
from holter.studies.models import Patient, Study


def details_of(patient: Patient) -> PatientDetails:
    return PatientDetails(patient.identifier, patient.name, patient.birth_date, patient.sex)


def identity_digest(in_file: PatientDetails, patient: Patient) -> str:
    """Names what a person compared. Their word lapses if a detail on either side changes."""
    pair = (in_file, details_of(patient))
    values = [[each.identifier, each.name, str(each.birth_date), each.sex] for each in pair]
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def open_disagreements(study: Study, in_file: PatientDetails) -> tuple[str, ...]:
    """The details in which the file names someone else, unless a person has checked them."""
    if study.identity_checked == identity_digest(in_file, study.patient):
        return ()
    return disagreements(in_file, details_of(study.patient))


def identity_warnings(study: Study, in_file: PatientDetails) -> tuple[str, ...]:
    known = details_of(study.patient)
    if (differing := disagreements(in_file, known)) and not open_disagreements(study, in_file):
        return (
            f"The file gives a different {', '.join(differing)}. "
            "A person has checked that the recording is this patient's.",
        )
    return mismatch_warnings(in_file, known)
