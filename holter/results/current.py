"""A study's findings and report as they now stand, with the reviewer's edits applied."""

from dataclasses import asdict, replace

from django.db import transaction
from django.db.models import Exists, Q
from django.db.models.functions import Coalesce

from analysis.edits.reviewed import Reviewed, review
from analysis.findings import Findings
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
from holter.results.analysed import analysed, store_af_pieces
from holter.results.remembered import remembered
from holter.results.revision import Revision, digest, revision_of, signed_report
from holter.results.signals import study_turned_red
from holter.results.snapshot import FORMAT_VERSION, Snapshot
from holter.results.stored import details_of, signal_store, study_zone
from holter.studies.models import Status, Study, Triage


def current_findings(study: Study) -> Findings:
    return reviewed(revision_of(study)).findings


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


def publish(study: Study) -> None:
    """Bring the worklist's figures, the dashboard and the preliminary report up to date."""
    revision = revision_of(study)
    stamp(revision)
    snapshot_of(revision)
    current_report(study)


def stamp(revision: Revision, result: Reviewed | None = None) -> None:
    """Copy the triage and the headline to the study's row, unless a later edit has done so.

    The row of a study that another release signed keeps the figures that were signed. A caller
    that holds a lock passes `result`, so that nothing is derived under it.
    """
    if revision.signed_by_other_release:
        return
    study, result = revision.study, result or reviewed(revision)
    software = result.findings.triage if result.edited.colour else None
    values = {
        "triage": Triage[result.colour.name],
        "triage_reason": result.reason,
        "software_triage": software and Triage[software.colour.name],
        "software_triage_reason": software.reason if software else "",
        "headline": asdict(result.headline),
    }
    is_latest = ~Exists(study.edits.filter(number__gt=revision.number))
    row = Study.objects.filter(is_latest, pk=study.pk, run=study.run)
    vars(study).update(values)
    with transaction.atomic():
        if study.triage == Triage.RED and row.exclude(triage=Triage.RED).update(**values):
            study_turned_red.send(Study, study=study)
        else:
            row.update(**values)


@remembered(1)
def reviewed(revision: Revision) -> Reviewed:
    """What signing, the report and the exports read."""
    machine = analysed(revision.study)
    pieces, is_first = machine.af_pieces, not machine.af_pieces
    result = review(machine.reading, revision.steps(), revision.header, revision.thresholds, pieces)
    if is_first:
        store_af_pieces(revision.study, dict(pieces))
    return result


@remembered(6)
def snapshot_of(revision: Revision) -> Snapshot:
    """What the dashboard reads. One process derives it and stores it for the others."""
    name = f"snapshot-{FORMAT_VERSION}-{revision.tag}.npz"
    if stored := storage.read_cache(revision.study, name):
        return Snapshot.from_bytes(stored)
    snapshot = Snapshot.of(reviewed(revision))
    storage.clear_cache(revision.study, "snapshot-*")
    storage.write_cache(revision.study, name, snapshot.to_bytes())
    return snapshot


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
