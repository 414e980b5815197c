"""What a reviewer's rulings do to the episodes that the software found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.rhythm.episode import Episode, Ruling, spans_of
from analysis.rhythm.tachogram import Tachogram

_CONFIRMING_S = 0.5  # a ruling that adds less than this to found episodes only confirms them
_SHORTEST_REMNANT_S, _SHORTEST_AF_REMNANT_S, _SHORTEST_VF_REMNANT_S = 5.0, 30.0, 1.0


@dataclass(frozen=True)
class Verdict:
    """Where one kind of episode was ruled present, and where absent."""

    present: Spans
    absent: Spans
    shortest_remnant_s: float = _SHORTEST_REMNANT_S  # of an episode that was partly ruled absent

    @classmethod
    def on(cls, kind: Kind, rulings: Sequence[Ruling], duration_s: float) -> Verdict:
        present = absent = Spans.of()
        for ruling in rulings:
            if ruling.kind == kind:
                span = Spans.of((max(ruling.start_s, 0), min(ruling.end_s, duration_s)))
                present = present | span if ruling.present else present - span
                absent = absent - span if ruling.present else absent | span
        if kind.record.has_burden:
            return cls(present, absent, _SHORTEST_AF_REMNANT_S)
        return cls(
            present, absent, _SHORTEST_VF_REMNANT_S if kind is Kind.VF else _SHORTEST_REMNANT_S
        )

    def withdrawing(self, spans: Spans) -> Verdict:
        """With `spans` absent too, except where a reviewer has ruled the kind present."""
        if not len(spans):
            return self
        is_free = self.present.seconds_within(spans.start_s, spans.end_s) == 0
        return replace(
            self, absent=self.absent | Spans(spans.start_s[is_free], spans.end_s[is_free])
        )

    def on_spans(self, found: Spans) -> Spans:
        """An edit nearby moves an episode's ends, and no scrap of it may outlive its rejection."""
        return self._without(self.absent, found)

    def on_whole_spans(self, found: Spans, renamed: Spans) -> Spans:
        """As `on_spans`, and less what a reviewer has `renamed`."""
        return self._without(self.absent | (renamed - self.present), found)

    def _without(self, gone: Spans, found: Spans) -> Spans:
        rest = found - gone
        is_cut = gone.contain(rest.start_s) | gone.contain(rest.end_s)
        kept = ~is_cut | (rest.end_s - rest.start_s >= self.shortest_remnant_s)
        return Spans(rest.start_s[kept], rest.end_s[kept]) | self.present

    def rejects(self, episodes: Sequence[Episode]) -> list[bool]:
        """For each episode: was the greater part of it ruled absent?"""
        start_s, end_s = np.array([(e.start_s, e.end_s) for e in episodes]).reshape(-1, 2).T
        return list(self.absent.seconds_within(start_s, end_s) > (end_s - start_s) / 2)

    def on_episodes(self, kind: Kind, found: list[Episode], tachogram: Tachogram) -> list[Episode]:
        """`found`, all of `kind`, without the rejected and with the added."""
        if not len(self.present) and not len(self.absent):
            return found
        kept = [each for each, gone in zip(found, self.rejects(found), strict=True) if not gone]
        for start_s, end_s in self.present:
            met = [each for each in kept if each.start_s < end_s and each.end_s > start_s]
            new_s = (Spans.of((start_s, end_s)) - spans_of(met, kind)).total_s
            if met and new_s < _CONFIRMING_S:
                continue
            whole = Spans.of((start_s, end_s)) | spans_of(met, kind)
            kept = [each for each in kept if each.start_s >= end_s or each.end_s <= start_s]
            kept += [tachogram.episode(kind, *span) for span in whole]
        return kept


def ruled_subtype(episode: Episode, rulings: Sequence[Ruling]) -> Subtype | None:
    """That of the last ruling on the episode that names one, unless a later one rejected it."""
    for ruling in reversed(rulings):
        shared_s = min(ruling.end_s, episode.end_s) - max(ruling.start_s, episode.start_s)
        shorter_s = min(ruling.end_s - ruling.start_s, episode.duration_s)
        is_on_it = ruling.kind is episode.kind and shared_s > shorter_s / 2
        if is_on_it and (ruling.subtype or not ruling.present):
            return ruling.subtype if ruling.present else None
    return None
