"""The rhythm stage: from beats, signal quality and rulings to every episode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.common.array_files import Arrays
from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.formats.recording import LiveAlert
from analysis.kinds import Gravity, Kind, kinds_of
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.af_and_flutter import find_af_and_flutter
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.block import labels_in_block, second_degree_type
from analysis.rhythm.confidence import Checked, judge_episodes
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.doubts import (
    Cause,
    Doubt,
    regular_and_slow,
    suspicions,
    unconfirmed_alerts,
    undecided,
)
from analysis.rhythm.ectopy import Ectopy, find_runs, group_ectopy
from analysis.rhythm.episode import Episode, Ruling, by_kind, spans_of
from analysis.rhythm.evidence import Evidence
from analysis.rhythm.naming import name_rhythms, name_without_p_waves
from analysis.rhythm.pacing import find_loss_of_capture, paced_spans
from analysis.rhythm.patterns import find_pattern
from analysis.rhythm.pauses import find_pauses, pause_types
from analysis.rhythm.rate_episodes import find_fast, find_slow
from analysis.rhythm.rulings import Verdict, ruled_subtype
from analysis.rhythm.tachogram import Tachogram
from analysis.rhythm.timeline import rhythm_spans
from analysis.thresholds import Thresholds

_LONGEST_ESCAPE_S = 3600
_MOSTLY = 0.8
_SHORTEST_ISLAND_S = 12
_SHORTEST_AF_PIECE_S = 0.5  # noise or a rejected pause can cut a sliver off an episode
_VF_EDGE_S = 1.0  # VF that ends this near the edge of the signal was not seen to end


@dataclass(frozen=True, eq=False)
class Rhythm:
    beats: Beats  # as reported: none inside VF, no S inside AF or flutter, and no shapes
    usable: Spans
    tachogram: Tachogram
    episodes: tuple[Episode, ...]  # the asserted ones, in time order
    ventricular: Ectopy
    supraventricular: Ectopy
    doubts: tuple[Doubt, ...]  # the possible findings
    # Every RhythmName, with spans that do not overlap and together are `usable`.
    rhythms: Mapping[RhythmName, Spans]
    p_wave_s: Floats | None  # peaks; None if not looked for

    def of_kind(self, *kinds: Kind) -> list[Episode]:
        if len(kinds) == 1:
            return list(self._by_kind[kinds[0]])
        return [episode for episode in self.episodes if episode.kind in kinds]

    def spans_of(self, *kinds: Kind) -> Spans:
        return Spans.union(spans_of(self._by_kind[kind], kind) for kind in kinds)

    def percent_in(self, spans: Spans) -> float:
        """Of the usable time."""
        return min(100 * spans.total_s / self.usable.total_s, 100) if len(self.usable) else 0.0

    @cached_property
    def _by_kind(self) -> dict[Kind, list[Episode]]:
        return by_kind(self.episodes)


def read_rhythm(
    reading: Reading,
    thresholds: Thresholds,
    rulings: Sequence[Ruling],
    af_pieces: Arrays | None = None,
    alerts: Sequence[LiveAlert] = (),
) -> Rhythm:
    ruled = {kind: Verdict.on(kind, rulings, reading.duration_s) for kind in Kind}
    checked = {kind: Checked.of(kind, reading.checks) for kind in Kind}
    # The beats of a dropped run have been relabelled, and what is left of it stands.
    verdicts = {
        kind: ruled[kind] if kind.is_run else ruled[kind].withdrawing(checked[kind].dropped)
        for kind in Kind
    }
    whole = Spans.of((0, reading.duration_s))
    vf = verdicts[Kind.VF].on_spans(reading.vf) & whole
    usable, doubtful = reading.usable & whole, reading.doubtful & whole
    beats = bare_beats(reading.beats, ~beats_in(vf, reading.beats.time_s))
    if not len(beats) and not len(vf):
        # With never a beat to compare, a quiet trace may as well be no ECG as asystole.
        usable, doubtful = Spans.of(), doubtful | usable

    # Beats were not looked for in VF, so rejected VF is unusable signal, not a pause.
    measurable = usable - vf - reading.vf
    measurable -= _rejected_pauses(beats, measurable, verdicts[Kind.PAUSE], thresholds)
    unsure_pauses = _possible_pauses(beats, measurable, checked, ruled, thresholds)
    measurable -= spans_of(unsure_pauses, Kind.PAUSE)
    hollow = _silences_in_short_spans(beats, measurable, usable, reading.duration_s, thresholds)
    measurable, doubtful = (
        measurable - hollow,
        doubtful | hollow.lasting(thresholds.flagged_pause_s),
    )
    evidence = Evidence.of(reading.atria, measurable) if reading.atria else None
    atrial = find_af_and_flutter(beats, evidence, measurable, verdicts, thresholds, af_pieces)
    in_af = (beats.label == BeatClass.S) & beats_in(atrial.listed, beats.time_s)
    beats = replace(beats, label=np.where(in_af, np.uint8(BeatClass.N), beats.label))

    tachogram = Tachogram.of(beats, measurable)
    conduction = AvConduction.of(reading.atria, tachogram, measurable) if reading.atria else None
    paced = paced_spans(tachogram, reading.spike_s)
    if evidence and conduction:
        named = name_rhythms(
            evidence, conduction, tachogram, atrial.whole, paced, verdicts, thresholds
        )
        second, third = named.listed[Kind.AV_BLOCK_2], named.listed[Kind.AV_BLOCK_3]
        beats = replace(beats, label=labels_in_block(tachogram, conduction, second, third))
        tachogram = replace(tachogram, label=beats.label)
    else:
        named = name_without_p_waves(paced, verdicts)
    del evidence  # in a recording of many days, a quarter of the memory
    by_span = {Kind.VF: vf, Kind.AF: atrial.af, Kind.FLUTTER: atrial.flutter, **named.listed}
    episodes = [
        tachogram.episode(kind, *span)
        for kind, spans in by_span.items()
        for span in spans.lasting(_SHORTEST_AF_PIECE_S if kind.record.has_burden else 0)
    ]

    v, s = group_ectopy(tachogram, BeatClass.V), group_ectopy(tachogram, BeatClass.S)
    found = _beat_episodes(tachogram, measurable, v, s, thresholds)
    found += find_loss_of_capture(reading.spike_s, beats.time_s, measurable)
    for kind, of_kind in by_kind(found).items():
        if kind not in by_span:
            episodes += verdicts[kind].on_episodes(kind, of_kind, tachogram)

    episodes = _without_af_in_vt(episodes, ruled)
    episodes, possible = judge_episodes(by_kind(episodes), checked, ruled, beats)
    unsure = spans_of(possible, *(kind for kind in Kind if not kind.is_run))

    # Where a reviewer has read a rhythm, the signal is usable, though no beats were found in it.
    read_by_eye = Spans.union(verdicts[kind].present for kind in Kind if not kind.record.has_burden)
    analysable = measurable | spans_of(episodes, Kind.VF) | read_by_eye
    brief = {RhythmName.AF: atrial.brief_af, RhythmName.FLUTTER: atrial.brief_flutter}
    unlisted = {name: spans - unsure for name, spans in {**named.unlisted, **brief}.items()}
    rhythms = rhythm_spans(episodes, unlisted, analysable, thresholds.flagged_pause_s)
    episodes = _described(episodes, conduction, atrial.whole - unsure, rhythms, rulings, analysable)

    # An escape rhythm is regular, so it may not have been named AF itself.
    around_af = atrial.af.bridged(_LONGEST_ESCAPE_S) - rhythms[RhythmName.SINUS] - paced
    in_block = spans_of([*episodes, *possible], Kind.AV_BLOCK_3)
    suspect = {Cause.SIGNAL: doubtful, **named.doubtful}
    suspect[Cause.REGULAR_IN_AF] = regular_and_slow(tachogram, around_af - in_block)
    possible += [each for each in unsure_pauses if each.duration_s >= thresholds.flagged_pause_s]
    doubts = [*map(Doubt.of, possible), *suspicions(tachogram, suspect, usable, thresholds)]
    explained = Spans.union(checked[kind].dropped for kind in kinds_of(Gravity.GRAVE))
    left = undecided(doubts, ruled, [*episodes, *possible], explained)
    unconfirmed = unconfirmed_alerts(alerts, [*episodes, *left], reading.duration_s)
    left += undecided(unconfirmed, ruled, episodes, explained)
    return Rhythm(
        beats=beats,
        usable=analysable,
        tachogram=tachogram,
        episodes=tuple(sorted(episodes, key=lambda each: each.start_s)),
        ventricular=v,
        supraventricular=s,
        doubts=tuple(sorted(left, key=lambda each: each.start_s)),
        rhythms=rhythms,
        p_wave_s=_shown_p_waves(conduction, atrial.listed) if conduction else None,
    )


def _without_af_in_vt(episodes: list[Episode], ruled: Mapping[Kind, Verdict]) -> list[Episode]:
    """VT hides the P waves and may be uneven, but says nothing of the atria."""
    if not len(vt := spans_of(episodes, Kind.VT)):
        return episodes

    def is_vt(each: Episode) -> bool:
        span = each.start_s, each.end_s
        is_ruled = ruled[each.kind].present.seconds_within(*span) > 0
        return bool(vt.seconds_within(*span) > _MOSTLY * each.duration_s and not is_ruled)

    return [each for each in episodes if not (each.kind.record.has_burden and is_vt(each))]


def _described(
    episodes: list[Episode],
    conduction: AvConduction | None,
    af_or_flutter: Spans,
    rhythms: Mapping[RhythmName, Spans],
    rulings: Sequence[Ruling],
    analysable: Spans,
) -> list[Episode]:
    """With the type of each pause and block, and with VF that may go on marked as open-ended."""
    svt, sinus = spans_of(episodes, Kind.SVT), rhythms[RhythmName.SINUS]
    pauses = [each for each in episodes if each.kind is Kind.PAUSE]
    types = pause_types(pauses, conduction, af_or_flutter, svt, sinus)
    type_of_pause = {pause.start_s: subtype for pause, subtype in zip(pauses, types, strict=True)}

    def described(episode: Episode) -> Episode:
        if episode.kind is Kind.VF:
            goes_on = not analysable.cover(episode.end_s, episode.end_s + _VF_EDGE_S)
            return replace(episode, open_ended=goes_on)
        if not episode.kind.record.subtypes:
            return episode
        subtype = ruled_subtype(episode, rulings)
        if not subtype and episode.kind is Kind.PAUSE:
            subtype = type_of_pause[episode.start_s]
        elif not subtype and conduction:
            subtype = second_degree_type(conduction, episode.start_s, episode.end_s)
        return episode if subtype is episode.subtype else replace(episode, subtype=subtype)

    return [described(each) for each in episodes]


def _shown_p_waves(conduction: AvConduction, af_or_flutter: Spans) -> Floats:
    return conduction.p_wave_s[conduction.is_plain & ~beats_in(af_or_flutter, conduction.p_wave_s)]


def bare_beats(beats: Beats, kept: Flags) -> Beats:
    """The `kept` beats, less their shapes: most of their bytes, and of no use to findings."""
    bare = beats.without_shapes()
    if kept.all():
        return bare
    at = np.flatnonzero(kept)
    return Beats(*(column.take(at, axis=0) for column in vars(bare).values()))


def _rejected_pauses(
    beats: Beats, measurable: Spans, verdict: Verdict, thresholds: Thresholds
) -> Spans:
    """A pause that is none holds beats that were missed, so no rate may be taken over it."""
    if not len(verdict.absent):
        return Spans.of()
    pauses = find_pauses(beats.time_s, measurable, thresholds.pause_s)
    rejected = [each for each, gone in zip(pauses, verdict.rejects(pauses), strict=True) if gone]
    return spans_of(rejected, Kind.PAUSE)


def _possible_pauses(
    beats: Beats,
    measurable: Spans,
    checked: Mapping[Kind, Checked],
    verdicts: Mapping[Kind, Verdict],
    thresholds: Thresholds,
) -> list[Episode]:
    """They are set aside before any rate is taken, since they may hold beats that were missed."""
    if not checked[Kind.PAUSE].is_possible.any():
        return []
    pauses = find_pauses(beats.time_s, measurable, thresholds.pause_s)
    return judge_episodes({Kind.PAUSE: pauses}, checked, verdicts, beats)[1]


def _silences_in_short_spans(
    beats: Beats, measurable: Spans, usable: Spans, duration_s: float, thresholds: Thresholds
) -> Spans:
    """Beatless time in a scrap of signal amid noise, where it is as likely a lull in the noise."""
    length_s = usable.end_s - usable.start_s
    is_short = (length_s < _SHORTEST_ISLAND_S) & (usable.start_s > 0) & (usable.end_s < duration_s)
    if not is_short.any():
        return Spans.of()
    short = Spans(usable.start_s[is_short], usable.end_s[is_short]) & measurable
    return spans_of(find_pauses(beats.time_s, short, thresholds.pause_s), Kind.PAUSE)


def _beat_episodes(
    tachogram: Tachogram, measurable: Spans, v: Ectopy, s: Ectopy, thresholds: Thresholds
) -> list[Episode]:
    cycles = thresholds.pattern_cycles
    return [
        *find_pauses(tachogram.time_s, measurable, thresholds.pause_s),
        *find_runs(tachogram, v, Kind.VT, Kind.IDIOVENTRICULAR, thresholds),
        *find_runs(tachogram, s, Kind.SVT, Kind.S_RUN, thresholds),
        *find_slow(tachogram, thresholds.bradycardia_bpm, thresholds.rate_episode_s),
        *find_fast(tachogram, thresholds.tachycardia_bpm, thresholds.rate_episode_s),
        *find_pattern(tachogram, v, Kind.V_BIGEMINY, 2, cycles),
        *find_pattern(tachogram, v, Kind.V_TRIGEMINY, 3, cycles),
        *find_pattern(tachogram, s, Kind.S_BIGEMINY, 2, cycles),
        *find_pattern(tachogram, s, Kind.S_TRIGEMINY, 3, cycles),
    ]
