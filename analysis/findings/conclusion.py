"""The drafted conclusion: an impression of a few lines, gravest first. Counts are in the tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from analysis.findings.diary import symptom_sentences
from analysis.findings.phrases import (
    capitalised,
    counted,
    described,
    duration,
    extent,
    listed,
    percent,
    uncapitalised,
)
from analysis.findings.record import NEARLY_ALL_PERCENT, Findings
from analysis.findings.triage import QTC, V_BURDEN, Flag
from analysis.kinds import Gravity, Kind, kinds_of
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import RhythmName
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import SLACK

_THROUGHOUT_PERCENT = 99
_MOST_IN_FULL = _MOST_POSSIBLE = _MOST_SYMPTOMS = 3
_NAMED = (*kinds_of(Gravity.GRAVE, Gravity.NOTABLE), Kind.JUNCTIONAL)


def draft_conclusion(findings: Findings) -> str:
    """What was found and may be there; the usual rhythm; symptoms; what was excluded."""
    topics: list[Iterable[str]] = [
        ["The recording holds no usable ECG, so nothing can be said of the rhythm"],
        _possible(findings),
        ["Consider repeating it"],
    ]
    if findings.analysable_s:
        topics = [
            [*_found(findings), *_possible(findings)],
            [*_prevailing(findings), *_ectopy(findings), *_conduction(findings)],
            symptom_sentences(findings.diary, _MOST_SYMPTOMS),
            [*_absent(findings), *_limits(findings)],
        ]
    lines = (" ".join(f"{capitalised(sentence)}." for sentence in topic) for topic in topics)
    return "\n".join(filter(None, lines))


def longest_text(findings: Findings, kind: Kind) -> str:
    """Empty if there is no episode. AF that only noise parts is one episode."""
    if (burden := findings.burdens.get(kind)) and burden.longest_s:
        return f"{kind.label}, {duration(burden.longest_s)}"
    longest = findings.longest(kind)
    return described(longest) if longest else ""


def _found(findings: Findings) -> Iterator[str]:
    """In the order of triage. The first few are told in full, and the rest only named."""
    told: dict[Kind | str, tuple[str, str]] = {}
    for flag in findings.triage.flags:
        if flag.episode and flag.episode.kind in _NAMED:
            kind = flag.episode.kind
            if kind not in told:
                told[kind] = _sentence(findings, flag.episode, flag), _name(kind)
            elif kind.record.subtypes and flag.colour is Colour.RED:
                told[flag.text] = flag.text, uncapitalised(flag.episode.label)
        elif flag.is_finding and not _is_in_block(findings, flag):
            told[flag.text] = (
                flag.text,
                flag.text if flag.figure == V_BURDEN else uncapitalised(flag.text),
            )
    for kind in _NAMED:
        if kind not in told and (longest := findings.longest(kind)):
            told[kind] = _sentence(findings, longest, None), _name(kind)
    reds = sum(flag.colour is Colour.RED for flag in findings.triage.flags)
    in_full = max(_MOST_IN_FULL, reds) + (len(told) == _MOST_IN_FULL + 1)
    yield from (sentence for sentence, _ in list(told.values())[:in_full])
    if rest := [name for _, name in list(told.values())[in_full:]]:
        yield f"Also: {listed(rest)}"


def _is_in_block(findings: Findings, flag: Flag) -> bool:
    """The sentence on a block gives its rate."""
    blocks, slow = findings.spans_of(Kind.AV_BLOCK_2, Kind.AV_BLOCK_3), flag.episode
    return bool(slow and blocks.contain((slow.start_s + slow.end_s) / 2))


def _name(kind: Kind) -> str:
    return "pauses" if kind is Kind.PAUSE else kind.record.words


def _sentence(findings: Findings, worst: Episode, flag: Flag | None) -> str:
    kind, count = worst.kind, findings.count(worst.kind) or 0
    if kind.record.has_burden:
        return _burden(findings, kind, is_very_fast=bool(flag and flag.colour is Colour.RED))
    name = worst.label
    is_joined = worst not in findings.of_kind(kind)
    if is_joined:
        name = f"nearly unbroken {uncapitalised(name)}"
    elif kind in (Kind.VT, Kind.SVT):
        is_sustained = worst.duration_s >= findings.thresholds.sustained_s - SLACK
        name = f"{'non-' * (not is_sustained)}sustained {uncapitalised(name)}"
    sentence = f"{name}, {extent(worst)} ({findings.clock.brief(worst.start_s)})"
    if count == 1:
        return sentence
    which = "the longest" if worst == findings.longest(kind) else "the worst"
    which = "among" if is_joined else f"{which} of"
    return f"{sentence}, {which} {counted(count, kind.record.noun)}"


def _burden(findings: Findings, kind: Kind, is_very_fast: bool) -> str:
    burden, limits = findings.burdens[kind], findings.thresholds
    share = burden.burden_percent or 0
    sentence = f"{kind.label} for {'at least ' * burden.at_least}{duration(burden.total_s)}"
    sentence += f" ({percent(share)})"
    if share >= _THROUGHOUT_PERCENT:
        sentence = f"{kind.label} throughout ({percent(share)})"
    elif burden.episodes > 1:
        sentence += f" in {counted(burden.episodes, 'episode')}"
    sentence += f", at a mean of {burden.mean_bpm:.0f} bpm" if burden.mean_bpm else ""
    too_fast = f", over {limits.red_fast_bpm:g} bpm for {limits.red_fast_s:g} s"
    return sentence + too_fast * is_very_fast


def _possible(findings: Findings) -> Iterator[str]:
    order = list(Kind)
    counts = Counter(d.label for d in sorted(findings.doubts, key=lambda d: order.index(d.kind)))
    parts = [uncapitalised(label) + f" ({n:,} times)" * (n > 1) for label, n in counts.items()]
    if rest := sum(list(counts.values())[_MOST_POSSIBLE:]):
        parts[_MOST_POSSIBLE:] = [f"and {rest:,} more"]
    if parts:
        yield f"To be checked: {'; '.join(parts)}"


def _prevailing(findings: Findings) -> Iterator[str]:
    name, rate = findings.prevailing, findings.heart_rate
    share = findings.percent_in(findings.rhythms[name])
    parts = []
    is_told = any(k.record.rhythm is name and b.total_s for k, b in findings.burdens.items())
    if name is not RhythmName.UNDETERMINED and not is_told:
        parts.append(f"mainly {name.words}" if share < _THROUGHOUT_PERCENT else name.words)
    if rate.mean_bpm:
        is_known = rate.min_bpm and rate.max_bpm
        reach = f" (range {rate.min_bpm:.0f} to {rate.max_bpm:.0f})" if is_known else ""
        parts.append(f"mean heart rate {rate.mean_bpm:.0f} bpm{reach}")
    if findings.paced_percent:
        parts.append(f"{percent(findings.paced_percent)} of beats paced")
    if parts:
        yield "; ".join(parts)
    for kind, burden in findings.burdens.items():
        brief = findings.rhythms[kind.record.rhythm or name]
        if len(brief) and not burden.total_s and kind.record.rhythm is not name:
            yield f"Stretches too short to be episodes look like {kind.record.words}"


def _ectopy(findings: Findings) -> Iterator[str]:
    origins = {"ventricular": findings.ventricular, "supraventricular": findings.supraventricular}
    if any(flag.figure == V_BURDEN for flag in findings.triage.flags):
        del origins["ventricular"]
    shares = [
        f"{percent(ectopy.burden_percent)} {origin}"
        for origin, ectopy in origins.items()
        if ectopy.burden_percent
    ]
    if shares:
        yield f"Ectopic beats: {', '.join(shares)}"


def _conduction(findings: Findings) -> Iterator[str]:
    measured, limits = findings.conduction, findings.thresholds
    pr, qrs, qtc = measured.pr_ms, measured.qrs_ms, measured.qtc_ms
    is_wide = measured.is_wide(limits)
    is_flagged = any(flag.figure == QTC for flag in findings.triage.flags)
    notes = [
        f"{what} ({spread.median:.0f} ms)"
        for what, spread, is_abnormal in [
            ("long PR", pr, pr and round(pr.median) > limits.long_pr_ms),
            ("wide QRS", qrs, is_wide),
            ("long QTc", qtc, qtc and round(qtc.median) > limits.long_qtc_ms and not is_flagged),
        ]
        if spread and is_abnormal
    ]
    if notes:
        yield f"{listed(notes)}; confirm on a 12-lead ECG"


def _absent(findings: Findings) -> Iterator[str]:
    words = {
        "AF": [Kind.AF],
        "atrial flutter": [Kind.FLUTTER],
        "VT": [Kind.VT],
        "second- or third-degree AV block": [Kind.AV_BLOCK_2, Kind.AV_BLOCK_3],
        f"pause of {findings.thresholds.pause_s:g} s or more": [Kind.PAUSE],
    }
    absent = [text for text, kinds in words.items() if all(map(findings.excludes, kinds))]
    has_ectopy = findings.ventricular.total or findings.supraventricular.total
    if findings.excludes(Kind.VT) and not has_ectopy:
        absent.insert(0, "ectopy")
    if absent:
        yield f"No {listed(absent, 'or')} was found"


def _limits(findings: Findings) -> Iterator[str]:
    limits, amount = findings.thresholds, duration(findings.analysable_s)
    if findings.analysable_percent < limits.least_analysable_percent:
        share = percent(findings.analysable_percent)
        yield f"Limited study: only {amount} ({share}) could be analysed"
    elif findings.analysable_s < limits.least_analysable_s:
        yield f"Limited study: {amount} of ECG is too short to exclude an arrhythmia"
    by_p_waves = {"AV block": (Kind.AV_BLOCK_2, Kind.AV_BLOCK_3), "atrial flutter": (Kind.FLUTTER,)}
    unsought = [
        words
        for words, kinds in by_p_waves.items()
        if findings.p_wave_s is None and not findings.of_kind(*kinds)
    ]
    unsought += ["ectopy", "VT"] * (not findings.shows_ectopy)
    if unsought:
        yield f"{listed(unsought)} {'was' if len(unsought) == 1 else 'were'} not looked for"
    unnamed = findings.percent_in(findings.rhythms[RhythmName.UNDETERMINED])
    if findings.p_wave_s is not None and unnamed > 100 - NEARLY_ALL_PERCENT:
        yield f"The rhythm is undetermined for {percent(unnamed)}, where AV block is not excluded"
    if (findings.paced_percent or 0) > limits.variability_limit_percent:
        yield "AF may be missed during pacing"
    if findings.pacing_is_disputed:
        yield "The signal looks paced, though the patient is said to have no pacemaker"
    if findings.age and findings.age.is_child:
        yield f"Judged by the limits for a child of {findings.age}"
