"""The page that a cardiologist acts on."""

from datetime import date
from functools import partial

from analysis.clock import date_text
from analysis.findings import Findings
from analysis.findings.phrases import counted, duration, percent
from analysis.findings.triage import NOTHING_FOUND, Colour
from analysis.formats.recording import PatientDetails
from analysis.report.charts import TimeAxis
from analysis.report.context import ReportContext, Signature
from analysis.report.layout import (
    BODY,
    LABEL,
    SMALL,
    STRONG,
    WIDTH_MM,
    Block,
    beside,
    facts,
    heading,
    height_mm,
    paragraph,
    stacked,
)
from analysis.report.letterhead import letterhead_block
from analysis.report.panels import PANEL_TITLE, panel_rows
from analysis.report.pen import AMBER, GREEN, INK, RED, WASH, WHITE, Align, Pen
from analysis.report.trends import heart_rate_chart
from analysis.report.typesetting import Style, Typesetter

_HALF_MM = 90
_BADGE_MM = 24
_BADGES = {Colour.RED: (RED, WHITE), Colour.YELLOW: (AMBER, INK), Colour.GREEN: (GREEN, WHITE)}
_CONCLUSION = Style(9)
_MOST_WARNINGS = 3
_MOST_BOXED_LINES = 25
_LONGEST_FACT = 240


def front_page(
    setter: Typesetter, findings: Findings, context: ReportContext, page_mm: float
) -> list[Block]:
    """The heart rate chart takes what room is left. Only a long text runs on to a second page."""
    top = [
        letterhead_block(setter, context.letterhead),
        *_particulars(setter, findings, context),
        *_key_findings(setter, findings, context),
        *(panel_rows(setter, findings, context) if findings.analysable_s else []),
    ]
    drafted = " (drafted by the software)" * (not context.conclusion and not context.signature)
    bottom = [
        heading(f"Conclusion{drafted}", style=PANEL_TITLE),
        *paragraph(setter, context.conclusion.strip() or findings.conclusion, _CONCLUSION),
        *_signature(setter, context.signature),
    ]
    top += _warnings(setter, findings)
    free_mm = page_mm - height_mm(top + bottom) - 15
    if free_mm >= 18 and findings.heart_rate.mean_bpm and findings.duration_s >= 60:
        axis = TimeAxis.of(findings.clock)
        top += [Block(1), heart_rate_chart(findings, axis, min(free_mm, 36)), axis.labels()]
    return top + bottom


def patient_of(findings: Findings, context: ReportContext) -> PatientDetails:
    return context.patient or findings.header.patient


