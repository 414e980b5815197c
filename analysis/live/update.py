"""What a monitor hands on."""

from dataclasses import dataclass

from analysis.live.conditions import Condition
from analysis.live.vitals import Vitals
from analysis.reading.beats import Beats


@dataclass(frozen=True, eq=False)
class Update:
    """What one look at the stream found. It replaces what was said of `from_s` to `until_s`."""

    from_s: float
    until_s: float
    beats: Beats  # from SAME_BEAT_S before `from_s`
    vitals: Vitals | None = None  # None if the rhythm was not read
    conditions: tuple[Condition, ...] = ()
