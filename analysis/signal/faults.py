"""Why a lead cannot be read, and when."""

from dataclasses import dataclass
from enum import IntEnum

from analysis.common.spans import Spans


class Fault(IntEnum):
    NONE = 0
    MISSING = 1  # a gap in the file
    FLAT = 2
    SATURATED = 3
    LOOSE_CONTACT = 4
    NOISE = 5
    OTHER_SIGNAL = 6  # a pulse wave, an EEG, a test generator


@dataclass(frozen=True)
class LeadFault:
    lead: int
    fault: Fault
    spans: Spans
