"""The colour that orders the worklist, and its reasons. It is not an alarm."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.common.clock import Clock
from analysis.findings.phrases import counted, duration, extent, percent
from analysis.kinds import Kind, Topic
from analysis.kinds.criteria import Colour, Criterion
from analysis.kinds.rhythm_names import Subtype
from analysis.measures.conduction import Conduction
from analysis.measures.heart_rate import HeartRate
from analysis.rhythm.episode import Episode, spans_of
from analysis.rhythm.rate_episodes import find_fast, find_slow
from analysis.rhythm.stage import Rhythm
from analysis.rhythm.tachogram import SLACK
from analysis.thresholds import Thresholds

NOTHING_FOUND = "No finding meets a red or yellow criterion"
V_BURDEN, QTC = "ventricular.burden_percent", "intervals.qtc_ms"
_BREAK_INTERVALS = 2  # at `run_bpm`: what one capture beat, or one wrong label, leaves between runs
_BRIEF_RUN_BEATS = 8  # a shorter V run matters less than any other yellow finding
_SHORT_BY_S = 0.5  # a device's "30 s" recording may lack a few samples


@dataclass(frozen=True)
class Flag:
    """One criterion that is met."""

    colour: Colour
    text: str
    episode: Episode | None = None  # the worst that meets it
    time_s: float | None = None  # when, if the text speaks of one moment
    is_finding: bool = True  # False if it says what could not be judged
    figure: str = ""  # the path in the JSON of the figure that it states, if any

    @classmethod
    def of(cls, colour: Colour, text: str, episode: Episode) -> Flag:
        return cls(colour, text, episode, episode.start_s)


@dataclass(frozen=True)
class Triage:
    flags: tuple[Flag, ...]  # red first
    episode_colours: tuple[Colour, ...] = ()  # of each of the findings' episodes

    @property
    def colour(self) -> Colour:
        return self.flags[0].colour if self.flags else Colour.GREEN

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(flag.text for flag in self.flags) or (NOTHING_FOUND,)

    @property
    def reason(self) -> str:
        """The reasons for the colour itself, in one line."""
        return "; ".join(f.text for f in self.flags if f.colour is self.colour) or NOTHING_FOUND


@dataclass(frozen=True)
class _Facts:
    """Answers a criterion's questions about one episode."""

    episode: Episode
    rhythm: Rhythm
    clock: Clock
    limits: Thresholds

    @property
    def subtype(self) -> Subtype | None:
        return self.episode.subtype

    @property
    def is_by_night(self) -> bool:
        night_h = self.limits.night_from_h, self.limits.night_until_h
        ends_s = self.episode.start_s, self.episode.end_s
        fits = self.episode.duration_s < (24 - night_h[0] + night_h[1]) * 3600
        return fits and all(self.clock.is_night(time_s, *night_h) for time_s in ends_s)

    def lasts(self, seconds: float) -> bool:
        return self.episode.duration_s >= seconds - SLACK

    def fastest_bpm(self, over_s: float) -> float | None:
        if self.episode.mean_bpm is None:
            return None
        return round(self.rhythm.tachogram.fastest_bpm(self.episode, over_s), 5)

    def stays_under(self, bpm: float, seconds: float) -> bool:
        if not self.lasts(seconds):
            return False
        slow = spans_of(find_slow(self.rhythm.tachogram, bpm, seconds), Kind.BRADYCARDIA)
        return bool(
            slow.seconds_within(self.episode.start_s, self.episode.end_s) >= seconds - SLACK
        )


@dataclass(frozen=True)
class _Met:
    """A stretch that meets a criterion."""

    criterion: Criterion
    episode: Episode
    is_joined: bool = False  # several runs, nearly unbroken


