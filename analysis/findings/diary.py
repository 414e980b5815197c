"""Each diary entry beside the rhythm at its time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.findings.phrases import capitalised, counted, described, uncapitalised
from analysis.formats.recording import DiaryEntry
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Episode
from analysis.rhythm.stage import Rhythm

# A patient presses the button after the symptom begins, so look further back than forward.
BEFORE_S, AFTER_S = 60.0, 30.0
_RATE_S = 10.0
_MOST_KINDS = 2
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Symptom:
    time_s: float
    text: str
    rhythm: str  # in words
    bpm: float | None = None
    episode: Episode | None = None  # the gravest near it
    readable: bool = False  # most of the signal around it is usable
    brief: str = "outside the recording"  # the rhythm in a word or two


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
    doubts = [each for each in rhythm.doubts if each.start_s <= end_s and each.end_s >= start_s]
    unsure = [uncapitalised(doubt.label) for doubt in doubts[:1]]
    words = [described(episode) for episode in gravest] + unsure
    briefs = [uncapitalised(episode.kind.label) for episode in gravest] + unsure
    seconds = {name: float(s.seconds_within(start_s, end_s)) for name, s in rhythm.rhythms.items()}
    usual = max(seconds, key=seconds.__getitem__)
    if not readable:
        words.append("signal not analysable")
        briefs.append(words[-1])
    elif not words or usual is RhythmName.PACED:
        words.append("undetermined rhythm" if usual is RhythmName.UNDETERMINED else usual.words)
        briefs.append(words[-1] + " with ectopic beats" * bool(v or s))
    if not gravest:
        words += [counted(n, noun) for n, noun in [(v, "V beat"), (s, "S beat")] if n]
    return Symptom(
        time_s=entry.time_s,
        text=entry.text,
        rhythm=capitalised("; ".join(words)),
        bpm=rhythm.tachogram.mean_bpm(entry.time_s - _RATE_S, entry.time_s + _RATE_S),
        episode=gravest[0] if gravest else None,
        readable=readable,
        brief=briefs[0],
    )


def gravity(symptom: Symptom) -> tuple[int, bool]:
    """Lowest for the one with the gravest rhythm."""
    rank = list(Kind).index(symptom.episode.kind) if symptom.episode else len(Kind)
    return rank, not symptom.readable


def symptom_sentences(diary: Sequence[Symptom], most: int) -> Iterator[str]:
    """Each symptom by name with its rhythms, as `“Dizzy”: pause (once), sinus rhythm (twice)`."""
    by_name: dict[str, list[Symptom]] = {}
    for symptom in sorted(diary, key=gravity):
        by_name.setdefault(" ".join(symptom.text.casefold().split()), []).append(symptom)
    for alike in list(by_name.values())[:most]:
        name = " ".join(alike[0].text.split())
        name = name[:_LONGEST_NAME] + "…" * (len(name) > _LONGEST_NAME)
        counts = Counter(each.brief for each in alike)
        times = {1: " (once)" * (len(alike) > 1), 2: " (twice)"}
        rhythms = [brief + times.get(n, f" ({n:,} times)") for brief, n in counts.items()]
        yield f"“{name}”: {', '.join(rhythms)}"
    if len(by_name) > most:
        yield f"The diary has {counted(len(by_name) - most, 'other symptom')}"
