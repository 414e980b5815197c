"""Adds beats to a timeline: those of one pacemaker, and the premature beats that interrupt it."""

from collections.abc import Iterator
from dataclasses import dataclass

from analysis.research.simulator.intervals import Random
from analysis.research.simulator.label_sets import SINUS, SVT, F, N, S, V
from analysis.research.simulator.timeline import Atrial, Beat, Complex, Timeline

_SHORTEST_RR_S = 0.25
_LONGEST_SHORT_RUN = 6


@dataclass(frozen=True)
class Pacemaker:
    """Whatever drives the beats: the sinus node, a focus, the AV node in AF, or a device."""

    cycles_s: Iterator[float]
    patterns: int = SINUS
    atrial: Atrial | None = Atrial.SINUS
    pr_s: float = 0.16  # from the P wave's peak to the beat, at 75 bpm; negative if it follows
    shape: Complex = Complex.USUAL
    classes: int = N
    spikes_s: tuple[float, ...] = ()  # before each beat

    def pr_at(self, cycle_s: float) -> float:
        return float(self.pr_s * (min(cycle_s, 0.9) / 0.8) ** 0.3)


@dataclass(frozen=True)
class Focus:
    """A source of premature beats."""

    is_ventricular: bool
    chance: float  # after each beat, once `every` beats have passed
    every: int = 1
    coupling: float = 0.6  # of the cycle
    scatter: float = 0.03
    goes_on: float = 0.0  # the chance of one more in a row
    run_cycle: float = 1.0  # of the coupling interval
    second_shape: float = 0.0  # its share
    resets: bool = False  # a V beat starts the pacemaker's cycle anew
    aberrant_below_s: float = 0.0
    blocked_below_s: float = 0.0
    pr_change: float = 1.0


def drive(
    timeline: Timeline, pacemaker: Pacemaker, until_s: float, foci: list[Focus], rng: Random
) -> None:
    """From the last beat to the first at or after `until_s`."""
    due_s, since = timeline.last_s, 0
    while timeline.last_s < until_s:
        cycle_s = next(pacemaker.cycles_s)
        due_s += cycle_s
        for focus in foci:
            if since >= focus.every and rng.random() < focus.chance:
                premature = _ventricular if focus.is_ventricular else _atrial
                due_s, since = premature(timeline, pacemaker, focus, due_s, cycle_s, rng), 0
                break
        since += 1
        if pacemaker.atrial is not None:
            timeline.p_waves.append((due_s - pacemaker.pr_at(cycle_s), pacemaker.atrial))
        timeline.spike_s += [due_s - each for each in pacemaker.spikes_s]
        timeline.beats.append(Beat(due_s, pacemaker.shape, pacemaker.classes, pacemaker.patterns))


def _run(focus: Focus, first_s: float, coupling_s: float, rng: Random) -> list[float]:
    times_s = [first_s]
    while rng.random() < focus.goes_on:
        cycle_s = coupling_s * focus.run_cycle * (1 + focus.scatter * rng.standard_normal())
        times_s.append(times_s[-1] + max(cycle_s, _SHORTEST_RR_S))
    return times_s


def _coupling_s(focus: Focus, cycle_s: float, latest: float, rng: Random) -> float:
    share = min(focus.coupling + focus.scatter * rng.standard_normal(), latest)
    return max(share * cycle_s, _SHORTEST_RR_S)


def _atrial(
    timeline: Timeline, pacemaker: Pacemaker, focus: Focus, _: float, cycle_s: float, rng: Random
) -> float:
    """Returns when the pacemaker's next beat is due: an atrial beat starts its cycle anew."""
    coupling_s = _coupling_s(focus, cycle_s, 0.88, rng)
    pr_s = pacemaker.pr_at(cycle_s) * focus.pr_change
    times_s = _run(focus, timeline.last_s + coupling_s, coupling_s, rng)
    if coupling_s < focus.blocked_below_s:
        timeline.p_waves.append((times_s[0] - pr_s, Atrial.FOCUS_A))
        return times_s[0] + cycle_s * rng.uniform(1, 1.15)
    patterns = pacemaker.patterns | SVT * (len(times_s) > 2)
    for time_s in times_s:
        atrial = Atrial.FOCUS_B if rng.random() < focus.second_shape else Atrial.FOCUS_A
        is_aberrant = time_s == times_s[0] and coupling_s < focus.aberrant_below_s
        timeline.p_waves.append((time_s - pr_s, atrial))
        shape = Complex.ABERRANT if is_aberrant else Complex.USUAL
        timeline.beats.append(Beat(time_s, shape, S, patterns))
    return times_s[-1] + cycle_s * rng.uniform(0.98, 1.3)


def _ventricular(
    timeline: Timeline,
    pacemaker: Pacemaker,
    focus: Focus,
    due_s: float,
    cycle_s: float,
    rng: Random,
) -> float:
    """Returns when the pacemaker's next conducted beat is due."""
    coupling_s = _coupling_s(focus, min(cycle_s, 1.1), 1.0, rng)
    times_s = _run(focus, timeline.last_s + coupling_s, min(coupling_s, 0.9), rng)
    patterns = pacemaker.patterns | SVT * (len(times_s) > _LONGEST_SHORT_RUN)
    for time_s in times_s:
        shape = Complex.FOCUS_B if rng.random() < focus.second_shape else Complex.FOCUS_A
        if abs(due_s - time_s) < 0.03 and pacemaker.atrial is not None:
            timeline.beats.append(Beat(time_s, Complex.FUSION, F, patterns))
        else:
            timeline.beats.append(Beat(time_s, shape, V, patterns))
    if focus.resets:
        return times_s[-1] + cycle_s * (1 if pacemaker.atrial is None else rng.uniform(1, 1.3))
    refractory_s = min(0.5 * cycle_s + 0.06, 0.5)
    while due_s < times_s[-1] + refractory_s:
        if pacemaker.atrial is not None:
            timeline.p_waves.append((due_s - pacemaker.pr_at(cycle_s), pacemaker.atrial))
        due_s += next(pacemaker.cycles_s)
    return due_s


def random_focus(rng: Random, is_ventricular: bool, is_busy: bool = False) -> Focus:
    is_pattern = rng.random() < (0.45 if is_busy else 0.1)
    is_late = rng.random() < 0.15
    coupling = rng.uniform(0.75, 0.97) if is_ventricular and is_late else rng.uniform(0.45, 0.82)
    return Focus(
        is_ventricular,
        chance=rng.uniform(0.6, 1) if is_pattern else rng.uniform(0.02, 0.35 if is_busy else 0.08),
        every=int(rng.choice([1, 1, 2, 2, 3])) if is_pattern else 1,
        coupling=coupling,
        scatter=rng.uniform(0.005, 0.04 if is_ventricular else 0.08),
        goes_on=float(rng.choice([0, 0, 0, 0.15, 0.4, 0.75])),
        run_cycle=rng.uniform(0.7, 1.15),
        second_shape=float(rng.choice([0, 0, 0.15, 0.5])),
        resets=rng.random() < 0.2,
        aberrant_below_s=rng.uniform(0.3, 0.5) * (rng.random() < 0.1),
        blocked_below_s=rng.uniform(0.4, 0.52) * (rng.random() < 0.15),
        pr_change=rng.uniform(0.75, 1.2),
    )