def _particulars(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    patient, clock, header = patient_of(findings, context), findings.clock, findings.header
    who = [
        ("Patient", patient.name or "not given"),
        ("ID", patient.identifier or "not given"),
        ("Born", _born(patient.birth_date, clock.start and clock.start.date())),
        ("Sex", {"F": "female", "M": "male"}.get(patient.sex, "not given")),
        *([("Study", context.reference)] if context.reference else []),
    ]
    who += [("Accession", context.accession)] * bool(context.accession)
    referral = context.referral
    if referral.pacemaker is not None:
        who.append(("Pacemaker", "yes" if referral.pacemaker else "no"))
    start, end = (f"{clock.day(s, year=True)} {clock.time(s)}" for s in (0, findings.duration_s))
    names = ", ".join(lead.name for lead in header.leads)
    leads = names if 0 < len(names) < 24 else counted(len(header.leads), "lead")
    what = [
        ("Start", start if clock.start else "unknown: times are elapsed time (+h:min:s)"),
        *([("End", end)] if clock.start else []),
        ("Duration", duration(findings.duration_s)),
        (
            "Analysable",
            f"{duration(findings.analysable_s)} ({percent(findings.analysable_percent)})",
        ),
        ("Recording", f"{leads}; {header.rate_hz:.5g} Hz; {header.format_name}"),
    ]
    what += [("Recorder", referral.recorder)] * bool(referral.recorder)
    who += [("Referrer", referral.referrer)] * bool(referral.referrer)
    why = [("Indication", context.indication.strip() or "not given")]
    why += [("Medication", " ".join(referral.medication.split()))] * bool(referral.medication)
    halves = [
        stacked(facts(setter, [(name, _cut(text)) for name, text in pairs], _HALF_MM, 18))
        for pairs in (who, what)
    ]
    return [
        beside(halves, WIDTH_MM - _HALF_MM),
        *facts(setter, why, WIDTH_MM, 18),
    ]


def _cut(text: str) -> str:
    return " ".join(text[:_LONGEST_FACT].split()) + "…" * (len(text) > _LONGEST_FACT)


def _born(born: date | None, recorded: date | None) -> str:
    if born is None:
        return "not given"
    if recorded is None or recorded < born:
        return date_text(born)
    age = recorded.year - born.year - ((recorded.month, recorded.day) < (born.month, born.day))
    return f"{date_text(born)} (age {age})"


def _key_findings(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    """The physician's colour and findings lead. The software's follow, and are named as its."""
    own, software = context.triage, findings.triage
    colour = (own or software).colour

    def lines(text: str, style: Style, time_s: float | None = None) -> list[Block]:
        when = "" if time_s is None else f" ({findings.clock.stamp(time_s)})"
        return paragraph(setter, f"{text}{when}", style, WIDTH_MM - _BADGE_MM - 6)

    blocks = lines(f"•  {own.reason}", STRONG) if own else []
    for strip in context.strips:
        blocks += lines(f"•  {strip.caption}", STRONG, strip.time_s) * strip.is_finding
    if own:
        said = f"Colour set by the physician. The software’s was {software.colour.value}"
        blocks += lines(said + (":" if software.flags else "."), SMALL)
    for flag in software.flags:
        style = STRONG if flag.colour is colour and not own else BODY
        blocks += lines(f"•  {flag.text}", style, flag.time_s)
    blocks = blocks or lines(f"•  {NOTHING_FOUND}", STRONG)
    # Many findings run on below the box, where a page's end can part them.
    text, rest = stacked(blocks[:_MOST_BOXED_LINES]), blocks[_MOST_BOXED_LINES:]
    height = max(text.height_mm + 3, 11)
    fill, ink = _BADGES[colour]

    def draw(pen: Pen) -> None:
        pen.box(0, 0, WIDTH_MM, height, WASH)
        pen.box(0, 0, _BADGE_MM, height, fill)
        middle, name = _BADGE_MM / 2, colour.name
        pen.text(middle, height / 2 - 4.3, "Triage", Style(7, colour=ink), Align.CENTRE)
        pen.text(middle, height / 2 - 1.4, name, Style(12, True, ink), Align.CENTRE)
        text.draw(pen.moved(_BADGE_MM + 3, (height - text.height_mm) / 2))

    return [heading("Key findings", style=PANEL_TITLE), Block(height, draw), *rest]


def _warnings(setter: Typesetter, findings: Findings) -> list[Block]:
    shown = [_cut(warning) for warning in findings.warnings[:_MOST_WARNINGS]]
    if more := len(findings.warnings) - len(shown):
        shown.append(f"{more} more on the last page.")
    if setter.fonts.advice:
        shown.append(setter.fonts.advice)
    if not shown:
        return []
    lines = [line for text in shown for line in paragraph(setter, text, Style(7.5))]
    return [heading("Warnings", style=PANEL_TITLE), *lines]


def _signature(setter: Typesetter, signature: Signature | None) -> list[Block]:
    if signature is None:

        def draw(pen: Pen) -> None:
            pen.lines([0, 120], 9, [110, WIDTH_MM], 9, INK)
            pen.text(0, 9.3, "Physician’s signature. Preliminary until signed.", SMALL)
            pen.text(120, 9.3, "Date", SMALL)

        return [Block(13, draw)]
    at = signature.signed_at
    signed = (
        f"Signed electronically by {signature.name} on {date_text(at)} at {at:%H:%M %Z}".strip()
    )
    blocks = [Block(3, partial(Pen.lines, x0=0, y0=2, x1=WIDTH_MM, y1=2))]
    blocks += paragraph(setter, f"{signed}. Version {signature.version}.", STRONG)
    if signature.version > 1:
        reason = f"It replaces version {signature.version - 1}: {signature.amendment_reason}"
        blocks += paragraph(setter, reason, LABEL)
    return blocks
