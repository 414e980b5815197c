"""Which stretches of ECG a report shows, worst first. Each shows what its caption says."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.findings.diary import Symptom, gravity
from analysis.findings.phrases import capitalised, described, duration, uncapitalised
from analysis.kinds import Gravity, Kind, kinds_of
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading.beats import BeatClass
from analysis.report.context import PickedStrip, ReportContext
from analysis.report.strip_windows import STRIP_S, share_of, typical_start_s, window_bpm
from analysis.rhythm.episode import Episode

MOST_DIARY_STRIPS = 12
_MOST_DOUBT_STRIPS, _MOST_PAUSE_STRIPS = 6, 3
_LEAD_IN_S = 1.5
_LEAST_SPARE_S = 0.6  # around a finding, for it to be centred
_WHOLE_S = 3 * STRIP_S  # a recording this short is shown in full
_RATE_TOLERANCE = 0.15  # a strip whose rate is further from its caption's states its own


@dataclass(frozen=True)
class Strip:
    caption: str
    start_s: float
    marked_s: tuple[float, float] | None = None  # what the caption speaks of
    key: str = ""  # names it in a reviewer's edits, and outlasts changes to other findings

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + STRIP_S


def picked_key(time_s: float) -> str:
    return f"picked@{time_s:.1f}"


def report_strips(findings: Findings, context: ReportContext) -> list[Strip]:
    """In the reviewer's order, the hidden ones too. One that is new since keeps its usual place."""
    strips = choose_strips(findings, context.strips)
    by_key = {strip.key: strip for strip in strips}
    ordered = [by_key[key] for key in dict.fromkeys(context.strip_order) if key in by_key]
    for at, strip in enumerate(strips):
        if strip.key not in context.strip_order:
            ordered.insert(at, strip)
    return ordered


def leading_strip(findings: Findings, context: ReportContext) -> Strip | None:
    """That of the worst finding, for the front page. With no finding, the prevailing rhythm's."""
    shown = [s for s in report_strips(findings, context) if s.key not in context.hidden_strips]
    wanted = [picked_key(each.time_s) for each in context.strips if each.is_finding]
    for flag in findings.triage.flags:
        wanted += [_key(flag.episode)] if flag.episode else ["minimum@"] * bool(flag.time_s)
    wanted += ["doubt@", *(f"{kind}@" for kind in kinds_of(Gravity.GRAVE, Gravity.NOTABLE))]
    wanted += ["ventricular-"] * bool(findings.triage.flags) + ["prevailing", ""]
    return next((strip for key in wanted for strip in shown if strip.key.startswith(key)), None)


def _key(episode: Episode) -> str:
    return f"{episode.kind}@{episode.start_s:.1f}"


def choose_strips(findings: Findings, picked: Sequence[PickedStrip] = ()) -> list[Strip]:
    def chosen(are_findings: bool) -> Iterator[Strip]:
        for each in picked:
            if each.is_finding == are_findings:
                caption = each.caption or "Chosen by the reviewer"
                yield _around(picked_key(each.time_s), caption, each.time_s)

    strips = [*chosen(True), *_grave(findings), *_doubtful(findings), *chosen(False)]
    symptoms, whole = [_symptom(each) for each in _symptoms(findings)], []
    if findings.duration_s <= _WHOLE_S:
        strips += [*symptoms, *_lesser(findings)]
        starts_s = np.arange(0, findings.duration_s, STRIP_S).tolist()
        whole = [
            Strip(f"Whole recording, part {n} of {len(starts_s)}", start_s, key=f"part@{n}")
            for n, start_s in enumerate(starts_s, 1)
        ]
    else:
        strips += [*_extremes(findings), *symptoms, *_lesser(findings), *_ectopic(findings)]
        strips += _rhythms(findings)
    latest_s = max(findings.duration_s - STRIP_S, 0)
    inside = {s.key: replace(s, start_s=min(max(s.start_s, 0), latest_s)) for s in strips}
    return [*inside.values(), *whole]


def _around(key: str, caption: str, start_s: float, end_s: float | None = None) -> Strip:
    """Centred if it fits; otherwise from just before its start."""
    marked_s = (start_s, start_s if end_s is None else end_s)
    spare_s = STRIP_S - (marked_s[1] - start_s)
    lead_in_s = spare_s / 2 if spare_s > _LEAST_SPARE_S else _LEAD_IN_S
    return Strip(caption, start_s - lead_in_s, marked_s, key)


def _qualified(findings: Findings, strip: Strip, bpm: float | None, own_beats: bool) -> Strip:
    """Says so where even the best strip differs from the finding as a whole."""
    remarks, here_bpm = [], float(window_bpm(findings, strip.start_s))
    if bpm and abs(here_bpm / bpm - 1) > _RATE_TOLERANCE:
        remarks.append(f"{here_bpm:.0f} bpm here")
    if own_beats and _is_mostly_paced(findings, strip.start_s):
        remarks.append("mostly paced here")
    return replace(strip, caption="; ".join([strip.caption, *remarks]))


