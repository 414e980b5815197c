"""The one function through which a recording becomes a study, and the rule for its patient."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from django.db import transaction
from django.http import HttpRequest

from analysis.formats.identity import disagreements, without_placeholders
from analysis.formats.options import ReadOptions
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site, User
from holter.audit.trail import Act, record
from holter.intake.creation import create_study
from holter.intake.uploads import Upload
from holter.results.stored import details_of
from holter.studies.models import Patient, Study
from holter.studies.validation import birth_date_problem, in_zone

_LONGEST_IDENTIFIER = 85  # of the field's 100, leaving space for part of a checksum
_LONGEST_NAME = 200


class Way(StrEnum):
    """How a recording arrived, in the audit trail's words."""

    FORM = ""
    FORM_OVERRULED = "despite a warning"
    API = "API"
    IMPORT = "holter import"
    DEMO = "synthetic demo"
    STREAM = "live stream"


@dataclass(frozen=True)
class StudyDetails:
    """What the sender says of a recording, named as the fields of Study."""

    accession: str = ""
    indication: str = ""
    referrer: str = ""
    medication: str = ""
    recorder: str = ""
    pacemaker: bool | None = None
    urgent: bool = False
    stated_start: datetime | None = None  # with no offset, it is in `time_zone`
    time_zone: str = ""
    read_options: ReadOptions = field(default_factory=ReadOptions)
    source_name: str = ""  # if not the names of the files


@transaction.atomic
def admit(
    who: HttpRequest | User | None,
    way: Way,
    site: Site,
    stated: PatientDetails,
    upload: Upload,
    details: StudyDetails | None = None,
    in_file: PatientDetails | None = None,
    file_name: str = "",
) -> Study:
    """Match the patient, store the files, queue the analysis and write the audit trail.

    The caller has checked access. `stated` is the patient whom the sender named. With no ID
    there, the patient is the one `in_file`, whose ID defaults to `file_name`.
    """
    details, in_file = details or StudyDetails(), in_file or PatientDetails()
    if not stated.identifier:
        stated = _patient_from_file(site, in_file, file_name, upload.sha256)
    fields = vars(details) | {
        "stated_start": details.stated_start and in_zone(details.stated_start, details.time_zone),
        "read_options": details.read_options.to_json(),
        "source_name": (details.source_name or ", ".join(f.name for f in upload.files))[:255],
        "synthetic": way is Way.DEMO,
    }
    user = who.user if isinstance(who, HttpRequest) else who
    patient = match_patient(site, stated, in_file)
    study = create_study(patient, upload, user if isinstance(user, User) else None, **fields)
    record(who, Act.UPLOAD, study, detail=way)
    return study


def known_patient(site: Site, identifier: str) -> Patient | None:
    return Patient.objects.filter(site=site, identifier=identifier).first()


def match_patient(
    site: Site, stated: PatientDetails, in_file: PatientDetails | None = None
) -> Patient:
    """The site's patient with the stated ID, who is made if there is none.

    Nothing is overwritten. Blanks are filled in only if no two sources disagree.
    """
    values = {"name": stated.name, "birth_date": stated.birth_date, "sex": stated.sex}
    patient, _ = Patient.objects.get_or_create(
        site=site, identifier=stated.identifier, defaults=values
    )
    blanks = {name: value for name, value in values.items() if value and not getattr(patient, name)}
    known, in_file = details_of(patient), in_file or PatientDetails()
    pairs = [(stated, known), (in_file, known), (in_file, stated)]
    if blanks and not any(disagreements(*pair) for pair in pairs):
        vars(patient).update(blanks)
        patient.save(update_fields=blanks)
    return patient


def _patient_from_file(
    site: Site, in_file: PatientDetails, file_name: str, sha256: str
) -> PatientDetails:
    """Nobody has named the patient, so any doubt gives a new ID rather than a wrong match."""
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
