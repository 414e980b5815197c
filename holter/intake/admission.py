"""The one function through which a recording becomes a study."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from django.db import transaction
from django.http import HttpRequest

from analysis.errors import InputError
from analysis.formats.diary import DiaryLine
from analysis.formats.options import ReadOptions
from analysis.formats.recording import PatientDetails
from holter.accounts.models import Site, User
from holter.audit.trail import Act, record
from holter.intake import patient_matching
from holter.intake.creation import create_study
from holter.intake.replacement import retire
from holter.intake.uploads import Upload
from holter.orders.models import Order
from holter.studies.diary import add_to_diary
from holter.studies.identity import identity_digest
from holter.studies.models import Study
from holter.studies.validation import in_zone

CANCELLED_ORDER = "The order with that accession number has been cancelled."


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
    """What the sender says of a recording, named as the fields of Study, but for the last two."""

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
    unused_files: list[str] | None = None  # with None, a worker lists them and reads a diary file
    diary: tuple[DiaryLine, ...] = ()
    replaces: Study | None = None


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
    there, it is the patient of the order with the accession number, or else the one `in_file`,
    whose ID defaults to `file_name`.
    """
    details, in_file = details or StudyDetails(), in_file or PatientDetails()
    fields = _study_fields(details, upload) | {"synthetic": way is Way.DEMO}
    if order := _order(way, site, stated, details):
        stated = stated if stated.identifier else PatientDetails(order.patient.identifier)
        fields |= {name: fields[name] or value for name, value in ordered(order).items()}
        fields["accession"] = order.accession
    stated = patient_matching.stated_or_in_file(site, stated, in_file, file_name, upload.sha256)
    known = patient_matching.known_patient(site, stated.identifier)
    fields["gave_patient"] = patient_matching.details_given(known, stated, in_file)
    patient = patient_matching.match_patient(site, stated, in_file)
    if way is Way.FORM_OVERRULED:  # any disagreement with the file was among the warnings
        fields["identity_checked"] = identity_digest(in_file, patient)
    user = who.user if isinstance(who, HttpRequest) else who
    study = create_study(patient, upload, user if isinstance(user, User) else None, **fields)
    add_to_diary(study, details.diary)
    record(who, Act.UPLOAD, study, detail=way)
    if details.replaces:
        retire(details.replaces, study)
        record(who, Act.EDIT, details.replaces, detail=f"Replaced by study {study.pk}")
    return study


def ordered(order: Order) -> dict[str, Any]:
    """What an order says of its study."""
    return {
        name: getattr(order, name) for name in ("accession", "indication", "referrer", "urgent")
    }


def _order(way: Way, site: Site, stated: PatientDetails, details: StudyDetails) -> Order | None:
    if way in (Way.STREAM, Way.DEMO):  # nothing may keep a stream's samples from their study
        return None
    order = patient_matching.order_for_upload(site, details.accession, stated.identifier)
    if order and order.cancelled_at and way is not Way.FORM_OVERRULED:
        raise InputError(f"{CANCELLED_ORDER} Upload the recording without it, or on the form.")
    return order


def _study_fields(details: StudyDetails, upload: Upload) -> dict[str, Any]:
    fields = {n: value for n, value in vars(details).items() if n not in ("diary", "replaces")}
    return fields | {
        "stated_start": details.stated_start and in_zone(details.stated_start, details.time_zone),
        "read_options": details.read_options.to_json(),
        "source_name": (details.source_name or ", ".join(f.name for f in upload.files))[:255],
    }
