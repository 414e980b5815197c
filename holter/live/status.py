"""Whether what is known of a stream is still true of the patient.

The web server works this out at each request, so it holds even when no worker is alive.
"""

from datetime import datetime

from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import RhythmName
from analysis.live.conditions import Condition, Technical
from analysis.live.vitals import Vitals
from holter.live.models import Alert, Stream

SILENT_AFTER_S = 10.0
BEHIND_AFTER_S = 10.0  # longer than it takes another worker to take a stream over
ONGOING_WITHIN_S = 5.0  # of the last sample analysed: a slow rate's next beat may be that far off


def is_silent(stream: Stream) -> bool:
    return stream.is_open and stream.seconds_since(stream.received_at) >= SILENT_AFTER_S


def is_behind(stream: Stream) -> bool:
    since = stream.unanalysed_since
    return stream.is_open and since is not None and stream.seconds_since(since) >= BEHIND_AFTER_S


def is_current(stream: Stream) -> bool:
    is_recent = stream.seconds_since(stream.analysed_at) < SILENT_AFTER_S
    return stream.is_open and is_recent and not is_behind(stream)


def current_vitals(stream: Stream) -> Vitals:
    """An old rate or rhythm is never given as the present one."""
    if not is_current(stream):
        return Vitals(None, RhythmName.UNDETERMINED)
    return Vitals(stream.heart_rate_bpm, RhythmName(stream.rhythm))


def interruptions(stream: Stream) -> list[tuple[Condition, datetime]]:
    """Why the patient is not being monitored just now, each with the time that it began."""
    found = []
    if is_silent(stream):
        at_s, text = stream.received_s, "No signal is arriving"
        found.append(
            (Condition(Technical.SILENT, Colour.YELLOW, at_s, at_s, text), stream.received_at)
        )
    if is_behind(stream) and stream.unanalysed_since:
        at_s, text = stream.analysed_s, "The analysis has fallen behind"
        found.append(
            (Condition(Technical.BEHIND, Colour.YELLOW, at_s, at_s, text), stream.unanalysed_since)
        )
    return found


def is_ongoing(alert: Alert, stream: Stream) -> bool:
    """An event that was going on when the signal stopped has not been seen to end."""
    if alert.kind == Technical.SILENT:
        return is_silent(stream) and alert.start_s == stream.received_s
    if alert.kind == Technical.BEHIND:
        return is_behind(stream)
    is_recent = alert.start_s <= stream.analysed_s <= alert.end_s + ONGOING_WITHIN_S
    return stream.is_open and is_recent
