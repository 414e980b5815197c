"""A study's report: as it stands, as it was signed, and as FHIR."""

from datetime import datetime
from typing import Any, Literal

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse
from ninja import Field, Query, Router, Schema

from holter import storage
from holter.accounts.access import study_for
from holter.api.downloads import download, media
from holter.api.fhir import diagnostic_report
from holter.api.paging import Page, Paging, page
from holter.api.studies import ready_study
from holter.audit.trail import Act, record
from holter.results.report import current_report
from holter.results.revision import signed_report

router = Router(tags=["reports"])

_PDF, _FHIR = "application/pdf", "application/fhir+json"


class SignedReportOut(Schema):
    version: int
    signer_name: str
    signed_at: datetime
    conclusion: str
    triage: str = Field(description="As signed. Empty, like the next four, if 0.2.0 signed it.")
    triage_reason: str
    software_triage: str
    software_triage_reason: str
    software_conclusion: str
    amendment_reason: str
    software: str
    model: str
    sha256: str


@router.get("/studies/{int:study}/report.pdf", openapi_extra=media(_PDF))
def get_report(request: HttpRequest, study: int) -> HttpResponse:
    """The signed report if the study is signed, and otherwise a preliminary one."""
    found = ready_study(request, study)
    version = f"-version-{signed.version}" if (signed := signed_report(found)) else ""
    return download(request, found, current_report(found), f"study-{found.pk}{version}.pdf")


@router.get("/studies/{int:study}/reports", response=Page[SignedReportOut])
def list_signed_reports(request: HttpRequest, study: int, paging: Query[Paging]) -> Any:
    """Oldest first. Each amendment is a new version."""
    found = study_for(request, study)
    record(request, Act.VIEW, found, detail="Signed reports (API)")
    return page(request, paging, found.reports.count(), list(found.reports.all()[paging.window]))


@router.get("/studies/{int:study}/reports/{int:version}.pdf", openapi_extra=media(_PDF))
def get_signed_report(request: HttpRequest, study: int, version: int) -> HttpResponse:
    found = study_for(request, study)
    if (report := found.reports.filter(version=version).first()) is None:
        raise Http404("The study has no signed report of that version.")
    content = storage.read_file(found, report.file_name)
    return download(request, found, content, f"study-{found.pk}-version-{version}.pdf")


@router.get("/studies/{int:study}/fhir", openapi_extra=media(_FHIR))
def get_fhir_report(
    request: HttpRequest, study: int, pdf: Literal["link", "inline"] = "link"
) -> HttpResponse:
    """An HL7 FHIR R4 DiagnosticReport, with its Patient and Observations contained."""
    found = ready_study(request, study)
    pdf_url = request.build_absolute_uri(reverse("api:get_report", args=[found.pk]))
    record(request, Act.DOWNLOAD, found, detail="FHIR report (API)")
    content = current_report(found) if pdf == "inline" else None
    return JsonResponse(diagnostic_report(found, pdf_url, content), content_type=_FHIR)
