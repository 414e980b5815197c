"""The signal's quality, and the settings and software that made the report."""

from importlib.metadata import version

from analysis.findings import Findings
from analysis.findings.phrases import counted, percent
from analysis.report.context import ReportContext
from analysis.report.layout import (
    SMALL,
    Block,
    Column,
    beside,
    heading,
    note,
    paragraph,
    stacked,
    table,
)
from analysis.report.pen import Align, Pen
from analysis.report.typesetting import Style, Typesetter
from analysis.signal.faults import Fault
from analysis.thresholds import SETTINGS, Setting

_FAULTS = {f: f.name.replace("_", " ").capitalize() for f in Fault if f is not Fault.NONE}
_FAULTS[Fault.OTHER_SIGNAL] = "Not an ECG"
_MOST_WARNINGS = 40
_COLUMN_MM = 59


def quality_section(setter: Typesetter, findings: Findings) -> list[Block]:
    seconds = {(found.lead, found.fault): found.spans.total_s for found in findings.faults}
    blocks = []
    if any(seconds.values()):
        rows = [
            [
                lead.name,
                *(percent(100 * seconds.get((at, f), 0) / findings.duration_s) for f in _FAULTS),
            ]
            for at, lead in enumerate(findings.header.leads)
        ]
        columns = [Column("Lead", 2, Align.LEFT), *(Column(name, 1) for name in _FAULTS.values())]
        blocks += table(setter, columns, rows)
        blocks.append(
            note(setter, "Shares of the recording. One readable lead is enough to analyse.")
        )
    for warning in findings.warnings[:_MOST_WARNINGS]:
        blocks += [Block(1), *paragraph(setter, warning, Style(7.5))]
    return [heading("Signal quality and warnings"), *blocks] if blocks else []


def settings_section(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    def line(setting: Setting) -> Block:
        value = getattr(findings.thresholds, setting.name)
        style = Style(7, bold=value != setting.default)

        def draw(pen: Pen) -> None:
            pen.text(0, 0, setting.label, SMALL)
            pen.text(_COLUMN_MM, 0, f"{value:.7g} {setting.unit}", style, Align.RIGHT)

        return Block(style.line_mm, draw)

    lines = [line(setting) for setting in SETTINGS]
    deep = -(-len(lines) // 3)
    columns = [stacked(lines[at : at + deep]) for at in range(0, len(lines), deep)]
    source = f"model {findings.model}" if findings.model else "beats from an annotation file"
    edits = f"{counted(context.edits, 'edit')} by a reviewer" if context.edits else "no edits"
    remark = (
        f"Settings in bold differ from the defaults. Made by Holter {version('holter')}, with "
        f"{source} and {edits}. Rates and burdens are over analysable time. {findings.clock.note} "
        "The triage colour orders a worklist and is not an alarm. V is ventricular, S "
        "supraventricular, and VT and SVT their tachycardias. Many recorders filter pacing spikes "
        "away, so finding no loss of capture does not exclude it."
    )
    if findings.age and findings.age.is_child:
        remark += (
            f" The limits of rate, pauses and V burden are those for a child of {findings.age}."
        )
    if findings.p_wave_s is None:
        remark += " This analysis has no P waves: atrial flutter and AV block were not looked for."
    return [heading("Settings"), beside(columns, 63), note(setter, remark)]
