"""The second reading of a stream's episodes, made in the look that first sees each."""

from dataclasses import dataclass, field, replace

from analysis.live.window import SignalWindow
from analysis.reading import Reading
from analysis.rhythm.confidence import ASSERTED_AGREEMENT
from analysis.rhythm.episode import Episode
from analysis.rhythm.own_beats import OwnBeats
from analysis.rhythm.second_reading import Check, ReadSpan, SecondReader, needs_check, with_checks
from analysis.rhythm.stage import Rhythm, read_rhythm
from analysis.thresholds import Thresholds

_GOING_ON_S = 1.5  # an episode that ends this near the newest sample may not be over
_GROWTH = 1.2  # one that is not asserted is checked again when it is this much longer
_LEAST_HELD_S = 10.0
_READINGS_A_LOOK = 9


@dataclass
class Checker:
    window: SignalWindow
    read: ReadSpan
    _checks: list[tuple[Check, float]] = field(default_factory=list)  # with the length it had then

    def rhythm_of(self, reading: Reading, limits: Thresholds) -> Rhythm:
        rhythm = read_rhythm(reading, limits, ())
        own = OwnBeats(self.window, rhythm, reading.spike_s)
        reader = SecondReader(self.window, self.read, own, self.window.start_s)
        longest_first = sorted(rhythm.episodes, key=lambda each: -each.duration_s)
        found = [self._check(reader, each, reading.duration_s) for each in longest_first]
        current = [each for each in found if each]
        # An episode may be missing from one look, and be back in the next.
        self._checks = current + [
            (old, length_s)
            for old, length_s in self._checks
            if old.end_s > reader.first_s and not any(_is_of(old, new) for new, _ in current)
        ]
        if all(_is_asserted(check) for check, _ in current):
            return rhythm
        return read_rhythm(with_checks(reading, [check for check, _ in current]), limits, ())

    def _check(
        self, reader: SecondReader, episode: Episode, now_s: float
    ) -> tuple[Check, float] | None:
        if not needs_check(episode):
            return None
        is_held = episode.end_s > reader.first_s + _LEAST_HELD_S * bool(reader.first_s)
        for check, length_s in self._checks:
            stands = _is_asserted(check) or episode.duration_s < _GROWTH * length_s or not is_held
            if _is_of(check, episode) and stands:
                return replace(check, start_s=episode.start_s, end_s=episode.end_s), length_s
        if not is_held or reader.readings >= _READINGS_A_LOOK:
            return None
        check = reader.check(episode)
        # A reading that ends with the signal sees only the start of it, and the alert cannot wait.
        if episode.end_s > now_s - _GOING_ON_S and check.agreement >= 0.5 and not check.own_rhythm:
            check = replace(check, agreement=1.0)
        return check, episode.duration_s


def _is_of(check: Check, other: Check | Episode) -> bool:
    return check.kind is other.kind and check.start_s < other.end_s and other.start_s < check.end_s


def _is_asserted(check: Check) -> bool:
    is_unchanged = not (check.own_rhythm or len(check.relabelled))
    return check.agreement >= ASSERTED_AGREEMENT and is_unchanged
