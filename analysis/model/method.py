"""What a published method must offer, to find the beats in place of our networks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from analysis.common.arrays import Floats
from analysis.model.detection import Candidates
from analysis.reading.beats import Beats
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
