"""The clinic's settings now in force."""

from analysis.report.context import Letterhead, Paper
from analysis.thresholds import Thresholds
from holter.clinic.models import Clinic, SiteLetterhead


def current_thresholds() -> Thresholds:
    return Thresholds.from_mapping(
        Clinic.objects.values_list("thresholds", flat=True).first() or {}
    )


def current_phrases() -> list[str]:
    text = Clinic.objects.values_list("phrases", flat=True).first() or ""
    return [line.strip() for line in text.splitlines() if line.strip()]


def current_letterhead(site_id: int) -> Letterhead:
    """The site's own, or else the clinic's."""
    own = SiteLetterhead.objects.filter(site=site_id).first()
    row = own or Clinic.objects.first() or Clinic()
    return Letterhead(row.name, row.address, bytes(row.logo), Paper(row.paper))
