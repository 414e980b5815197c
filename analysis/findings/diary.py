"""Each diary entry beside the rhythm at its time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.beats.series import BeatClass
from analysis.findings.phrases import capitalised, counted, described
from analysis.formats.recording import DiaryEntry
from analysis.rhythm.episode import Episode, Kind
from analysis.rhythm.stage import Rhythm

# A patient presses the button after the symptom begins, so look further back than forward.
BEFORE_S, AFTER_S = 60.0, 30.0
_RATE_S = 10.0
_MOST_KINDS = 2


@dataclass(frozen=True)
class Symptom:
    time_s: float
    text: str
    rhythm: str  # in words
    bpm: float | None = None
    episode: Episode | None = None  # the gravest near it
    readable: bool = False  # most of the signal around it is usable
    ectopic_beats: int = 0


def match_diary(
    entries: Iterable[DiaryEntry], rhythm: Rhythm, duration_s: float
) -> tuple[Symptom, ...]:
    if not (ordered := sorted(entries, key=lambda entry: entry.time_s)):
        return ()
    spans_s = np.array([(e.start_s, e.end_s) for e in rhythm.episodes]).reshape(-1, 2)
    symptoms = []
    for entry in ordered:
        if not 0 <= entry.time_s <= duration_s:
            symptoms.append(Symptom(entry.time_s, entry.text, "Outside the recording"))
            continue
        start_s, end_s = max(entry.time_s - BEFORE_S, 0), min(entry.time_s + AFTER_S, duration_s)
        near = np.flatnonzero((spans_s[:, 0] <= end_s) & (spans_s[:, 1] >= start_s))
        episodes = [rhythm.episodes[at] for at in near]
        symptoms.append(_symptom(entry, start_s, end_s, episodes, rhythm))
    return tuple(symptoms)


def _symptom(
    entry: DiaryEntry, start_s: float, end_s: float, near: list[Episode], rhythm: Rhythm
) -> Symptom:
    longest = {each.kind: each for each in sorted(near, key=lambda each: each.duration_s)}
    gravest = [longest[kind] for kind in Kind if kind in longest][:_MOST_KINDS]
    labels = rhythm.beats.between(start_s, end_s).label
    v, s = int(np.sum(labels == BeatClass.V)), int(np.sum(labels == BeatClass.S))
    usable_share = float(rhythm.usable.seconds_within(start_s, end_s)) / (end_s - start_s)
    readable = usable_share >= 0.5 and bool(rhythm.usable.contain(entry.time_s))
    words = [described(episode) for episode in gravest]
    if not gravest:
        words += [counted(n, noun) for n, noun in [(v, "V beat"), (s, "S beat")] if n]
    if 2 * np.sum(labels == BeatClass.PACED) > len(labels):
        words.append("paced rhythm")
    if not readable:
        words.append("signal not analysable")
    return Symptom(
        time_s=entry.time_s,
        text=entry.text,
        rhythm=capitalised("; ".join(words) or "no arrhythmia found"),
        bpm=rhythm.tachogram.mean_bpm(entry.time_s - _RATE_S, entry.time_s + _RATE_S),
        episode=gravest[0] if gravest else None,
        readable=readable,
        ectopic_beats=v + s,
    )
