"""Leaves a gap where a device sent nothing, so that what follows keeps its time of day.

Lines carry no time, so a silence is known only by when they arrive. A device may also have held
its samples back, and then sends them in a rush. So the length of a gap is judged only once the
device has stopped catching up.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from analysis.common.arrays import Floats
from holter.live.sender.sources import Pieces

_SHORTEST_GAP_S = 1.0  # less may be a device's uneven pace
_CATCHING_UP_S, _WITHIN_S = 0.25, 1.0  # a device that gains so much in this time is not done


def with_gaps(
    arrivals: Iterator[tuple[float, Floats]], rate_hz: float, report: Callable[[str], None]
) -> Pieces:
    """`arrivals` are a time and the samples that came then, of which there may be none."""
    count, released_at = 0, None
    held: list[Floats] = []
    held_s = arrived_at = gained_at = 0.0
    missing_s = last_gain_s = math.inf

    def release() -> tuple[int, Floats]:
        nonlocal count, released_at, held_s, missing_s, last_gain_s
        if missing_s > _SHORTEST_GAP_S:
            report(f"The device sent nothing for {missing_s:.0f} s. That is a gap.")
            count += round(missing_s * rate_hz)
        first, samples = count, np.concatenate(held)
        held.clear()
        count, released_at = count + len(samples), arrived_at
        held_s, missing_s, last_gain_s = 0.0, math.inf, math.inf
        return first, samples

    for now, samples in arrivals:
        if len(samples):
            held.append(samples)
            held_s, arrived_at = held_s + len(samples) / rate_hz, now
            missing_s = 0 if released_at is None else min(missing_s, now - released_at - held_s)
            if missing_s <= last_gain_s - _CATCHING_UP_S:
                last_gain_s, gained_at = missing_s, now
        if held and (missing_s <= _SHORTEST_GAP_S or now - gained_at >= _WITHIN_S):
            yield release()
    if held:
        yield release()
