"""AF and flutter with the control of their rate, and the burdens of each day."""

from itertools import pairwise

import numpy as np

from analysis.common.clock import DAY_S
from analysis.findings import Findings
from analysis.findings.periods import burden_percents, days
from analysis.findings.phrases import duration, percent
from analysis.measures.af_burden import AfBurden
from analysis.measures.af_rate import BAND_EDGES_BPM
from analysis.report.layout import NOT_MEASURED, Block, Column, figure, heading, note, table
from analysis.report.pen import Align
from analysis.report.typesetting import Typesetter

_SEVERAL_DAYS_S = 1.5 * DAY_S
_DAILY_TITLES = ("AF", "Flutter", "V beats", "S beats", "Paced")


def af_section(setter: Typesetter, findings: Findings) -> list[Block]:
    found = {kind.label: burden for kind, burden in findings.burdens.items() if burden.total_s}
    if not found:
        return []

    def row(name: str, burden: AfBurden) -> list[str]:
        share = "at least " * burden.at_least + percent(burden.burden_percent or 0)
        amounts = [share, duration(burden.total_s), f"{burden.episodes:,}"]
        longest = [
            duration(burden.longest_s or 0),
            findings.clock.dated_time(burden.longest_start_s or 0),
        ]
        return [name, *amounts, *longest]

    columns = [Column("Rhythm", 45, Align.LEFT), Column("Burden", 28), Column("Time", 28)]
    columns += [Column("Episodes", 20), Column("Longest", 28), Column("Its start", 36)]
    rows = [row(*each) for each in found.items()]
    blocks = [heading("Atrial fibrillation and flutter"), *table(setter, columns, rows)]
    remark = "Stretches that only unusable signal parts are one episode."
    if rate := findings.af_rate:
        bands = [f"{low} to {high}" for low, high in pairwise(BAND_EDGES_BPM)]
        bands = [f"to {BAND_EDGES_BPM[0]}", *bands, f"over {BAND_EDGES_BPM[-1]}"]
        columns = [Column("Rate, bpm", 30, Align.LEFT), *(Column(band, 20) for band in bands)]
        shares = [["Share of the time", *map(percent, rate.band_percents)]]
        blocks += [Block(2), *table(setter, columns, shares)]
        remark += f" Rates are means of {findings.thresholds.rate_beats} beats."
    return [*blocks, note(setter, remark)]


def daily_burden_section(setter: Typesetter, findings: Findings) -> list[Block]:
    if findings.duration_s < _SEVERAL_DAYS_S:
        return []
    periods = days(findings)
    percents = np.array(list(burden_percents(findings, periods).values())).T
    rows = [
        [
            findings.clock.day(start_s),
            duration(analysable_s),
            figure(bpm),
            *(NOT_MEASURED if np.isnan(each) else percent(min(each, 100)) for each in shares),
        ]
        for start_s, analysable_s, bpm, shares in zip(
            periods.start_s, periods.analysable_s, periods.mean_bpm, percents, strict=True
        )
    ]
    columns = [Column("Day", 25, Align.LEFT), Column("Analysed", 25), Column("Mean bpm", 20)]
    columns += [Column(title, 20) for title in _DAILY_TITLES]
    remark = "AF and flutter are shares of that day’s analysable time, and the rest of its beats."
    return [heading("Burdens day by day"), *table(setter, columns, rows), note(setter, remark)]
