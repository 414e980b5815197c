"""The report: its sections in order, and what every page carries."""

import io
import threading
from dataclasses import replace
from importlib.metadata import version

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfdoc import PDFZCompress
from reportlab.pdfgen.canvas import Canvas

from analysis.common.clock import date_text
from analysis.findings import Findings
from analysis.report.all_leads import all_leads_section
from analysis.report.burdens import af_section, daily_burden_section
from analysis.report.comparison import comparison_section
from analysis.report.context import Paper, ReportContext
from analysis.report.event_lists import (
    alert_section,
    diary_section,
    doubt_section,
    episode_section,
    rhythm_section,
)
from analysis.report.fonts import Fonts
from analysis.report.front_page import front_page, patient_of
from analysis.report.gallery import gallery_section
from analysis.report.hourly import day_night_section, hourly_section
from analysis.report.layout import (
    PAGE_END,
    SMALL,
    STRONG,
    WIDTH_MM,
    Block,
    paginate,
    stacked,
    together,
)
from analysis.report.measurements import interval_section, variability_section
from analysis.report.methods import quality_section, settings_section
from analysis.report.pen import RED, Align, Pen
from analysis.report.strips import strip_section
from analysis.report.trends import trend_section
from analysis.report.typesetting import Style, Typesetter
from analysis.signal.store import SignalStore

_PAPER_PT = {Paper.A4: A4, Paper.LETTER: LETTER}
_TOP_MM, _BOTTOM_MM = 16, 15
_SHORTEST_TREND_S = 60
_ALERT = Style(8.5, True, RED)
# ReportLab's fonts are shared by the whole process, and cannot be embedded by two threads at once.
_ONE_AT_A_TIME = threading.Lock()


def render_report(
    findings: Findings, store: SignalStore | None, context: ReportContext | None = None
) -> bytes:
    """The PDF. With no `store` it has no strips. The same input gives the same bytes."""
    context = context or ReportContext()
    width_pt, height_pt = _PAPER_PT[context.letterhead.paper]
    page_mm = height_pt / mm - _TOP_MM - _BOTTOM_MM
    with _ONE_AT_A_TIME:
        setter = Typesetter(Fonts(context.letterhead.fonts))
        # The front page is laid out last, to tell of any font that the other pages lack.
        rest = _sections(setter, findings, store, context)
        pages = paginate([*front_page(setter, findings, store, context, page_mm), *rest], page_mm)
        output = io.BytesIO()
        canvas = Canvas(
            output,
            (width_pt, height_pt),
            invariant=True,
            pageCompression=False,
            lang="en-GB",
            initialFontName=setter.fonts.name_for(" ", bold=False),
        )
        # ReportLab's own page compression adds ASCII85, which doubles a report's time.
        canvas._doc.defaultStreamFilters = [PDFZCompress]
        canvas.setTitle("Holter ECG report")
        canvas.setSubject("")
        canvas.setAuthor("")
        canvas.setCreator(f"Holter {version('holter')}")
        canvas.setViewerPreference("PrintScaling", "None")  # or the grid would not be true
        pen = Pen(canvas, setter, (width_pt - WIDTH_MM * mm) / 2, height_pt - _TOP_MM * mm)
        for number, page in enumerate(pages, 1):
            _draw_head(pen, findings, context)
            stacked(page).draw(pen)
            _draw_foot(pen.moved(0, page_mm), f"Page {number} of {len(pages)}")
            canvas.showPage()
        canvas.save()
    return output.getvalue()


def _sections(
    setter: Typesetter, findings: Findings, store: SignalStore | None, context: ReportContext
) -> list[Block]:
    measured = findings.analysable_s > 0
    long = findings.duration_s >= _SHORTEST_TREND_S
    ending = together(
        [*quality_section(setter, findings), *settings_section(setter, findings, context)]
    )
    return [
        *[PAGE_END] * (measured and long),
        *comparison_section(setter, findings, context),
        *(trend_section(findings) if long else []),
        *together(rhythm_section(setter, findings) if measured else []),
        *together(af_section(setter, findings)),
        *together(daily_burden_section(setter, findings)),
        *together(day_night_section(setter, findings) if measured else []),
        *together(hourly_section(setter, findings) if measured else [], 200),
        *together(episode_section(setter, findings), 70),
        *doubt_section(setter, findings),
        *alert_section(setter, findings),
        *strip_section(setter, findings, store, context),
        *all_leads_section(setter, findings, store, context),
        *together(gallery_section(setter, findings, store)),
        *(variability_section(setter, findings) if measured else []),
        *(interval_section(setter, findings, context) if measured else []),
        *together(diary_section(setter, findings), 70),
        # Never a page of their own: they take what precedes them along.
        replace(ending[0], keep_with_previous=True),
        *ending[1:],
    ]


def _draw_head(pen: Pen, findings: Findings, context: ReportContext) -> None:
    patient, signature = patient_of(findings, context), context.signature
    status = f"Signed, version {signature.version}" if signature else "PRELIMINARY: not signed"
    status = "SYNTHETIC: not a real patient.  " * context.synthetic + status
    pen.text(WIDTH_MM, -7.5, status, STRONG if signature else _ALERT, Align.RIGHT)
    free_mm = WIDTH_MM - pen.setter.width_mm(status, _ALERT) - 6
    details = [f"ID {patient.identifier}"] * bool(patient.identifier)
    details += [f"born {date_text(patient.birth_date)}"] if patient.birth_date else []
    rest = pen.setter.shorten(", ".join(details), STRONG, 0.65 * free_mm)
    unnamed = "" if patient.identifier else f"Patient not named. {context.reference}"
    free_mm -= pen.setter.width_mm(f", {rest}", STRONG)
    name = pen.setter.shorten(patient.name or unnamed, STRONG, free_mm)
    pen.text(0, -7.5, ", ".join(filter(None, [name, rest])), STRONG)
    pen.lines(0, -2.8, WIDTH_MM, -2.8)


def _draw_foot(pen: Pen, page: str) -> None:
    pen.lines(0, 2.5, WIDTH_MM, 2.5)
    pen.text(0, 3.2, "Not a certified medical device. Print at 100 % for a true scale.", SMALL)
    pen.text(WIDTH_MM, 3.2, page, SMALL, Align.RIGHT)
