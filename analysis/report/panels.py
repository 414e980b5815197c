"""The front page's figures, in six panels."""

from collections.abc import Callable

from analysis.findings import Findings
from analysis.findings.phrases import counted, duration, percent
from analysis.kinds import Kind, Topic
from analysis.measures.af_burden import NOT_LOOKED_FOR, AfBurden
from analysis.measures.conduction import Spread
from analysis.measures.heart_rate import Extreme
from analysis.measures.morphology import Morphology
from analysis.reading.beats import BeatClass
from analysis.report.context import ReportContext
from analysis.report.layout import (
    NOT_MEASURED,
    WIDTH_MM,
    Block,
    beside,
    facts,
    figure,
    heading,
    stacked,
)
from analysis.report.pen import ACCENT
from analysis.report.typesetting import Style, Typesetter
from analysis.rhythm.ectopy import Ectopy
from analysis.rhythm.episode import Episode

PANEL_TITLE = Style(9.5, True, ACCENT)
_PANEL_MM, _LABEL_MM = 60, 20
Facts = list[tuple[str, str]]


def panel_rows(setter: Typesetter, findings: Findings, context: ReportContext) -> list[Block]:
    v = _ectopy(findings, findings.ventricular, Kind.VT, Kind.V_BIGEMINY, Kind.V_TRIGEMINY)
    v += _morphology(findings.morphology)
    s = _ectopy(findings, findings.supraventricular, Kind.SVT, Kind.S_BIGEMINY, Kind.S_TRIGEMINY)
    rows = [
        {"Heart rate": _rate(findings), "Ventricular ectopy": v, "Supraventricular ectopy": s},
        {
            "Atrial fibrillation and flutter": _burdens(findings),
            "Pauses, block and VF": _pauses(findings) + _dangers(findings),
            "Intervals and variability": _intervals(findings, context),
        },
    ]

    def panel(title: str, pairs: Facts) -> Block:
        lines = facts(setter, pairs, _PANEL_MM, _LABEL_MM)
        return stacked([heading(title, _PANEL_MM, PANEL_TITLE), *lines])

    step_mm = (WIDTH_MM - _PANEL_MM) / 2
    return [beside([panel(*each) for each in row.items()], step_mm) for row in rows]


def _rate(findings: Findings) -> Facts:
    def extreme(found: Extreme | None) -> str:
        when = found and findings.clock.brief(found.time_s)
        return f"{found.bpm:.0f} bpm, {when}" if found else NOT_MEASURED

    counts, paced = findings.counts, findings.paced_percent
    pairs = [
        ("Mean", figure(findings.heart_rate.mean_bpm, "bpm")),
        ("Minimum", extreme(findings.heart_rate.slowest)),
        ("Maximum", extreme(findings.heart_rate.fastest)),
        ("Bradycardia", _found(findings, Kind.BRADYCARDIA)),
        ("Tachycardia", _found(findings, Kind.TACHYCARDIA)),
        ("Beats", f"{len(findings.beats):,}"),
    ]
    if not findings.has_classes:
        return pairs
    return [
        *pairs,
        ("Paced", f"{counts[BeatClass.PACED]:,} ({percent(paced)})" if paced else "0"),
        ("Fusion", f"{counts[BeatClass.F]:,}"),
        ("Unclassified", f"{counts[BeatClass.Q]:,}"),
    ]


def _found(findings: Findings, kind: Kind, detail: str | None = None) -> str:
    """The count, by default with the time, and what is only possible. Or why there is no count."""
    episodes, count = findings.of_kind(kind), findings.count(kind)
    if detail is None and episodes:
        total = duration(sum(each.duration_s for each in episodes))
        detail = "at least " * any(each.open_ended for each in episodes) + total
    text = "" if count is None else f"{count:,}" + f" ({detail})" * bool(detail)
    return _with_possible(findings, kind, text)


def _with_possible(findings: Findings, kind: Kind, text: str) -> str:
    if possible := len(findings.possible(kind)):
        return f"{text}; " * bool(text) + f"{possible:,} possible"
    if text:
        is_unsure = text == "0" and any(doubt.may_be(kind) for doubt in findings.doubts)
        return "0; not excluded" if is_unsure else text
    why = findings.withheld(kind)
    return why if why == NOT_LOOKED_FOR else f"not judged: {why}"


def _morphology(morphology: Morphology) -> Facts:
    if not morphology.shapes:
        return []
    share = f" (commonest {percent(morphology.commonest_percent or 0)})" * (morphology.shapes > 1)
    shapes = f"{morphology.shapes:,}{share}"
    return [("Shapes", shapes), ("Coupling", figure(morphology.coupling_ms, "ms"))]


