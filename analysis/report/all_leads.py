"""Every lead of the commonest V beat and of the worst event, which place an arrhythmia's origin."""

from dataclasses import replace

from analysis.findings import Findings
from analysis.findings.phrases import percent
from analysis.report.context import ReportContext
from analysis.report.gallery import beat_tile, tile_rows
from analysis.report.layout import STRONG, Block, heading, note, together
from analysis.report.strip_choice import leading_strip
from analysis.report.strips import strip_block
from analysis.report.traces import MM_PER_S, MOST_LEADS
from analysis.report.typesetting import Typesetter
from analysis.signal.store import SignalStore

_LEADS_A_STRIP, _TALLEST_MM = 6, 26


def all_leads_section(
    setter: Typesetter, findings: Findings, store: SignalStore | None, context: ReportContext
) -> list[Block]:
    """Empty where the other strips show every lead."""
    leads = findings.header.leads
    if store is None or len(leads) <= MOST_LEADS:
        return []
    blocks = []
    if share := findings.morphology.commonest_percent:
        time_s = findings.morphology.commonest_s
        names = [setter.shorten(lead.name, STRONG, 24) for lead in leads]
        tiles = [beat_tile(store, at, time_s, name) for at, name in enumerate(names)]
        remark = (
            f"The median of the shape that {percent(share)} of V beats have, at {MM_PER_S} mm/s."
        )
        title = heading("The commonest V beat in all leads")
        blocks += together([title, *tile_rows(tiles), note(setter, remark)])
    has_event = any(flag.episode for flag in findings.triage.flags) or findings.doubts
    if has_event and (strip := leading_strip(findings, context)):
        blocks.append(heading("The worst event in all leads"))
        for first in range(0, len(leads), _LEADS_A_STRIP):
            shown = range(len(leads))[first : first + _LEADS_A_STRIP]
            part = replace(strip, caption="The same, in further leads") if first else strip
            blocks.append(strip_block(setter, findings, store, part, shown, _TALLEST_MM))
    return blocks
