"""Names that are moving."""

from holter.results.findings import current_findings, reviewed
from holter.results.publish import publish
from holter.results.report import current_report
from holter.results.worklist_row import update_worklist_row as stamp

__all__ = ["current_findings", "current_report", "publish", "reviewed", "stamp"]
