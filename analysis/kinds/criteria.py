"""The triage criteria that one episode can meet. The table of kinds says which apply to which."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from analysis.kinds.rhythm_names import Subtype
from analysis.thresholds import Thresholds


class Colour(StrEnum):
    RED = "red"
    YELLOW = "yellow"
    GREEN = "green"


class Facts(Protocol):
    """What a criterion may ask of an episode."""

    @property
    def subtype(self) -> Subtype | None: ...

    @property
    def is_by_night(self) -> bool:
        """False if the time of day is unknown."""

    def lasts(self, seconds: float) -> bool: ...

    def fastest_bpm(self, over_s: float) -> float | None:
        """The highest mean rate held that long; 0 if it is shorter, and None if it has no beats."""

    def stays_under(self, bpm: float, seconds: float) -> bool:
        """Is the rate in it under `bpm` for that long?"""


@dataclass(frozen=True)
class Criterion:
    colour: Colour
    is_met: Callable[[Facts, Thresholds], bool]
    # The reason, which may use: name, label, extent, total, burden, and limits (the thresholds).
    text: str = "{name} of {extent}"


def always_red(text: str = Criterion.text) -> Criterion:
    return Criterion(Colour.RED, lambda facts, limits: True, text)


def always_yellow(text: str = Criterion.text) -> Criterion:
    return Criterion(Colour.YELLOW, lambda facts, limits: True, text)


def _is_long_or_fast(vt: Facts, limits: Thresholds) -> bool:
    if vt.lasts(limits.red_vt_s):
        return True
    if not vt.lasts(limits.red_fast_vt_s):
        return False
    bpm = vt.fastest_bpm(limits.red_fast_vt_s)  # None: marked where no beats were found
    return bpm is None or bpm >= limits.red_fast_vt_bpm


def _is_very_fast(episode: Facts, limits: Thresholds) -> bool:
    return (episode.fastest_bpm(limits.red_fast_s) or 0) > limits.red_fast_bpm


def _is_infranodal(block: Facts, limits: Thresholds) -> bool:
    """These types may turn into complete block without warning."""
    return block.subtype in (Subtype.HIGH_GRADE, Subtype.MOBITZ_2)


def _is_slow_two_to_one(block: Facts, limits: Thresholds) -> bool:
    is_slow = block.stays_under(limits.red_block_bpm, limits.red_block_s)
    return is_slow and block.subtype is not Subtype.WENCKEBACH


def _is_not_vagal(block: Facts, limits: Thresholds) -> bool:
    """Wenckebach in sleep is common in healthy people."""
    return not (block.subtype is Subtype.WENCKEBACH and block.is_by_night)


LONG_OR_FAST_VT = Criterion(Colour.RED, _is_long_or_fast)
LONG_PAUSE = Criterion(Colour.RED, lambda pause, limits: pause.lasts(limits.red_pause_s))
FLAGGED_PAUSE = Criterion(Colour.YELLOW, lambda pause, limits: pause.lasts(limits.flagged_pause_s))
INFRANODAL_BLOCK = Criterion(Colour.RED, _is_infranodal, "{label} of {extent}")
SLOW_BLOCK = Criterion(Colour.RED, _is_slow_two_to_one, "{label} of {extent}")
OTHER_BLOCK = Criterion(Colour.YELLOW, _is_not_vagal, "{label} of {extent}")
VERY_FAST = Criterion(
    Colour.RED, _is_very_fast, "{name} over {limits.red_fast_bpm:g} bpm for {limits.red_fast_s:g} s"
)
LONG_SVT = Criterion(Colour.YELLOW, lambda svt, limits: svt.lasts(limits.yellow_svt_s))
