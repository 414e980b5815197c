"""What a simulated heart does and when: its beats, its atrial waves and its pacing spikes."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from analysis.common.arrays import Floats


class Complex(IntEnum):
    USUAL = 0
    ABERRANT = 1  # conducted with a bundle branch block
    FOCUS_A = 2
    FOCUS_B = 3
    PACED = 4
    FUSION = 5
    PACED_FUSION = 6


class Atrial(IntEnum):
    SINUS = 0
    FOCUS_A = 1
    FOCUS_B = 2
    RETROGRADE = 3


class Beat(NamedTuple):
    time_s: float
    shape: Complex
    classes: int  # a label set
    patterns: int  # a label set, of the interval before the beat


@dataclass
class Timeline:
    beats: list[Beat]
    p_waves: list[tuple[float, Atrial]] = field(default_factory=list)
    spike_s: list[float] = field(default_factory=list)
    flutter_s: list[Floats] = field(default_factory=list)  # the waves of each episode
    af: list[tuple[float, float]] = field(default_factory=list)
    vf: list[tuple[float, float]] = field(default_factory=list)
    twisting: list[tuple[float, float]] = field(default_factory=list)  # polymorphic VT
    is_vf_notched: bool = False

    @property
    def last_s(self) -> float:
        return self.beats[-1].time_s
