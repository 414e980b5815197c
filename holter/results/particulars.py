"""What a report prints of the patient, the referral and the clinic. No finding rests on it."""

from django.db.models import Q
from django.db.models.functions import Coalesce

from analysis.findings.headline import Headline
from analysis.report.context import EarlierStudy, Referral, ReportContext
from holter.clinic.current import current_letterhead
from holter.results.stored import study_zone
from holter.studies.identity import details_of
from holter.studies.models import Status, Study


def read_particulars(study: Study) -> ReportContext:
    return ReportContext(
        patient=details_of(study.patient),
        reference=str(study),
        accession=study.accession,
        indication=study.indication,
        referral=Referral(study.referrer, study.medication, study.recorder, study.pacemaker),
        letterhead=current_letterhead(study.site_id),
        earlier=_earlier_studies(study),
        synthetic=study.synthetic,
    )


def _earlier_studies(study: Study) -> tuple[EarlierStudy, ...]:
    """Oldest first. One with no start time is dated by its upload."""
    when = study.stated_start or study.recorded_at or study.created_at
    dated = study.patient.studies.annotate(
        when=Coalesce("stated_start", "recorded_at", "created_at")
    )
    earlier = dated.filter(Q(when__lt=when) | Q(when=when, pk__lt=study.pk), status=Status.READY)
    return tuple(
        EarlierStudy(
            each.when.astimezone(study_zone(each)).date(), Headline.from_mapping(each.headline)
        )
        for each in earlier.order_by("when", "pk")
    )
