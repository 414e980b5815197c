"""Pauses and V runs against those that the reference beats give, episode by episode."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from analysis.findings.phrases import extent
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import BeatClass
from analysis.research.datasets.rhythm_reference import RhythmReference
from analysis.research.evaluate.scoring import Scored
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.episode import Episode
from analysis.rhythm.stage import Rhythm, read_rhythm
from analysis.thresholds import Thresholds

GROUPS = {"Pauses": (Kind.PAUSE,), "V runs": (Kind.VT, Kind.IDIOVENTRICULAR)}


class Outcome(StrEnum):
    FOUND = "found"
    MISSED = "missed"
    FALSE = "false"


@dataclass(frozen=True)
class Pairing:
    """A reference episode with the test episodes that overlap it, or a test episode with none."""

    record: str
    group: str
    reference: Episode | None
    test: tuple[Episode, ...]
    remark: str = ""

    @property
    def outcome(self) -> Outcome:
        if self.reference is None:
            return Outcome.FALSE
        return Outcome.FOUND if self.test else Outcome.MISSED

    @property
    def start_s(self) -> float:
        return (self.reference or self.test[0]).start_s


def pair_episodes(
    record: str, reference: Reading, test: Reading, start_s: float = 0.0
) -> list[Pairing]:
    """Both sides by the default thresholds. What ends before `start_s` is left out."""
    true, found = (read_rhythm(reading, Thresholds(), ()) for reading in (reference, test))
    pairings = [each for group in GROUPS for each in _pairings(record, group, true, found, start_s)]
    return sorted(pairings, key=lambda pairing: (pairing.group, pairing.start_s))


def _pairings(
    record: str, group: str, true: Rhythm, found: Rhythm, start_s: float
) -> Iterator[Pairing]:
    references, tests = ([e for e in r.episodes if e.kind in GROUPS[group]] for r in (true, found))
    for episode in references:
        if episode.end_s >= start_s:
            met = tuple(each for each in tests if _overlap(episode, each))
            yield Pairing(record, group, episode, met, "" if met else _context(episode, found))
    for episode in tests:
        if episode.end_s >= start_s and not any(_overlap(episode, each) for each in references):
            yield Pairing(record, group, None, (episode,), _context(episode, true))


def _overlap(one: Episode, other: Episode) -> bool:
    """By more than two marks of one beat may differ, since successive pauses share a beat."""
    return min(one.end_s, other.end_s) - max(one.start_s, other.start_s) > 0.15


def _context(episode: Episode, other: Rhythm) -> str:
    """What the side that lacks the episode has there."""
    if any(each.kind is Kind.VF and _overlap(episode, each) for each in other.episodes):
        return "VF"
    if not other.usable.cover(episode.start_s, episode.end_s):
        return "unusable signal"
    beats = other.beats.between(episode.start_s - 0.15, episode.end_s + 0.15)
    symbols = "".join(BeatClass(label).symbol for label in beats.label[:20])
    return f"beats {symbols}" if symbols else "no beats"


def episode_tables(scored: Sequence[Scored]) -> list[Table]:
    """The totals, then every episode. Whole records count, their first minutes too."""
    pairings = [
        pairing
        for each in scored
        for pairing in pair_episodes(each.record.name, _reading_of(each.reference), each.reading)
    ]
    return [summary_table(pairings), listing_table(pairings)]


def _reading_of(reference: RhythmReference) -> Reading:
    return replace(Reading.of_beats(reference.beats, reference.duration_s), vf=reference.vf)


def summary_table(pairings: Sequence[Pairing]) -> Table:
    """Sensitivity is over reference episodes, and positive predictivity over reported ones."""
    rows: list[list[Cell]] = []
    for group in GROUPS:
        mine = [each for each in pairings if each.group == group]
        found, missed, false = (sum(each.outcome is o for each in mine) for o in Outcome)
        true = len({(each.record, test) for each in mine if each.reference for test in each.test})
        shares = [percent(found, found + missed), percent(true, true + false)]
        rows.append([group, found + missed, found, true + false, false, *shares])
    columns = ["episodes", "reference", "found", "reported", "false", "Se %", "+P %"]
    return Table("Pauses and V runs, against those of the reference beats", columns, rows)


def listing_table(pairings: Sequence[Pairing]) -> Table:
    rows: list[list[Cell]] = [
        [
            each.record,
            each.group.removesuffix("s"),
            each.start_s,
            each.outcome.value,
            extent(each.reference) if each.reference else each.remark,
            " + ".join(map(extent, each.test)) or each.remark,
        ]
        for each in pairings
    ]
    columns = ["record", "episode", "start s", "outcome", "reference", "reported"]
    return Table("Pauses and V runs, episode by episode", columns, rows)
