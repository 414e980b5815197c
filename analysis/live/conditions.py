"""What an alert is raised for, and when two sightings are of the same event."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.rhythm.doubts import ASYSTOLE

_SAME_EVENT_WITHIN_S = 2.0  # what a few wrong labels leave between the parts of one event
_SAME_VF_WITHIN_S = 8.0  # VF waxes and wanes, and may pass for something else meanwhile
_SAME_STATE_WITHIN_S = 60.0  # a rate, a block or a contact that comes and goes is one alert
LONGEST_BREAK_S = 300.0  # AF is new only after this long without it


class Technical(StrEnum):
    """The kinds of alert that are about the monitoring, and not about the heart."""

    DOUBTFUL = "doubtful"
    LEAD_OFF = "lead_off"
    UNREADABLE = "unreadable"
    SILENT = "sender_silent"
    BEHIND = "analysis_behind"
    ENDED = "monitoring_ended"


_VF_LOOKS_LIKE = (Kind.VT, Kind.IDIOVENTRICULAR, Kind.PAUSE, Technical.DOUBTFUL)


@dataclass(frozen=True)
class Condition:
    kind: str  # a Kind, a Technical, or ASYSTOLE
    colour: Colour
    start_s: float
    end_s: float
    text: str
    described_s: float = 0.0  # the length of the episode that `text` describes

    def continues(self, earlier: "Condition") -> bool:
        family = _family(self.kind)
        apart_s = max(self.start_s - earlier.end_s, earlier.start_s - self.end_s)
        return family == _family(earlier.kind) and apart_s <= _same_within_s(family)

    def is_part_of(self, vf: "Condition") -> bool:
        """Is it what VF, which has an alert of its own, looked like for a moment?"""
        is_alike = _family(self.kind) in _VF_LOOKS_LIKE
        return (
            is_alike and vf.start_s <= self.start_s and self.end_s <= vf.end_s + _SAME_VF_WITHIN_S
        )

    def joined_to(self, earlier: "Condition") -> "Condition":
        """Spans both, and is described by the graver or else the longer."""
        worst = max(self, earlier, key=lambda each: (each.colour is Colour.RED, each.described_s))
        start_s, end_s = min(self.start_s, earlier.start_s), max(self.end_s, earlier.end_s)
        return replace(worst, start_s=start_s, end_s=end_s)

    def updating(self, earlier: "Condition") -> "Condition":
        """A later look at the whole event corrects its length. It never lowers its colour."""
        is_whole = self.start_s <= earlier.start_s + _SAME_EVENT_WITHIN_S
        is_lower = earlier.colour is Colour.RED and self.colour is not Colour.RED
        return self if is_whole and not is_lower else self.joined_to(earlier)


def one_for_each_event(conditions: Iterable[Condition]) -> list[Condition]:
    events: list[Condition] = []
    for condition in sorted(conditions, key=lambda each: each.start_s):
        at = next((at for at, event in enumerate(events) if condition.continues(event)), None)
        if at is None:
            events.append(condition)
        else:
            events[at] = condition.joined_to(events[at])
    return events


def gravity_rank(kind: str) -> int:
    """Lowest for the gravest."""
    return [*Kind, *Technical].index(_family(kind))


def _family(kind: str) -> Kind | Technical:
    if kind == ASYSTOLE:
        return Kind.PAUSE
    return Technical(kind) if kind in list(Technical) else Kind(kind)


def _same_within_s(family: Kind | Technical) -> float:
    if isinstance(family, Technical):
        return _SAME_STATE_WITHIN_S
    if family.record.has_burden:
        return LONGEST_BREAK_S
    if family is Kind.VF:
        return _SAME_VF_WITHIN_S
    is_event = family.is_run or family is Kind.PAUSE
    return _SAME_EVENT_WITHIN_S if is_event else _SAME_STATE_WITHIN_S
