"""The triage and the headline figures, copied to the study's row for the worklist."""

from dataclasses import asdict

from django.db import transaction
from django.db.models import Exists

from analysis.edits.reviewed import Reviewed
from holter.results.findings import reviewed
from holter.results.revision import Revision
from holter.results.signals import study_turned_red
from holter.studies.models import Study, Triage


def update_worklist_row(revision: Revision, result: Reviewed | None = None) -> None:
    """Copy the triage and the headline to the study's row, unless a later edit has done so.

    The row of a study whose figures may differ from those signed keeps the signed ones. A
    caller that holds a lock passes `result`, so that nothing is derived under it.
    """
    if revision.may_differ_from_signed:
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
