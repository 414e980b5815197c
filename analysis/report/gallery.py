"""The commonest templates of each class, as median beats."""

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.findings import Findings
from analysis.findings.phrases import counted, percent
from analysis.reading.beats import BeatClass, Beats
from analysis.report.layout import SMALL, STRONG, Block, beside, heading, note
from analysis.report.pen import Align, Pen
from analysis.report.strips import draw_grid
from analysis.report.traces import MM_PER_S, gain_text, scaled, shown_leads, span_of
from analysis.report.typesetting import Typesetter
from analysis.signal.store import SignalStore

_ACROSS, _STEP_MM, _SIDE_MM = 6, 32, 25
_MOST_TEMPLATES, _MOST_NORMAL = 12, 3
_SAMPLED_BEATS = 15
_BEFORE_S = 0.4


def gallery_section(
    setter: Typesetter, findings: Findings, store: SignalStore | None
) -> list[Block]:
    beats = findings.beats
    if store is None or not len(beats):
        return []
    groups = _groups(beats)
    varied = [g for rank, g in groups if rank < _MOST_NORMAL or beats.label[g[0]] != BeatClass.N]
    shown = sorted(varied[:_MOST_TEMPLATES], key=lambda group: (beats.label[group[0]], -len(group)))
    lead = _best_lead(findings)
    tiles = [_tile(findings, store, lead, group) for group in shown]
    name = setter.shorten(findings.header.leads[lead].name, SMALL, 40)
    remark = (
        f"{len(shown)} of {counted(len(groups), 'template')}: the largest of each class. Each is "
        f"the median of up to {_SAMPLED_BEATS} beats, in lead {name}, at {MM_PER_S} mm/s."
    )
    return [heading("Templates"), *tile_rows(tiles), note(setter, remark)]


def tile_rows(tiles: list[Block]) -> list[Block]:
    return [beside(tiles[at : at + _ACROSS], _STEP_MM) for at in range(0, len(tiles), _ACROSS)]


def _groups(beats: Beats) -> list[tuple[int, Ints]]:
    """Each template's rank by size in its class, and its beats. All the largest come first."""
    ranked = []
    for label in BeatClass:
        members = np.flatnonzero(beats.label == label)
        numbers, sizes = np.unique(beats.template[members], return_counts=True)
        for rank, number in enumerate(numbers[np.argsort(-sizes, kind="stable")]):
            ranked.append((rank, members[beats.template[members] == number]))
    return sorted(ranked, key=lambda pair: pair[0])


def _best_lead(findings: Findings) -> int:
    def faulty_tenths(lead: int) -> int:
        faulty_s = sum(found.spans.total_s for found in findings.faults if found.lead == lead)
        return int(10 * faulty_s / findings.duration_s)

    return min(shown_leads(findings, 0, findings.duration_s), key=faulty_tenths)


def _median_beat(store: SignalStore, lead: int, time_s: Floats) -> Floats:
    rate_hz = store.header.rate_hz
    length = round(rate_hz * _SIDE_MM / MM_PER_S)
    firsts = np.rint((time_s - _BEFORE_S) * rate_hz).astype(int).tolist()
    cuts = np.array(
        [store.read_samples(at, at + length, slice(lead, lead + 1))[0] for at in firsts]
    )
    present = np.isfinite(cuts).sum(axis=1)
    if not present.any():
        return np.full(length, np.nan)
    # Whole beats if there are any; a lone beat at the edge of the signal is drawn in part.
    cuts = cuts[present == present.max()]
    return np.asarray(np.median(cuts - np.nanmedian(cuts, axis=1, keepdims=True), axis=0))


def _tile(findings: Findings, store: SignalStore, lead: int, group: Ints) -> Block:
    beats = findings.beats
    label, share = BeatClass(beats.label[group[0]]), percent(100 * len(group) / len(beats))
    title = "Paced" if label is BeatClass.PACED else label.name
    return beat_tile(store, lead, beats.time_s[group], title, f"{len(group):,}", share)


def beat_tile(
    store: SignalStore, lead: int, time_s: Floats, title: str, count: str = "", share: str = ""
) -> Block:
    sampled_s = time_s[np.unique(np.linspace(0, len(time_s) - 1, _SAMPLED_BEATS).astype(int))]
    median = _median_beat(store, lead, sampled_s)
    trace = scaled("", median, store.header.leads[lead].calibrated, _SIDE_MM - 1)

    def draw(pen: Pen) -> None:
        pen.text(0, 0.5, title, STRONG)
        pen.text(_SIDE_MM, 1, count, SMALL, Align.RIGHT)
        pen = pen.moved(0, 4.6)
        draw_grid(pen, _SIDE_MM, _SIDE_MM)
        baseline = (_SIDE_MM + sum(span_of(trace.height_mm))) / 2
        pen.curve(np.linspace(0, _SIDE_MM, len(median)), baseline - trace.height_mm)
        pen.text(0, _SIDE_MM + 0.3, gain_text(trace), SMALL)
        pen.text(_SIDE_MM, _SIDE_MM + 0.3, share, SMALL, Align.RIGHT)

    return Block(_SIDE_MM + 9, draw)
