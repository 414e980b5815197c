"""The report, and the corrected beats and episodes as files. File names hold no patient data."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from django.views.decorators.clickjacking import xframe_options_sameorigin
from django.views.decorators.http import require_GET

from analysis.export.tables import Table, csv_bytes
from analysis.export.wfdb_annotations import annotation_bytes
from holter import storage
from holter.accounts.access import study_for
from holter.audit.trail import Act, record
from holter.results import revision
from holter.results.findings import current_findings
from holter.results.report import current_report
from holter.studies.models import Study


@require_GET
@xframe_options_sameorigin
def report(request: HttpRequest, study_id: int) -> HttpResponse:
    study = _ready(request, study_id)
    return _file(request, study, _report_name(study), current_report(study), "application/pdf")


@require_GET
def signed_report(request: HttpRequest, study_id: int, version: int) -> HttpResponse:
    study = study_for(request, study_id)
    content = storage.read_file(study, get_object_or_404(study.reports, version=version).file_name)
    return _file(request, study, f"report-v{version}.pdf", content, "application/pdf")


@require_GET
def annotations(request: HttpRequest, study_id: int) -> HttpResponse:
    study = _ready(request, study_id)
    content = annotation_bytes(current_findings(study))
    return _file(request, study, "annotations.hol", content, "application/octet-stream")


@require_GET
def table(request: HttpRequest, study_id: int, name: str) -> HttpResponse:
    study = _ready(request, study_id)
    if name not in tuple(Table):
        raise Http404("There is no such table.")
    content = csv_bytes(current_findings(study), Table(name))
    return _file(request, study, f"{name}.csv", content, "text/csv; charset=utf-8")


def _report_name(study: Study) -> str:
    signed = revision.signed_report(study)
    return f"report-v{signed.version}.pdf" if signed else "report-preliminary.pdf"


def _ready(request: HttpRequest, study_id: int) -> Study:
    study = study_for(request, study_id)
    if not study.is_ready:
        raise Http404("This study's analysis is not finished.")
    return study


def _file(request: HttpRequest, study: Study, name: str, content: bytes, kind: str) -> HttpResponse:
    """The dashboard's preview of the report is audited as a view."""
    saved = kind != "application/pdf" or "download" in request.GET
    record(
        request,
        Act.VIEW if "preview" in request.GET and not saved else Act.DOWNLOAD,
        study,
        detail=name,
    )
    disposition = content_disposition_header(saved, f"study-{study.pk}-{name}") or ""
    return HttpResponse(content, kind, headers={"Content-Disposition": disposition})
