"""This study's headline figures beside those of the patient's earlier studies."""

from collections.abc import Callable
from dataclasses import replace

from analysis.common.clock import date_text
from analysis.findings import Findings
from analysis.findings.headline import Headline
from analysis.findings.phrases import duration, percent
from analysis.report.context import ReportContext
from analysis.report.layout import NOT_MEASURED, Block, Column, figure, heading, note, table
from analysis.report.pen import Align
from analysis.report.typesetting import Typesetter

_MOST_STUDIES = 6
_FIGURES: tuple[tuple[str, float, str, Callable[[float], str]], ...] = (
    ("Analysed", 19, "analysable_s", duration),
    ("Min\nbpm", 10, "min_bpm", figure),
    ("Mean\nbpm", 10, "mean_bpm", figure),
    ("Max\nbpm", 10, "max_bpm", figure),
    ("V\nburden", 13, "v_percent", percent),
    ("VT\nruns", 10, "vt_runs", figure),
    ("S\nburden", 13, "s_percent", percent),
    ("AF\nburden", 13, "af_percent", percent),
    ("Pauses", 13, "pauses", figure),
    ("Longest\npause", 17, "longest_pause_s", duration),
    ("SDNN\nms", 11, "sdnn_ms", figure),
    ("QTc\nms", 10, "qtc_ms", figure),
)


def comparison_section(
    setter: Typesetter, findings: Findings, context: ReportContext
) -> list[Block]:
    if not (earlier := context.earlier):
        return []
    latest = sorted(earlier, key=lambda study: study.day)[-_MOST_STUDIES:]
    columns = [Column("Study", 20, Align.LEFT), Column("Triage", 12, Align.LEFT)]
    columns += [Column(title, share) for title, share, _, _ in _FIGURES]
    rows = [_row(date_text(study.day), study.headline) for study in latest]
    own = replace(Headline.of(findings), triage=(context.triage or findings.triage).colour.value)
    blocks = table(setter, columns, rows, _row("This study", own))
    remark = "Counts depend on the time analysed; burdens do not."
    remark += f" The latest {len(latest)} of {len(earlier)} are shown." * (
        len(latest) < len(earlier)
    )
    return [heading("Comparison with earlier studies"), *blocks, note(setter, remark)]


def _row(name: str, headline: Headline) -> list[str]:
    values = [(getattr(headline, field), show) for _, _, field, show in _FIGURES]
    cells = [NOT_MEASURED if value is None else show(value) for value, show in values]
    return [name, headline.triage or NOT_MEASURED, *cells]
