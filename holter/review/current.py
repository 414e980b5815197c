"""A study's findings and report as they now stand, with the reviewer's edits applied."""

import uuid
from functools import lru_cache

from django.db.models import Exists, Q
from django.db.models.functions import Coalesce

from analysis.edits.replay import Edited, apply_edits
from analysis.findings import Findings, derive_findings
from analysis.formats.recording import PatientDetails
from analysis.headline import Headline
from analysis.reading import Reading
from analysis.report.context import EarlierStudy, PickedStrip, ReportContext
from analysis.report.document import render_report
from holter.clinic.current import current_letterhead
from holter.review.af_pieces import af_pieces
from holter.review.basis import Basis, basis_of, digest, signed_report
from holter.review.snapshot import Snapshot, take_snapshot
from holter.studies import storage
from holter.studies.models import Status, Study, Triage
from holter.studies.results import machine_reading, signal_store, study_zone


def current_findings(study: Study) -> Findings:
    return derived(basis_of(study))[1]


def current_report(study: Study) -> bytes:
    """The signed report if the study is signed, and otherwise a preliminary one."""
    if signed := signed_report(study):
        return storage.read_file(study, signed.file_name)
    basis = basis_of(study)
    context = report_context(basis)
    name = f"report-{digest((basis.revision, context))}.pdf"
    if (content := storage.read_cache(study, name)) is None:
        content = render_report(derived(basis)[1], signal_store(study), context)
        storage.clear_cache(study, "report-*")
        storage.write_cache(study, name, content)
    return content


def publish(study: Study) -> None:
    """Bring the worklist's figures, the dashboard and the preliminary report up to date."""
    stamp(basis_of(study))
    current_report(study)


def stamp(basis: Basis) -> None:
    """Copy the triage and the headline to the study's row, unless a later edit has done so.

    The row of a study that another release signed keeps the figures that were signed.
    """
    if basis.signed_by_other_release:
        return
    study, overview = basis.study, snapshot_of(basis).overview
    values = {
        "triage": Triage[overview["triage"]["colour"].upper()],
        "triage_reason": overview["triage"]["reason"],
        "headline": overview["headline"],
    }
    if any(getattr(study, name) != value for name, value in values.items()):
        is_latest = ~Exists(study.edits.filter(number__gt=basis.number))
        Study.objects.filter(is_latest, pk=study.pk, run=study.run).update(**values)
        vars(study).update(values)


@lru_cache(maxsize=6)
def snapshot_of(basis: Basis) -> Snapshot:
    """One process derives it and leaves it on the disk, where the others find it."""
    name = f"snapshot-{basis.revision}.npz"
    if stored := storage.read_cache(basis.study, name):
        return Snapshot.from_bytes(stored)
    snapshot = take_snapshot(*derived(basis))
    storage.clear_cache(basis.study, "snapshot-*")
    storage.write_cache(basis.study, name, snapshot.to_bytes())
    return snapshot


@lru_cache(maxsize=1)
def derived(basis: Basis) -> tuple[Edited, Findings]:
    edited = apply_edits(reading_of(basis.study), basis.steps())
    with af_pieces(basis.study) as pieces:
        findings = derive_findings(
            edited.reading, basis.header, basis.thresholds, edited.rulings, pieces
        )
    return edited, findings


def reading_of(study: Study) -> Reading:
    return _reading(study, study.key, study.run)


@lru_cache(maxsize=2)
def _reading(study: Study, key: uuid.UUID, run: int) -> Reading:
    return machine_reading(study)


def report_context(basis: Basis) -> ReportContext:
    study, patient, overview = basis.study, basis.study.patient, snapshot_of(basis).overview
    conclusion = overview["conclusion"]
    return ReportContext(
        patient=PatientDetails(patient.identifier, patient.name, patient.birth_date, patient.sex),
        reference=str(study),
        indication=study.indication,
        letterhead=current_letterhead(),
        earlier=_earlier_studies(study),
        conclusion=conclusion["text"] if conclusion["written"] else "",
        strips=tuple(PickedStrip(**strip) for strip in overview["strips"]),
        edits=len(basis.history.in_force),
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