def triage(
    rhythm: Rhythm,
    heart_rate: HeartRate,
    clock: Clock,
    limits: Thresholds,
    conduction: Conduction | None = None,
) -> Triage:
    """A stream has no `conduction`."""
    met = {kind: list(_criteria_met(kind, rhythm, clock, limits)) for kind in Kind}
    # What is no one episode's fault is listed after the kind that it is nearest to in gravity.
    following = {
        Kind.PAUSE: list(_slow_rate(rhythm, heart_rate, limits)),
        Kind.LOSS_OF_CAPTURE: list(_long_qtc(conduction, limits)) if conduction else [],
        Kind.SVT: [*_fast_rate(rhythm, met, limits), *_v_burden(rhythm, limits)],
    }
    flags: list[Flag] = []
    for kind in Kind:
        flags += [*_flags(met[kind], rhythm, limits), *following.get(kind, [])]
    flags.sort(key=lambda flag: (flag.colour is not Colour.RED, _is_brief_run(flag)))
    unjudged = [*_unjudged(rhythm, clock.duration_s, limits), *_possible(rhythm)]
    flags += [Flag(Colour.YELLOW, text, is_finding=False) for text in unjudged]
    graded = [(each.criterion.colour, each.episode) for found in met.values() for each in found]
    graded += [(flag.colour, flag.episode) for flag in flags if flag.episode]
    return Triage(tuple(flags), _episode_colours(rhythm.episodes, graded))


def _is_brief_run(flag: Flag) -> bool:
    episode = flag.episode
    return bool(episode and episode.kind.is_run and 0 < (episode.beats or 0) < _BRIEF_RUN_BEATS)


def _criteria_met(kind: Kind, rhythm: Rhythm, clock: Clock, limits: Thresholds) -> Iterator[_Met]:
    """By criterion, gravest first. In each, whole episodes before joined ones, longest first."""
    if not kind.record.criteria:
        return
    whole = rhythm.of_kind(kind)
    joined = nearly_unbroken(whole, kind, rhythm, limits) if kind.is_run else []
    for criterion in kind.record.criteria:
        for is_joined, episodes in enumerate([whole, joined]):
            facts = (_Facts(each, rhythm, clock, limits) for each in episodes)
            met = [each.episode for each in facts if criterion.is_met(each, limits)]
            for episode in sorted(met, key=lambda each: each.size, reverse=True):
                yield _Met(criterion, episode, bool(is_joined))


def nearly_unbroken(
    episodes: list[Episode], kind: Kind, rhythm: Rhythm, limits: Thresholds
) -> list[Episode]:
    """Runs with at most one other beat between them, joined. Lone runs are left out."""
    runs = spans_of(episodes, kind)
    joined = runs.bridged(_BREAK_INTERVALS * 60 / limits.run_bpm)
    lone = runs.cover(joined.start_s, joined.end_s)
    spans = [span for span, is_lone in zip(joined, lone, strict=True) if not is_lone]
    return [rhythm.tachogram.episode(kind, *span) for span in spans]


def _flags(met: list[_Met], rhythm: Rhythm, limits: Thresholds) -> Iterator[Flag]:
    """One for each wording, at its gravest: a red VT is not also listed as a yellow one."""
    firsts: dict[str, _Met] = {}
    for each in met:
        firsts.setdefault(each.criterion.text.replace("{label}", each.episode.label), each)
    for worst in firsts.values():
        episode, record = worst.episode, worst.episode.kind.record
        spans = rhythm.spans_of(episode.kind)
        text = worst.criterion.text.format(
            name=record.short + ", nearly unbroken," * worst.is_joined,
            label=episode.label,
            extent=extent(episode),
            total=duration(spans.total_s),
            burden=percent(rhythm.percent_in(spans)),
            limits=limits,
        )
        is_of_all = "{total}" in worst.criterion.text
        yield Flag(worst.criterion.colour, text, episode, None if is_of_all else episode.start_s)


def _episode_colours(
    episodes: tuple[Episode, ...], graded: list[tuple[Colour, Episode]]
) -> tuple[Colour, ...]:
    """The one place where an episode gets its colour: that of the gravest stretch it is part of."""
    colours = [Colour.GREEN] * len(episodes)
    start_s, end_s = (np.array([getattr(e, end) for e in episodes]) for end in ("start_s", "end_s"))
    for colour in (Colour.YELLOW, Colour.RED):
        stretches = [episode for its, episode in graded if its is colour]
        for kind in {each.kind for each in stretches}:
            inside_s = spans_of(stretches, kind).seconds_within(start_s, end_s)
            for at in np.flatnonzero(inside_s > SLACK):
                if episodes[at].kind is kind:
                    colours[at] = colour
    return tuple(colours)


