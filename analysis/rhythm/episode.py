"""Episodes of rhythm, and a reviewer's rulings on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype

TIMED_RUN_S = 10  # from this length on, a run is known by its time, not by its beats


@dataclass(frozen=True)
class Episode:
    kind: Kind
    start_s: float
    end_s: float
    beats: int | None = None
    mean_bpm: float | None = None
    open_ended: bool = False  # it reaches the edge of usable signal, so may be longer
    subtype: Subtype | None = None  # one of its kind's, if it could be told
    confidence: float = 1.0  # that it is true

    @property
    def label(self) -> str:
        return self.kind.label + (f" ({self.subtype.words})" if self.subtype else "")

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def size(self) -> tuple[float, float]:
        """Orders episodes of one kind: a brief run by its beats, any other by its time."""
        duration_s = self.end_s - self.start_s
        is_counted = self.kind.is_run and duration_s < TIMED_RUN_S
        return (self.beats or math.inf) if is_counted else math.inf, duration_s


@dataclass(frozen=True)
class Ruling:
    """A reviewer's word that a span is, or is not, of this kind. Later rulings win."""

    kind: Kind
    start_s: float
    end_s: float
    present: bool
    subtype: Subtype | None = None  # None leaves it to the analysis


def spans_of(episodes: Iterable[Episode], *kinds: Kind) -> Spans:
    wanted = frozenset(kinds)
    chosen = [each for each in episodes if each.kind in wanted]
    return Spans.merged([each.start_s for each in chosen], [each.end_s for each in chosen])


def by_kind(episodes: Iterable[Episode]) -> dict[Kind, list[Episode]]:
    grouped: dict[Kind, list[Episode]] = {kind: [] for kind in Kind}
    for episode in episodes:
        grouped[episode.kind].append(episode)
    return grouped
