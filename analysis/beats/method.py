"""The loaded networks, and what a published method must offer to find the beats in their place."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from analysis.arrays import Floats
from analysis.beats.detection import Candidates
from analysis.beats.series import Beats
from analysis.networks.runtime import Network
from analysis.signal.conditioning import Conditioned


@dataclass(frozen=True, eq=False)
class Stretch:
    """A chunk with its margins."""

    scaled: Conditioned  # band-passed, in units of the local beat size
    raw: Callable[[], Floats]  # (leads, samples) as recorded, from scaled.start_s; NaN if missing
    raw_rate_hz: float


class Method(Protocol):
    @property
    def name(self) -> str:
        """As the report prints it."""

    def detect(self, stretch: Stretch) -> Candidates:
        """Their times count from the stretch's first sample."""

    def classify(self, stretch: Stretch, candidates: Candidates) -> Beats:
        """Their times count from the recording's start. A candidate may be dropped."""


@dataclass(frozen=True)
class Model:
    name: str
    encoder: Network
    labeller: Network
    published: Method | None = None  # lead states, P waves and rhythm still come from ours


Backend = str | Path | Model