def _v_burden(rhythm: Rhythm, limits: Thresholds) -> Iterator[Flag]:
    if (burden := rhythm.ventricular.burden_percent or 0) > limits.yellow_v_percent:
        yield Flag(Colour.YELLOW, f"V burden of {percent(burden)}", figure=V_BURDEN)


def _long_qtc(conduction: Conduction, limits: Thresholds) -> Iterator[Flag]:
    is_wide, qtc = conduction.is_wide(limits), conduction.qtc_ms
    limit_ms = limits.yellow_wide_qtc_ms if is_wide else limits.yellow_qtc_ms
    if qtc and round(qtc.median) >= limit_ms:
        text = f"Long QTc of {qtc.median:.0f} ms" + " with a wide QRS" * is_wide
        text += f", from {counted(qtc.count, 'measurement')}" * qtc.is_few
        yield Flag(Colour.YELLOW, text, figure=QTC)
    elif not qtc and (unsure := conduction.disputed.get("qtc_ms")) and unsure.low >= limit_ms:
        yield Flag(Colour.YELLOW, "Possibly long QTc, whose measurements disagree")


def _slow_rate(rhythm: Rhythm, heart_rate: HeartRate, limits: Thresholds) -> Iterator[Flag]:
    # A very slow heart may never give enough beats in a row for a minimum.
    lowest_bpm = heart_rate.min_bpm or heart_rate.mean_bpm
    if lowest_bpm and lowest_bpm < limits.red_slow_bpm - SLACK:
        text = f"Heart rate under {limits.red_slow_bpm:g} bpm (lowest {lowest_bpm:.1f})"
        when_s = heart_rate.slowest.time_s if heart_rate.slowest else None
        yield Flag(Colour.RED, text, time_s=when_s)
    elif slow := find_slow(rhythm.tachogram, limits.yellow_slow_bpm, limits.yellow_slow_s):
        longest = max(slow, key=lambda each: each.duration_s)
        text = f"Heart rate under {limits.yellow_slow_bpm:g} bpm for {duration(longest.duration_s)}"
        yield Flag.of(Colour.YELLOW, text, longest)


def _fast_rate(rhythm: Rhythm, met: dict[Kind, list[_Met]], limits: Thresholds) -> Iterator[Flag]:
    """At such rates S beats look like N beats, so the labels may break up an SVT, or miss it."""
    kinds = [kind for kind in Kind if kind.record.topic is Topic.ATRIAL]
    if any(each.criterion.colour is Colour.RED for kind in kinds for each in met[kind]):
        return
    if not (fast := find_fast(rhythm.tachogram, limits.red_fast_bpm, limits.red_fast_s)):
        return
    how_fast = f"over {limits.red_fast_bpm:g} bpm for {limits.red_fast_s:g} s"
    atrial, vt = rhythm.spans_of(*kinds), rhythm.spans_of(Kind.VT)
    for each in fast:
        if atrial.seconds_within(each.start_s, each.end_s) > each.duration_s / 2:
            yield Flag.of(Colour.RED, f"AF or SVT {how_fast}", each)
            return
    for each in fast:
        if vt.seconds_within(each.start_s, each.end_s) < each.duration_s / 2:
            yield Flag.of(Colour.YELLOW, f"Heart rate {how_fast}, which may be SVT", each)
            return


def _possible(rhythm: Rhythm) -> Iterator[str]:
    if len(labels := {doubt.label for doubt in rhythm.doubts}) == 1:
        yield labels.pop() + f" ({len(rhythm.doubts):,} times)" * (len(rhythm.doubts) > 1)
    elif labels:
        yield f"{counted(len(rhythm.doubts), 'possible finding')} to look at"


def _unjudged(rhythm: Rhythm, duration_s: float, limits: Thresholds) -> Iterator[str]:
    analysable_s = rhythm.usable.total_s
    if not analysable_s:
        yield "No usable ECG"
    elif (
        analysable_s < limits.least_analysable_s - _SHORT_BY_S
        or 100 * analysable_s < limits.least_analysable_percent * duration_s - SLACK
    ):
        amount = duration(analysable_s) + f" of {duration(duration_s)}" * bool(
            analysable_s < duration_s
        )
        yield f"Too little analysable signal to judge: {amount}"
    elif 2 * rhythm.tachogram.sure.sum() <= len(rhythm.beats):
        yield "Too few classified beats in a row to judge"
