"""The page that a cardiologist acts on."""

from dataclasses import replace
from datetime import date
from functools import partial

from analysis.common.clock import date_text
from analysis.findings import Findings
from analysis.findings.age import Age
from analysis.findings.diary import symptom_sentences
from analysis.findings.phrases import counted, duration, percent
from analysis.formats.recording import PatientDetails
from analysis.kinds.criteria import Colour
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
from analysis.report.strip_choice import leading_strip
from analysis.report.strips import strip_block
from analysis.report.traces import shown_leads
from analysis.report.trends import heart_rate_chart
from analysis.report.typesetting import Style, Typesetter
from analysis.signal.store import SignalStore

_HALF_MM = 90
_BADGE_MM = 24
_BADGES = {Colour.RED: (RED, WHITE), Colour.YELLOW: (AMBER, INK), Colour.GREEN: (GREEN, WHITE)}
_CONCLUSION, _LEADING = Style(9), Style(9, bold=True)
_STRIP_SIZES = ((2, 36), (1, 36), (1, 21), (1, 11))  # leads, and the tallest trace in mm
_MOST_WARNINGS = _MOST_SYMPTOMS = 3
_MOST_BOXED_LINES = 25
_LONGEST_FACT = 240


def front_page(
    setter: Typesetter,
    findings: Findings,
    store: SignalStore | None,
    context: ReportContext,
    page_mm: float,
) -> list[Block]:
    """The strip, then the heart rate chart, fit the room that is left.

    Only a long text runs on to a second page.
    """
    top = [
        letterhead_block(setter, context.letterhead),
        *_particulars(setter, findings, context),
        *_impression(setter, findings, context),
    ]
    figures = panel_rows(setter, findings, context) if findings.analysable_s else []
    figures += _warnings(setter, findings)
    signature = _signature(setter, context.signature)
    free_mm = page_mm - height_mm(top + figures + signature)
    strip = _worst_strip(setter, findings, store, context, free_mm) if store else []
    free_mm -= height_mm(strip) + 15
    if free_mm >= 18 and findings.heart_rate.mean_bpm and findings.duration_s >= 60:
        axis = TimeAxis.of(findings.clock)
        figures += [Block(1), heart_rate_chart(findings, axis, min(free_mm, 36)), axis.labels()]
    return top + strip + figures + signature


def _worst_strip(
    setter: Typesetter,
    findings: Findings,
    store: SignalStore,
    context: ReportContext,
    free_mm: float,
) -> list[Block]:
    if not (strip := leading_strip(findings, context)):
        return []
    for most, tallest_mm in _STRIP_SIZES:
        leads = shown_leads(findings, *strip.span_s, most)
        block = strip_block(setter, findings, store, strip, leads, tallest_mm)
        if block.height_mm <= free_mm:
            break
    return [block]


def patient_of(findings: Findings, context: ReportContext) -> PatientDetails:
    return context.patient or findings.header.patient


def _particulars(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    patient, clock, header = patient_of(findings, context), findings.clock, findings.header
    who = [
        ("Patient", patient.name or "not given"),
        ("ID", patient.identifier or "not given"),
        ("Born", _born(patient.birth_date, Age.of(replace(header, patient=patient)))),
        ("Sex", {"F": "female", "M": "male"}.get(patient.sex, "not given")),
        *([("Study", context.reference)] if context.reference else []),
    ]
    who += [("Accession", context.accession)] * bool(context.accession)
    referral = context.referral
    if (paced := referral.pacemaker if header.pacemaker is None else header.pacemaker) is not None:
        who.append(("Pacemaker", "yes" if paced else "no"))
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
    what.append(
        ("Diary", counted(len(findings.diary), "event") if findings.diary else "none was given")
    )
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


def _born(born: date | None, age: Age | None) -> str:
    return date_text(born) + f" (age {age})" * bool(age) if born else "not given"


def _impression(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    """The conclusion in force beside the colour. Below it, what it may leave unsaid."""
    own, software = context.triage, findings.triage
    colour, conclusion = (own or software).colour, context.conclusion.strip() or findings.conclusion

    def lines(text: str, style: Style) -> list[Block]:
        return paragraph(setter, text, style, WIDTH_MM - _BADGE_MM - 6)

    blocks = lines(own.reason, STRONG) if own else []
    for strip in context.strips:
        when = findings.clock.dated_time(strip.time_s)
        blocks += lines(f"{strip.caption} ({when})", STRONG) * strip.is_finding
    first, _, rest_of_text = conclusion.partition("\n")
    is_drafted = conclusion == findings.conclusion
    blocks += lines(first, _LEADING if is_drafted else _CONCLUSION)
    blocks += lines(rest_of_text, _CONCLUSION) if rest_of_text else []
    if not is_drafted:
        symptoms = symptom_sentences(findings.diary, _MOST_SYMPTOMS)
        unsaid = " ".join(f"{each}." for each in symptoms if each not in conclusion)
        blocks += lines(f"Diary: {unsaid}", BODY) if unsaid else []
    reasons = f"{software.colour.value}: {software.reason}."
    whose = "Colour set by the physician. The software’s was" if own else "Triage is"
    blocks += [Block(0.6), *lines(f"{whose} {reasons}", SMALL)]
    # A long text runs on below the box, where a page's end can part it.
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

    drafted = " (drafted by the software)" * (not context.conclusion and not context.signature)
    return [heading(f"Impression{drafted}", style=PANEL_TITLE), Block(height, draw), *rest]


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
