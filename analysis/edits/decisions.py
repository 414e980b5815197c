"""The steps that a decision on an event comes to.

A run is nothing but its beats, so a decision on one relabels them too. Otherwise a report could
count the beats of a VT that it no longer lists.
"""

import numpy as np

from analysis.edits.events import COUPLETS, FASTEST, KINDS, SLOWEST, Outcome, doubt_of, episode_of
from analysis.edits.steps import Judge, MarkSignal, RejectRate, Relabel, Step
from analysis.errors import InputError
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.doubts import Cause, Doubt
from analysis.rhythm.episode import Episode, Ruling

_NOISE_MARGIN_S = 0.1  # half a broad QRS
_OF_ONE_KIND = (Cause.UNCONFIRMED, Cause.LIVE_ALERT, Cause.REGULAR_IN_AF)
_ROUNDING_S = 0.002  # stored times are whole milliseconds


def accept(beats: Beats, event: np.void) -> list[Step]:
    """Restores an event that was rejected."""
    kind, start_s, end_s = _named(event)
    judged = _judged(event, accepted=True)
    if event["outcome"] != Outcome.REJECTED:
        return [judged]
    if kind in (SLOWEST, FASTEST):
        return [RejectRate(start_s, end_s, rejected=False), judged]
    if kind in COUPLETS:
        return [Relabel(np.array([start_s, end_s]), COUPLETS[kind]), judged]
    episode = _episode(event)
    if episode.kind.record.has_beats and not len(beats.between(start_s, end_s)):
        raise InputError("That span is marked as noise. Mark it as readable instead.")
    return add_episode(beats, episode)


def reject(beats: Beats, event: np.void) -> list[Step]:
    """Rejecting a minimum or maximum rate leaves its beats, and brings up the next."""
    kind, start_s, end_s = _named(event)
    judged = _judged(event, accepted=False)
    if doubt := doubt_of(event):
        was_found = doubt.cause is Cause.UNCONFIRMED  # so if it is a run, its beats made it one
        made_normal = _made_normal(beats, Episode(doubt.kind, start_s, end_s)) if was_found else []
        return [*made_normal, _dismissal(doubt), judged]
    if kind in (SLOWEST, FASTEST):
        return [RejectRate(start_s, end_s, rejected=True), judged]
    if kind in COUPLETS:
        return [Relabel(np.array([start_s, end_s]), BeatClass.N), judged]
    return reject_episode(beats, _episode(event))


def call_noise(event: np.void) -> list[Step]:
    """The beats that bound a pause are real. Those that begin and end anything else are not."""
    (kind, start_s, end_s), doubt = _named(event), doubt_of(event)
    margin_s = 0 if Kind.PAUSE in (kind, doubt and doubt.kind) else _NOISE_MARGIN_S
    noise = MarkSignal(start_s - margin_s, end_s + margin_s, readable=False)
    return [noise, *([_dismissal(doubt)] if doubt else []), _judged(event, accepted=False)]


def reject_episode(beats: Beats, old: Episode) -> list[Step]:
    return [
        *_made_normal(beats, old),
        Ruling(old.kind, old.start_s, old.end_s, present=False),
        Judge(old.kind, old.start_s, old.end_s, accepted=False, subtype=old.subtype),
    ]


def add_episode(beats: Beats, new: Episode) -> list[Step]:
    steps: list[Step] = []
    start_s, end_s = new.start_s, new.end_s
    record = new.kind.record
    if label := record.run_of:
        inside = _inside(beats, new)
        if len(inside) > 1:
            start_s, end_s = inside.time_s[[0, -1]].tolist()
        is_v = inside.label == BeatClass.V
        spared = is_v & (label is BeatClass.S and 2 * np.sum(is_v) < len(inside))
        steps.append(Relabel(inside.time_s[~spared], label))
    # One span is a fast or a slow run, AF or flutter, but not both.
    rivals = [kind for kind in Kind if label and kind.record.run_of is label]
    rivals += [kind for kind in Kind if record.has_burden and kind.record.has_burden]
    steps += [Ruling(kind, start_s, end_s, False) for kind in rivals if kind is not new.kind]
    ruling = Ruling(new.kind, start_s, end_s, True, new.subtype)
    return [*steps, ruling, Judge(new.kind, start_s, end_s, True)]


def change_episode(beats: Beats, old: Episode, new: Episode) -> list[Step]:
    """Give it another kind, or other ends."""
    withdrawn = Ruling(old.kind, old.start_s, old.end_s, present=False)
    return [*_made_normal(beats, old, but=new), withdrawn, *add_episode(beats, new)]


def _dismissal(doubt: Doubt) -> Ruling:
    """A suspicion is dismissed as "no VF", which spares the episodes that were found inside it."""
    kind = doubt.kind if doubt.cause in _OF_ONE_KIND else Kind.VF
    return Ruling(kind, doubt.start_s, doubt.end_s, present=False)


def _judged(event: np.void, accepted: bool) -> Judge:
    episode, doubt = episode_of(event), doubt_of(event)
    subtype, suspected = episode.subtype if episode else None, doubt.kind if doubt else None
    return Judge(*_named(event), accepted, subtype, suspected)


def _named(event: np.void) -> tuple[str, float, float]:
    return KINDS[event["kind"]], float(event["start_s"]), float(event["end_s"])


def _episode(event: np.void) -> Episode:
    if (episode := episode_of(event)) is None:
        raise InputError("That is not an episode. Correct its beats, or mark it as noise.")
    return episode


def _made_normal(beats: Beats, old: Episode, but: Episode | None = None) -> list[Step]:
    if not old.kind.is_run:
        return []
    inside = _inside(beats, old)
    time_s = inside.time_s[inside.label == old.kind.record.run_of]
    if but and but.kind.is_run:
        time_s = time_s[(time_s < but.start_s - _ROUNDING_S) | (time_s > but.end_s + _ROUNDING_S)]
    return [Relabel(time_s, BeatClass.N)]


def _inside(beats: Beats, episode: Episode) -> Beats:
    return beats.between(episode.start_s - _ROUNDING_S, episode.end_s + _ROUNDING_S)