def _ectopy(findings: Findings, ectopy: Ectopy, fast: Kind, *patterns: Kind) -> Facts:
    def run(episode: Episode | None) -> str:
        if episode and episode.beats:
            return f"{counted(episode.beats, 'beat')}, {figure(episode.mean_bpm, 'bpm')}"
        return duration(episode.duration_s) if episode else NOT_MEASURED

    if not findings.shows_ectopy:
        return [("Beats", NOT_LOOKED_FOR), (fast.name, NOT_LOOKED_FOR)]
    sustained = len(findings.lasting(fast, findings.thresholds.sustained_s))
    share = f" ({percent(ectopy.burden_percent)})" if ectopy.burden_percent else ""
    return [
        ("Beats", f"{ectopy.total:,}{share}"),
        ("Singles", f"{ectopy.singles:,}"),
        ("Couplets", f"{ectopy.couplets:,}"),
        ("Runs", f"{ectopy.runs:,}" + f" ({ectopy.run_beats:,} beats)" * bool(ectopy.runs)),
        (fast.name, _found(findings, fast, f"{sustained:,} sustained" * bool(sustained))),
        *[(f"Longest {fast.name}", run(findings.longest(fast)))] * bool(findings.of_kind(fast)),
        *[(f"Fastest {fast.name}", run(findings.fastest(fast)))] * bool(findings.of_kind(fast)),
        ("Bigeminy", _found(findings, patterns[0])),
        ("Trigeminy", _found(findings, patterns[1])),
    ]


def _burdens(findings: Findings) -> Facts:
    """Where there is both AF and flutter, each figure names its rhythm."""

    def share(burden: AfBurden) -> str:
        if burden.burden_percent is None:
            return ""
        total = f" ({duration(burden.total_s)})" * bool(burden.total_s)
        return "at least " * burden.at_least + percent(burden.burden_percent) + total

    def each(figure_of: Callable[[AfBurden], str]) -> str:
        name = len(found) > 1
        return "\n".join(f"{k.record.short} " * name + figure_of(b) for k, b in found.items())

    pairs = [
        (kind.record.short, _with_possible(findings, kind, share(burden)))
        for kind, burden in findings.burdens.items()
    ]
    if not (found := {kind: b for kind, b in findings.burdens.items() if b.total_s}):
        return pairs
    pairs += [("Together", share(findings.af_or_flutter))] * (len(found) > 1)
    pairs += [
        ("Episodes", each(lambda burden: f"{burden.episodes:,}").replace("\n", ", ")),
        ("Longest", each(lambda burden: duration(burden.longest_s or 0))),
        ("Mean bpm", each(lambda burden: figure(burden.mean_bpm)).replace("\n", ", ")),
    ]
    if rate := findings.af_rate:
        fast = f"Over {findings.thresholds.fast_af_bpm:g}"
        pairs.append((fast, f"{percent(rate.fast_percent)} of that time"))
    return pairs


def _pauses(findings: Findings) -> Facts:
    limits, longest = findings.thresholds, findings.longest(Kind.PAUSE)
    pairs = [(f"{limits.pause_s:g} s or more", _found(findings, Kind.PAUSE, ""))]
    if longest and limits.flagged_pause_s > limits.pause_s:
        flagged = findings.lasting(Kind.PAUSE, limits.flagged_pause_s)
        pairs.append((f"{limits.flagged_pause_s:g} s or more", f"{len(flagged):,}"))
    if longest:
        length = "at least " * longest.open_ended + duration(longest.duration_s)
        pairs.append(
            ("Longest", length + (f", {longest.subtype.words}" if longest.subtype else ""))
        )
        pairs.append(("At", findings.clock.dated_time(longest.start_s)))
    return pairs


def _dangers(findings: Findings) -> Facts:
    """Those that no other panel has."""
    return [
        (kind.record.short, _found(findings, kind))
        for kind in Kind
        if kind.record.topic is Topic.DANGER and not kind.is_run and kind is not Kind.PAUSE
        if kind.record.rhythm or findings.of_kind(kind) or findings.possible(kind)
    ]


def _intervals(findings: Findings, context: ReportContext) -> Facts:
    def median(name: str) -> str:
        spread: Spread | None = getattr(findings.conduction, name)
        if spread is None:
            return "too unsure to give" if name in findings.conduction.disputed else NOT_MEASURED
        text = figure(spread.median, "ms")
        if name in context.corrected_intervals:
            return f"{text} (by the reviewer)"
        return text + f" ({counted(spread.count, 'measurement')})" * spread.is_few

    variability = findings.variability
    return [
        ("PR", median("pr_ms")),
        ("QRS", median("qrs_ms")),
        ("QT", median("qt_ms")),
        ("QTc (Frid.)", median("qtc_ms")),
        ("SDNN", "withheld" if variability.withheld else figure(variability.sdnn_ms, "ms")),
    ]
