"""A study's report as it now stands, and all that it prints beside the findings."""

from dataclasses import replace

from django.db.models import Q
from django.db.models.functions import Coalesce

from analysis.findings.headline import Headline
from analysis.report.context import (
    EarlierStudy,
    PhysicianTriage,
    PickedStrip,
    Referral,
    ReportContext,
)
from analysis.report.document import render_report
from holter import storage
from holter.clinic.current import current_letterhead
from holter.results.findings import reviewed
from holter.results.revision import Revision, digest, revision_of, signed_report
from holter.results.stored import details_of, signal_store, study_zone
from holter.studies.models import Status, Study


def current_report(study: Study) -> bytes:
    """The signed report if the study is signed, and otherwise a preliminary one."""
    if signed := signed_report(study):
        return storage.read_file(study, signed.file_name)
    revision = revision_of(study)
    name = f"report-{digest((revision.tag, _particulars(study)))}.pdf"
    if (content := storage.read_cache(study, name)) is None:
        findings = reviewed(revision).findings
        content = render_report(findings, signal_store(study), report_context(revision))
        storage.clear_cache(study, "report-*")
        storage.write_cache(study, name, content)
    return content


def report_context(revision: Revision) -> ReportContext:
    result = reviewed(revision)
    edited, conclusion = result.edited, result.conclusion
    return replace(
        _particulars(revision.study),
        conclusion=conclusion.text if conclusion.is_written else "",
        strips=tuple(PickedStrip(s.time_s, s.caption, s.is_finding) for s in edited.strips),
        edits=len(revision.history.in_force),
        triage=PhysicianTriage(result.colour, result.reason) if edited.colour else None,
        hidden_strips=tuple(sorted(edited.hidden_strips)),
        strip_order=edited.strip_order,
        corrected_intervals=result.corrected_intervals,
    )


def _particulars(study: Study) -> ReportContext:
    """What the report prints that is no part of a revision."""
    return ReportContext(
        patient=details_of(study.patient),
        reference=str(study),
        indication=study.indication,
        referral=Referral(study.referrer, study.medication, study.recorder, study.pacemaker),
        letterhead=current_letterhead(),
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