def _is_mostly_paced(findings: Findings, start_s: float) -> bool:
    return bool(share_of(findings, findings.beats.label == BeatClass.PACED, start_s) > 0.5)


def _episode(findings: Findings, episode: Episode, remark: str = "") -> Iterator[Strip]:
    """A fast run, a pause or VF is shown by how it starts, and the rest by a typical stretch."""
    record, span = episode.kind.record, (episode.start_s, episode.end_s)
    key, is_grave = _key(episode), record.gravity is Gravity.GRAVE
    onset = _around(key, described(episode) + f" ({remark})" * bool(remark), *span)
    if episode.duration_s < STRIP_S - _LEAST_SPARE_S:
        yield onset
    elif (episode.kind.is_run and record.gravity is not Gravity.LESSER) or not record.has_beats:
        yield onset
        yield from _sequel(findings, episode, onset) if is_grave else ()
    else:
        label = record.run_of or (BeatClass.N if record.rhythm else None)
        with_lone_p = is_grave and record.shows_p_waves
        start_s = typical_start_s(findings, Spans.of(span), episode.mean_bpm, label, with_lone_p)
        typical = replace(onset, start_s=start_s)
        yield _qualified(findings, typical, episode.mean_bpm, own_beats=label is not None)
        from_s = episode.start_s - STRIP_S / 2
        is_seen = findings.usable.cover(from_s, from_s + STRIP_S) and start_s > from_s + STRIP_S
        if (is_grave or record.has_burden) and is_seen and not _is_mostly_paced(findings, from_s):
            yield Strip(f"{episode.label}, its onset", from_s, span, f"{key}:onset")


def _sequel(findings: Findings, episode: Episode, onset: Strip) -> Iterator[Strip]:
    shown_s = onset.start_s + STRIP_S
    if episode.end_s <= shown_s:
        return
    start_s = max(shown_s, episode.end_s + _LEAD_IN_S - STRIP_S)
    what = "continued" if start_s == shown_s else "its end"
    if episode.open_ended or not findings.usable.cover(episode.end_s, episode.end_s + 0.1):
        start_s, what = max(shown_s, episode.end_s - STRIP_S), "the last of it that can be read"
    yield Strip(f"{episode.label}, {what}", start_s, onset.marked_s, f"{onset.key}:end")


def _grave(findings: Findings) -> Iterator[Strip]:
    """What made the colour comes first, then the longest and fastest of each graver kind."""
    remarks: dict[Episode, list[str]] = {f.episode: [] for f in findings.triage.flags if f.episode}
    for kind in kinds_of(Gravity.GRAVE, Gravity.NOTABLE):
        episodes = findings.of_kind(kind)
        fastest = findings.fastest(kind) if kind.is_run else None
        longest = "longest unbroken stretch" if kind.record.has_burden else "longest"
        for name, episode in [(longest, findings.longest(kind)), ("fastest", fastest)]:
            if episode:
                remarks.setdefault(episode, []).extend([name] * (len(episodes) > 1))
        for subtype in kind.record.subtypes:
            if alike := [each for each in episodes if each.subtype is subtype]:
                remarks.setdefault(max(alike, key=lambda each: each.size), [])
    flagged = findings.lasting(Kind.PAUSE, findings.thresholds.flagged_pause_s)
    for pause in sorted(flagged, key=lambda each: -each.duration_s)[:_MOST_PAUSE_STRIPS]:
        remarks.setdefault(pause, [])
    for episode in remarks:
        yield from _episode(findings, episode, " and ".join(remarks[episode]))


def _doubtful(findings: Findings) -> Iterator[Strip]:
    """The longest of each sort, gravest first, and then the next longest."""
    longest_first = sorted(findings.doubts, key=lambda each: -each.duration_s)
    firsts = {each.label: each for each in reversed(longest_first)}.values()
    gravest = sorted(firsts, key=lambda each: list(Kind).index(each.kind))
    for doubt in list(dict.fromkeys([*gravest, *longest_first]))[:_MOST_DOUBT_STRIPS]:
        why = uncapitalised(doubt.label)
        caption = f"To be checked: {why}, {duration(doubt.duration_s)}"
        yield _around(f"doubt@{doubt.start_s:.1f}", caption, doubt.start_s, doubt.end_s)


def _extremes(findings: Findings) -> Iterator[Strip]:
    rate, beats = findings.heart_rate, findings.thresholds.rate_beats
    for name, extreme in [("Minimum", rate.slowest), ("Maximum", rate.fastest)]:
        if extreme:
            span, key = (extreme.start_s, extreme.end_s), f"{name.lower()}@{extreme.start_s:.1f}"
            caption = f"{name} heart rate, {extreme.bpm:.0f} bpm over {beats:g} beats"
            strip = Strip(caption, extreme.time_s - STRIP_S / 2, span, key)
            if extreme.end_s - extreme.start_s > STRIP_S:
                start_s = typical_start_s(findings, Spans.of(span), extreme.bpm)
                strip = _qualified(findings, replace(strip, start_s=start_s), extreme.bpm, False)
            yield strip


