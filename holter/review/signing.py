"""Signing a report, amending it, and cancelling the amendment."""

from dataclasses import asdict, replace

from analysis.edits.events import due_events, title_of
from analysis.edits.history import Move
from analysis.errors import InputError
from analysis.findings.phrases import listed
from analysis.report.context import Signature
from analysis.report.document import render_report
from holter import storage
from holter.accounts.models import User
from holter.hl7.results import queue_result
from holter.results.findings import reviewed, snapshot_of
from holter.results.report import report_context
from holter.results.revision import SOFTWARE, Revision, revision_of
from holter.results.stored import require_recording, signal_store, study_zone
from holter.results.worklist_row import update_worklist_row
from holter.review.log import logged, new_entry, require_open, set_status
from holter.review.models import Edit, Report
from holter.studies.identity import details_of, open_disagreements
from holter.studies.models import REFERRAL_FIELDS, DiaryNote, ReviewStatus, Study

_BEFORE_FORMAT_VERSION = 1
# What a signature freezes in the study's row, and the worklist's figures as signed.
_SIGNED_FIELDS = (
    *REFERRAL_FIELDS,
    *("stated_start", "time_zone", "recorded_at", "headline"),
    *("triage", "triage_reason", "software_triage", "software_triage_reason"),
)


def identity_problem(study: Study) -> str:
    """Empty if it is settled whose recording this is."""
    if not (differing := open_disagreements(study, signal_store(study).header.patient)):
        return ""
    return f"The file gives another {listed([*differing])}. Settle whose recording this is first."


def sign(revision: Revision, user: User, keep_conclusion: bool = False) -> Edit:
    """`keep_conclusion` says that the signer has seen what changed since it was written."""
    require_open(revision)
    study, result = revision.study, reviewed(revision)
    findings, conclusion = result.findings, result.conclusion
    if problem := identity_problem(study):
        raise InputError(problem)
    if len(due := due_events(snapshot_of(revision).events)):
        titles = "; ".join(dict.fromkeys(map(title_of, due)))
        raise InputError(f"A physician must decide on these events first: {titles}.")
    if conclusion.is_stale and not keep_conclusion:
        figures = listed([f"“{figure}”" for figure in conclusion.outdated_figures])
        raise InputError(
            "The findings have changed since the conclusion was written"
            + f", and it still says {figures}" * bool(figures)
            + ". Correct or keep it first."
        )
    version = study.reports.count() + 1
    reason = amendment.reason if (amendment := open_amendment(revision)) else ""
    entry = new_entry(revision, user, Move.SIGN, f"signed version {version}")
    signature = Signature(str(user), entry.at.astimezone(study_zone(study)), version, reason)
    context = replace(report_context(revision), signature=signature)
    content = render_report(findings, signal_store(study), context)
    with logged(revision, entry):
        report = Report(
            study=study,
            version=version,
            signed_by=user,
            signer_name=signature.name,
            signed_at=entry.at,
            amendment_reason=reason,
            patient=asdict(details_of(study.patient)),
            conclusion=conclusion.text,
            triage=result.colour.value,
            triage_reason=result.reason,
            software_triage=findings.triage.colour.value,
            software_triage_reason=findings.triage.reason,
            software_conclusion=conclusion.draft,
            software=SOFTWARE,
            model=findings.model,
            thresholds=revision.thresholds.as_mapping(),
            run=study.run,
            edit_number=revision.number,
        )
        report.sha256 = storage.keep_file(study, report.file_name, content).sha256
        update_worklist_row(revision.after(entry), result)
        report.save()
        queue_result(report, result)
        set_status(study, ReviewStatus.SIGNED)
    return entry


def amend(revision: Revision, user: User, reason: str) -> Edit:
    if revision.study.review_status != ReviewStatus.SIGNED:
        raise InputError("This study is not signed, so you can edit it as it is.")
    require_recording(revision.study)
    entry = new_entry(revision, user, Move.AMEND, "began an amendment", reason=reason)
    entry.before = {
        "format_version": _BEFORE_FORMAT_VERSION,
        "study": {name: getattr(revision.study, name) for name in _SIGNED_FIELDS},
        "diary": list(revision.study.diary_notes.values("time_s", "clock", "text")),
    }
    with logged(revision, entry):
        set_status(revision.study, ReviewStatus.TO_REVIEW)
    update_worklist_row(revision_of(revision.study))
    return entry


def cancel_amendment(revision: Revision, user: User) -> Edit:
    """The signed version is in force again, with its edits, referral, start and diary."""
    study, amendment = revision.study, open_amendment(revision)
    if not amendment:
        raise InputError("No amendment is open.")
    if not amendment.before:
        raise InputError("An earlier release began this amendment, so it can only be signed.")
    with logged(
        revision, new_entry(revision, user, Move.CANCEL, "cancelled the amendment")
    ) as entry:
        signed = {**amendment.before["study"], "review_status": ReviewStatus.SIGNED}
        Study.objects.filter(pk=study.pk).update(**signed)
        study.diary_notes.all().delete()
        notes = [DiaryNote(study=study, **note) for note in amendment.before["diary"]]
        DiaryNote.objects.bulk_create(notes)
    return entry


def open_amendment(revision: Revision) -> Edit | None:
    begun = (entry for entry in reversed(revision.log) if entry.move == Move.AMEND)
    return None if revision.signed else next(begun, None)
