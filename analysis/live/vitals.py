"""The heart rate and the rhythm at the present moment."""

from dataclasses import dataclass

from analysis.kinds.rhythm_names import RhythmName
from analysis.rhythm.stage import Rhythm
from analysis.thresholds import Thresholds

_PRESENT_S = 6.0  # the rhythm is that which fills most of this, so a pause shows from 3 s on
_OLDEST_BEAT_S = 30.0  # holds the beats of a mean at any rate that is no asystole
_FEWEST_INTERVALS = 2


@dataclass(frozen=True)
class Vitals:
    heart_rate_bpm: float | None  # 0 in asystole; None where no beats can be counted
    rhythm: RhythmName


def vitals_at(now_s: float, rhythm: Rhythm, limits: Thresholds) -> Vitals:
    since_s = max(now_s - _PRESENT_S, 0)
    seconds = {name: float(s.seconds_within(since_s, now_s)) for name, s in rhythm.rhythms.items()}
    unreadable_s = now_s - since_s - sum(seconds.values())
    name = max(seconds, key=seconds.__getitem__)
    if unreadable_s > seconds[name]:
        return Vitals(None, RhythmName.UNDETERMINED)
    if name is RhythmName.VF:
        return Vitals(None, name)
    tachogram = rhythm.tachogram
    last_beat_s = tachogram.time_s.max(initial=0)
    if name is RhythmName.ASYSTOLE and now_s - last_beat_s >= limits.flagged_pause_s:
        return Vitals(0.0, name)
    is_recent = tachogram.time_s[:-1] >= now_s - _OLDEST_BEAT_S
    rr_s = tachogram.rr_s[tachogram.valid & is_recent][-limits.rate_beats :]
    return Vitals(60 / float(rr_s.mean()) if len(rr_s) >= _FEWEST_INTERVALS else None, name)
