"""When the synthetic heart beats, and what happens to it in the course of a day."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.demo.waves import ECTOPIC_PR_S, SINUS_PR_S
from analysis.formats.recording import DiaryEntry
from analysis.reading.beats import BeatClass, Beats
from analysis.research.simulator import label_sets
from analysis.research.simulator.timeline import Atrial, Beat, Complex, Timeline

DAY_S = 86_400.0
START_HOUR = 9
BREATH_S = 4.2
PAUSE_S = 3.4
_SHORTEST_PROGRAMME_S = 600.0
_NOISE_AT, _NOISE_SHARE, _LONGEST_NOISE_S = 0.44, 0.06, 420.0
_CLEAR_S = 6.0  # of sinus rhythm around each event, so that no two merge into a third kind

N, S, V = BeatClass.N, BeatClass.S, BeatClass.V


class Atria(Enum):
    """What the atria do in the interval before a beat."""

    CONDUCT = auto()
    DROP = auto()  # a P wave in the middle of the interval is not conducted
    REST = auto()
    FIBRILLATE = auto()
    FLUTTER = auto()


@dataclass(frozen=True)
class Step:
    """One beat. It follows the last after `cycles` sinus cycles plus `seconds`."""

    label: BeatClass
    cycles: float = 0.0
    seconds: float = 0.0
    atria: Atria = Atria.CONDUCT
    pr_delay_s: float = 0.0  # beyond the usual PR interval


_Phrase = tuple[Step, ...]

# A ventricular beat leaves the sinus node undisturbed, so the intervals around it add up to two
# cycles. An atrial one resets the node, and its pause is less than compensatory.
_EARLY_V, _EARLY_S = Step(V, 0.3, 0.25), Step(S, 0.35, 0.22)
_V_SINGLE = (_EARLY_V, Step(N, 1.7, -0.25))
_V_COUPLET = (_EARLY_V, Step(V, seconds=0.44), Step(N, 1.45))
_S_SINGLE = (_EARLY_S, Step(N, 1.14))
_VT = (_EARLY_V, *[Step(V, seconds=rr) for rr in (0.44, 0.42, 0.41, 0.41, 0.43)], Step(N, 1.5))
_SVT = (_EARLY_S, *[Step(S, seconds=0.41)] * 8, Step(N, 1.3))
_PAUSE = (Step(N, seconds=PAUSE_S), Step(N, 1.15))
FLUTTER_CYCLE_S = 0.21
_WENCKEBACH = (
    Step(N, 1, 0.08, pr_delay_s=0.08),
    Step(N, 1, 0.04, pr_delay_s=0.12),
    Step(N, 2, -0.12, Atria.DROP),
) * 6
_TWO_TO_ONE = (Step(N, 2, atria=Atria.DROP),) * 12
_JUNCTIONAL = (Step(N, seconds=1.32, atria=Atria.REST),) * 20
_FLUTTER = (Step(N, seconds=4 * FLUTTER_CYCLE_S, atria=Atria.FLUTTER),) * 500
_AF = tuple(
    Step(N, seconds=rr_s, atria=Atria.FIBRILLATE)
    for rr_s in (0.34 + np.random.default_rng(0).gamma(3, 0.08, 3000)).tolist()
)

# (share of the programme, what happens, what the patient notes). The pause falls at night.
_PROGRAMME: tuple[tuple[float, _Phrase, str], ...] = (
    (0.02, _V_SINGLE, ""),
    (0.06, _S_SINGLE, ""),
    (0.11, _V_COUPLET, ""),
    (0.16, _V_SINGLE * 6, "Skipped beats"),
    (0.27, _VT, "Palpitations"),
    (0.33, _S_SINGLE, ""),
    (0.38, _V_SINGLE, ""),
    (0.55, _SVT, ""),
    (0.63, _V_SINGLE, ""),
    (0.76, _PAUSE, ""),
    (0.84, _S_SINGLE, ""),
    (0.93, _V_COUPLET, ""),
)
# These take minutes, so only a long recording has room for them.
_LONG_PROGRAMME_S = 6 * 3600.0
_LONG_PROGRAMME: tuple[tuple[float, _Phrase, str], ...] = (
    (0.21, _TWO_TO_ONE, "Dizzy"),
    (0.49, _FLUTTER, ""),
    (0.66, _WENCKEBACH, ""),
    (0.72, _JUNCTIONAL, ""),
    (0.86, _AF, ""),
)
_SCATTERED_AN_HOUR = ((_V_SINGLE, 24.0), (_S_SINGLE, 8.0), (_V_COUPLET, 0.3))


def synthetic_beats(duration_s: float = DAY_S, seed: int = 0) -> Beats:
    """The true beats, including those under the noise."""
    time_s, steps = _steps(duration_s, seed)
    return Beats.at(time_s, [step.label for step in steps])


def synthetic_timeline(duration_s: float, seed: int) -> Timeline:
    beat_s, steps = _steps(duration_s, seed)
    timeline, flutter, af, last_s, last_due_s = Timeline([]), [], [], 0.0, 0.0
    for time_s, step in zip(beat_s.tolist(), steps, strict=True):
        shape = Complex.FOCUS_A if step.label is V else Complex.USUAL
        timeline.beats.append(
            Beat(time_s, shape, label_sets.one_of(step.label), label_sets.UNKNOWN)
        )
        due_s = time_s - step.pr_delay_s
        if step.atria is Atria.DROP:
            timeline.p_waves.append(((last_due_s + due_s) / 2 - SINUS_PR_S, Atrial.SINUS))
        if step.atria is Atria.FLUTTER:
            flutter.append((last_s, time_s))
        elif step.atria is Atria.FIBRILLATE:
            af.append((last_s, time_s))
        elif step.label is S:
            timeline.p_waves.append((time_s - ECTOPIC_PR_S, Atrial.FOCUS_A))
        elif step.label is N and step.atria is not Atria.REST:
            timeline.p_waves.append((due_s - SINUS_PR_S, Atrial.SINUS))
        last_s, last_due_s = time_s, due_s
    timeline.af = list(Spans.of(*af))
    timeline.flutter_s = [np.arange(*span, FLUTTER_CYCLE_S) for span in Spans.of(*flutter)]
    return timeline


def _steps(duration_s: float, seed: int) -> tuple[Floats, list[Step]]:
    """The time of each beat, and how it came about."""
    sinus_rr_s = (60 / _sinus_bpm(duration_s, seed)).tolist()
    due = deque(_events(duration_s, seed))
    steps: deque[Step] = deque()
    sinus = Step(N, 1.0)
    times, taken = [0.5], [sinus]
    while (now := times[-1]) < duration_s - 0.5:
        if not steps and due and due[0][0] <= now:
            steps.extend(due.popleft()[1])
        rr_s = sinus_rr_s[int(now)]
        rr_s *= 1 + 0.035 * rr_s**2 * math.sin(math.tau * now / BREATH_S)
        step = steps.popleft() if steps else sinus
        times.append(now + step.cycles * rr_s + step.seconds)
        taken.append(step)
    return np.array(times[:-1]), taken[:-1]


def synthetic_noise(duration_s: float = DAY_S) -> Spans:
    """Where movement buries both leads."""
    length_s = min(_NOISE_SHARE * _programme_s(duration_s), _LONGEST_NOISE_S)
    starts = np.array(list(_moments(_NOISE_AT, duration_s)))
    return Spans.merged(starts, np.minimum(starts + length_s, duration_s))


def synthetic_diary(duration_s: float) -> tuple[DiaryEntry, ...]:
    entries = [
        (min(at + 3, duration_s), f"{note} (synthetic)")
        for share, _, note in _programme(duration_s)
        for at in _moments(share, duration_s)
        if note
    ]
    return tuple(DiaryEntry(*entry) for entry in sorted(entries))


def _programme(duration_s: float) -> tuple[tuple[float, _Phrase, str], ...]:
    return _PROGRAMME + _LONG_PROGRAMME * (duration_s >= _LONG_PROGRAMME_S)


def _length_s(phrase: _Phrase) -> float:
    """Roughly, with a sinus cycle of a second."""
    is_long = phrase in (each[1] for each in _LONG_PROGRAMME)
    return sum(step.cycles + step.seconds for step in phrase) if is_long else len(phrase)


def _programme_s(duration_s: float) -> float:
    """The programme is fitted into the recording, cut off under ten minutes, and repeats daily."""
    return min(max(duration_s, _SHORTEST_PROGRAMME_S), DAY_S)


def _moments(share: float, duration_s: float) -> Iterator[float]:
    period_s = _programme_s(duration_s)
    yield from np.arange(share * period_s, duration_s, period_s).tolist()


def _events(duration_s: float, seed: int) -> list[tuple[float, _Phrase]]:
    programme = _programme(duration_s)
    events = [(at, phrase) for share, phrase, _ in programme for at in _moments(share, duration_s)]
    taken = Spans.of(*[(at, at + _length_s(phrase)) for at, phrase in events]).widened(_CLEAR_S)
    random = np.random.default_rng([seed, 1])
    slots = np.arange(0, duration_s, 2 * _CLEAR_S)
    slots = slots[~taken.contain(slots)]
    chance = random.random(len(slots)) * 3600 / (2 * _CLEAR_S) / (1.4 - _asleep(slots))
    below = 0.0
    for phrase, per_hour in _SCATTERED_AN_HOUR:
        events += [(at, phrase) for at in slots[(chance >= below) & (chance < below + per_hour)]]
        below += per_hour
    return sorted(events, key=lambda event: event[0])


def _hour(time_s: Floats) -> Floats:
    return (START_HOUR + time_s / 3600) % 24


def _asleep(time_s: Floats) -> Floats:
    """From 0 by day to 1 by night."""
    return np.asarray(np.interp(_hour(time_s), [6.0, 7.2, 22.0, 23.5], [1, 0, 0, 1]))


def _sinus_bpm(duration_s: float, seed: int) -> Floats:
    """One value a second: day and night, an afternoon walk, and drift on four time scales."""
    time_s = np.arange(math.ceil(duration_s) + 1.0)
    bpm = 76 - 17 * _asleep(time_s) + 32 * np.exp(-(((_hour(time_s) - 17.2) / 0.3) ** 4))
    for scale_s, spread in [(5, 0.018), (40, 0.02), (300, 0.03), (2400, 0.03)]:
        knots = np.arange(0, duration_s + 2 * scale_s, scale_s)
        drift = np.random.default_rng([seed, 2, scale_s]).normal(1, spread, len(knots))
        bpm *= np.interp(time_s, knots, drift)
    return np.asarray(bpm)