def _symptoms(findings: Findings) -> list[Symptom]:
    """If there are too many, those with the gravest rhythm."""
    inside = [each for each in findings.diary if 0 <= each.time_s <= findings.duration_s]
    return sorted(sorted(inside, key=gravity)[:MOST_DIARY_STRIPS], key=lambda each: each.time_s)


def _symptom(symptom: Symptom) -> Strip:
    caption = f"Diary: “{symptom.text[:80]}{'…' * (len(symptom.text) > 80)}”. {symptom.rhythm}"
    episode, key = symptom.episode, f"diary@{symptom.time_s:.1f}"
    if episode and not episode.start_s <= symptom.time_s <= episode.end_s:
        if episode.end_s < symptom.time_s:
            span, when = (
                (max(episode.start_s, episode.end_s - STRIP_S + 1), episode.end_s),
                "before",
            )
        else:
            span, when = (episode.start_s, episode.end_s), "after"
        return _around(key, f"{caption}, shortly {when} the entry", *span)
    return _around(key, caption, symptom.time_s)


def _lesser(findings: Findings) -> Iterator[Strip]:
    shown = {flag.episode for flag in findings.triage.flags}
    for kind in kinds_of(Gravity.LESSER):
        if (longest := findings.longest(kind)) and longest not in shown:
            yield from _episode(findings, longest, "longest" * (len(findings.of_kind(kind)) > 1))


def _ectopic(findings: Findings) -> Iterator[Strip]:
    """One couplet and one single beat of each class, with a conducted beat on either side."""
    beats, tachogram = findings.beats, findings.tachogram
    eventful = [kind for kind in Kind if kind.is_run or kind.record.gravity is Gravity.GRAVE]
    other = findings.spans_of(*eventful) | findings.unusable
    is_ectopic = np.isin(beats.label, [BeatClass.V, BeatClass.S, BeatClass.F, BeatClass.Q])
    origins = {"ventricular": findings.ventricular, "supraventricular": findings.supraventricular}
    for origin, ectopy in origins.items():
        for size, caption in [(2, f"{origin.title()} couplet"), (1, f"Single {origin} beat")]:
            kept = (ectopy.size == size) & (ectopy.first > 0) & (ectopy.last < len(beats) - 1)
            first, last = ectopy.first[kept], ectopy.last[kept]
            starts_s = (beats.time_s[first] + beats.time_s[last] - STRIP_S) / 2
            fits = tachogram.unbroken(first - 1, last + 1)
            fits &= ~is_ectopic[first - 1] & ~is_ectopic[last + 1]
            fits &= (
                findings.rhythms[RhythmName.VF].seconds_within(starts_s, starts_s + STRIP_S) == 0
            )
            if fits.any():
                flaws = (
                    10 * (other.seconds_within(starts_s, starts_s + STRIP_S) > 0) + 100.0 * ~fits
                )
                flaws += share_of(findings, is_ectopic, starts_s)
                flaws -= np.minimum(beats.confidence[first], beats.confidence[last])
                span = beats.time_s[[first[flaws.argmin()], last[flaws.argmin()]]].tolist()
                yield _around(f"{origin}-{size}", caption, *span)


def _rhythms(findings: Findings) -> Iterator[Strip]:
    """The prevailing rhythm, then sinus and paced rhythm, which no episode shows."""
    if not findings.analysable_s:
        caption = "The signal at the middle of the recording"
        yield Strip(caption, findings.duration_s / 2, key="prevailing")
        return
    beats = findings.beats
    for name in dict.fromkeys([findings.prevailing, RhythmName.SINUS, RhythmName.PACED]):
        spans, is_prevailing = findings.rhythms[name], name is findings.prevailing
        if not is_prevailing and not len(spans.lasting(STRIP_S)):
            paced_s = beats.time_s[beats.label == BeatClass.PACED]
            if name is RhythmName.PACED and len(paced_s):
                surest = beats.confidence[beats.label == BeatClass.PACED].argmax()
                yield _around(name.value, "Paced beat", float(paced_s[surest]))
            continue
        counts = np.bincount(beats.label[spans.contain(beats.time_s)], minlength=len(BeatClass))
        if name is RhythmName.PACED and not is_prevailing and not counts[BeatClass.PACED]:
            continue
        counts[BeatClass.PACED] *= name is RhythmName.PACED
        label = BeatClass.N if name is RhythmName.SINUS else BeatClass(int(counts.argmax()))
        bpm = findings.rhythm_rates[name].mean_bpm
        start_s = typical_start_s(findings, spans, bpm, label)
        caption = f"Prevailing rhythm: {name.words}" if is_prevailing else capitalised(name.words)
        shown = spans & Spans.of((start_s, start_s + STRIP_S))
        in_part = None if shown.total_s > STRIP_S - 0.5 else next(iter(shown), None)
        yield Strip(caption, start_s, in_part, "prevailing" if is_prevailing else name.value)
