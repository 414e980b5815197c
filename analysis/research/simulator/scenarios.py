"""The rhythms that training is shown, each beside the harmless ones that look like it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np

from analysis.common.arrays import Floats
from analysis.reading.beats import BeatClass, Beats
from analysis.research.simulator.conduction import Focus, Pacemaker, drive, random_focus
from analysis.research.simulator.intervals import (
    Random,
    af_cycles,
    drift,
    effort_cycles,
    log_uniform,
    sinus_cycles,
    steady_cycles,
)
from analysis.research.simulator.label_sets import (
    AF,
    BLOCK_2,
    BLOCK_3,
    FLUTTER,
    JUNCTIONAL,
    PACED,
    PACING,
    SINUS,
    SVT,
    N,
    S,
    V,
)
from analysis.research.simulator.timeline import Atrial, Beat, Complex, Timeline

_LEAD_IN_S = 2.0  # the first beats come before the signal starts


class Script:
    """Writes one patient's timeline, an episode at a time."""

    def __init__(self, rng: Random, duration_s: float, pr_s: float) -> None:
        self.rng, self.duration_s, self.pr_s = rng, duration_s, pr_s
        self.timeline = Timeline([Beat(-_LEAD_IN_S - rng.random(), Complex.USUAL, N, SINUS)])
        self.count = int(3.4 * (duration_s + 2 * _LEAD_IN_S))  # of cycles: enough at 200 bpm
        self.foci = [random_focus(rng, each) for each in (True, False) if rng.random() < 0.2]
        self.set_rate(float(np.clip(rng.normal(74, 17), 38, 125)))

    @property
    def end_s(self) -> float:
        return self.duration_s + 1

    def set_rate(self, bpm: float, unrest: float | None = None) -> None:
        unrest = self.rng.random() ** 3 if unrest is None else unrest
        self.set_cycles(sinus_cycles(self.rng, np.full(self.count, 60 / bpm), unrest))

    def set_cycles(self, cycles_s: Floats) -> None:
        self.cycle_s = float(cycles_s[0])
        self.node = Pacemaker(cycle(cycles_s.tolist()), pr_s=self.pr_s)

    def steady(self, mean_s: float, spread: float, patterns: int) -> Pacemaker:
        cycles_s = steady_cycles(self.rng, 2 * self.count, mean_s, spread)
        return Pacemaker(cycle(cycles_s.tolist()), patterns, atrial=None)

    def play(self, pacemaker: Pacemaker, until_s: float, foci: list[Focus] | None = None) -> None:
        """By default with the patient's V beats, and their S beats if the sinus node leads."""
        if foci is None:
            foci = [f for f in self.foci if f.is_ventricular or pacemaker.atrial is Atrial.SINUS]
        drive(self.timeline, pacemaker, min(until_s, self.end_s), foci, self.rng)

    def lead_up(self, fills: float, shortest_s: float = 5.0) -> float:
        """Sinus rhythm up to an episode, whose end is returned. It `fills` all by that chance."""
        if self.rng.random() < fills:
            return self.end_s
        self.play(self.node, self.rng.uniform(-0.15, 0.7) * self.duration_s)
        return self.timeline.last_s + log_uniform(self.rng, shortest_s, 1.5 * self.duration_s)

    def wait(self, seconds: float, patterns: int = SINUS) -> None:
        """One sinus beat, so much later."""
        time_s = self.timeline.last_s + seconds
        self.timeline.p_waves.append((time_s - self.node.pr_at(self.cycle_s), Atrial.SINUS))
        self.timeline.beats.append(Beat(time_s, Complex.USUAL, N, patterns))

    def convert(self) -> None:
        """The sinus node is slow to wake after a tachyarrhythmia."""
        longest = 4 if self.rng.random() < 0.15 else 1.5
        self.wait(self.cycle_s * log_uniform(self.rng, 1, longest), SINUS | self._patterns)

    def lone_p_waves(self, start_s: float, end_s: float) -> None:
        """The sinus node goes on, and nothing is conducted."""
        time_s = start_s - self.node.pr_at(self.cycle_s)
        while (time_s := time_s + next(self.node.cycles_s)) < end_s:
            self.timeline.p_waves.append((time_s, Atrial.SINUS))

    def finished(self) -> Timeline:
        self.play(self.node, self.end_s)
        return self.timeline

    @property
    def _patterns(self) -> int:
        return self.timeline.beats[-1].patterns


def rest(script: Script) -> None:
    """Sinus rhythm, with any ectopy that the patient has."""


def sinus_arrhythmia(script: Script) -> None:
    script.set_rate(script.rng.uniform(45, 95), script.rng.uniform(0.5, 1.1))
    script.foci = []


def exercise(script: Script) -> None:
    script.set_cycles(effort_cycles(script.rng, script.count))
    script.foci = [each for each in script.foci if each.is_ventricular or each.coupling < 0.75]
    script.foci = script.foci[: int(script.rng.random() < 0.5)]


def atrial_ectopy(script: Script) -> None:
    script.foci.append(random_focus(script.rng, False, is_busy=True))


def atrial_runs(script: Script) -> None:
    """A sick sinus node, which an atrial focus outruns even at an ordinary rate."""
    rng = script.rng
    script.set_rate(rng.uniform(28, 58), 0.5 * rng.random())
    coupling = rng.uniform(0.45, 0.85) / max(script.cycle_s, 1.1)
    focus = Focus(False, rng.uniform(0.2, 0.9), 1, coupling, rng.uniform(0.005, 0.04))
    script.foci = [replace(focus, goes_on=rng.uniform(0.4, 0.9), pr_change=rng.uniform(0.8, 1.1))]


def ventricular_ectopy(script: Script) -> None:
    script.foci.insert(0, random_focus(script.rng, True, is_busy=True))


def bundle_branch_block(script: Script) -> None:
    """It comes and goes, under the same P waves."""
    if script.rng.random() < 0.4:
        exercise(script)
    script.play(replace(script.node, shape=Complex.ABERRANT), script.lead_up(0.1))


def af(script: Script, cycles_s: Floats | None = None) -> None:
    until_s, rng = script.lead_up(0.7, 10), script.rng
    start_s = script.timeline.last_s
    cycles_s = af_cycles(rng, script.count) if cycles_s is None else cycles_s
    foci = [replace(each, resets=True) for each in script.foci if each.is_ventricular]
    script.play(Pacemaker(cycle(cycles_s.tolist()), AF, atrial=None), until_s, foci)
    script.timeline.af.append((start_s, script.timeline.last_s))
    script.convert()


def af_with_pauses(script: Script) -> None:
    """Its waves fill each pause, and are not VF."""
    rng = script.rng
    cycles_s = af_cycles(rng, script.count)
    is_pause = rng.random(len(cycles_s)) < 0.06
    af(script, np.where(is_pause, 2 * 5 ** rng.random(len(cycles_s)), cycles_s))


def flutter(script: Script) -> None:
    until_s, rng = script.lead_up(0.55, 12), script.rng
    start_s, waves = script.timeline.last_s, 5 * script.count
    wave_s = np.cumsum(steady_cycles(rng, waves, rng.uniform(0.185, 0.3), rng.uniform(0, 0.008)))
    ratios = [[2], [2], [2], [2], [4], [4], [3], [2, 2, 2, 3, 4], [2, 4], [3, 4, 4, 5], [2, 3, 4]]
    steps = rng.choice(ratios[rng.integers(len(ratios))], script.count)
    delay_s = rng.uniform(0, 0.04) * (steps == steps.min()) + rng.normal(0, 0.003, len(steps))
    cycles_s = np.diff(wave_s[np.cumsum(steps) - 1] + delay_s, prepend=0)
    foci = [replace(each, resets=False) for each in script.foci if each.is_ventricular]
    script.play(Pacemaker(cycle(cycles_s.tolist()), FLUTTER, atrial=None), until_s, foci)
    script.timeline.flutter_s.append(start_s + wave_s[start_s + wave_s < script.timeline.last_s])
    script.convert()


def svt(script: Script) -> None:
    """With neither end in sight, its beats may as well be called N."""
    rng = script.rng
    if is_infant := rng.random() < 0.2:
        script.set_rate(rng.uniform(100, 160), 0.1)
    until_s = script.lead_up(0.2, 3)
    is_seen = script.timeline.last_s > 1 or until_s < script.duration_s - 2
    cycle_s = rng.uniform(0.18, 0.27) if is_infant else rng.uniform(0.25, 0.5)
    focus = script.steady(min(cycle_s, 0.7 * script.cycle_s), rng.uniform(0, 0.02), SVT)
    atrial, pr_s = [
        (None, 0.0),
        (Atrial.RETROGRADE, -rng.uniform(0.06, 0.16)),
        (Atrial.FOCUS_A, script.pr_s * rng.uniform(0.9, 1.3)),
    ][rng.integers(3 if is_seen else 2)]
    focus = replace(focus, atrial=atrial, pr_s=pr_s, classes=S if is_seen else N | S)
    script.play(focus, until_s, [])
    script.convert()


def vt(script: Script, fills: float = 0.15) -> None:
    """From an idioventricular rhythm to torsades, which may follow a standstill."""
    rng, timeline = script.rng, script.timeline
    until_s = script.lead_up(fills, 1.5)
    start_s, is_twisting = timeline.last_s, rng.random() < 0.25
    cycle_s = rng.uniform(0.21, 0.36) if is_twisting else log_uniform(rng, 0.24, 0.75)
    if is_twisting and rng.random() < 0.3:
        timeline.beats.append(Beat(start_s + rng.uniform(2, 8), Complex.FOCUS_B, V, SINUS))
        until_s += timeline.last_s - start_s
    spread = rng.uniform(0.03, 0.1) if is_twisting else rng.uniform(0, 0.04)
    if start_s < 0:  # a slow, broad rhythm with nothing beside it may be the patient's own
        cycle_s = min(cycle_s, rng.uniform(0.3, 0.5))
    focus = script.steady(min(cycle_s, 0.9 * script.cycle_s), spread, SINUS | SVT)
    script.play(replace(focus, shape=Complex.FOCUS_A, classes=V), until_s, [])
    script.lone_p_waves(start_s, timeline.last_s)
    timeline.twisting += [(start_s, timeline.last_s)] * is_twisting
    script.convert()


def vt_amid_beats(script: Script) -> None:
    vt(script, fills=0)


def lone_vt(script: Script) -> None:
    """With no conducted beat beside it, so only a very broad QRS can show what it is."""
    rng = script.rng
    focus = script.steady(rng.uniform(0.27, 0.52), rng.uniform(0, 0.02), SINUS | SVT)
    start_s = script.timeline.last_s
    script.play(replace(focus, shape=Complex.FOCUS_A, classes=V), script.end_s, [])
    if rng.random() < 0.6:
        script.lone_p_waves(start_s, script.end_s)


def vf(script: Script) -> None:
    rng, timeline = script.rng, script.timeline
    end_s = script.lead_up(0.1, 5) + 1
    timeline.vf.append((timeline.last_s + rng.uniform(0.25, 0.8), end_s))
    script.wait(end_s - timeline.last_s + log_uniform(rng, 0.7, 12))


def notched_vf(script: Script) -> None:
    """Its sharp notches pass for beats under tremor."""
    script.timeline.is_vf_notched = True
    vf(script)


def tremor(script: Script) -> None:
    """Sinus rhythm, to be shaken at the pitch of VF."""


def junctional(script: Script) -> None:
    rng = script.rng
    until_s = script.lead_up(0.25, 5)
    cycle_s = max(rng.uniform(1.0, 1.7), 1.1 * script.cycle_s)
    if script.timeline.last_s > 3 and rng.random() < 0.2:
        cycle_s = script.cycle_s * rng.uniform(0.7, 0.9)
    node = script.steady(cycle_s, rng.uniform(0, 0.015), JUNCTIONAL)
    if rng.random() < 0.4:
        node = replace(node, atrial=Atrial.RETROGRADE, pr_s=-rng.uniform(0.08, 0.2))
    script.play(node, until_s)


def second_degree_block(script: Script) -> None:
    rng, timeline = script.rng, script.timeline
    script.set_rate(rng.uniform(48, 125), 0.5 * rng.random() ** 2)
    until_s = min(script.lead_up(0.35, 3), script.end_s)
    kinds = ["Wenckebach", "Wenckebach", "Mobitz II", "2:1", "2:1", "high-grade"]
    kind = kinds[rng.integers(len(kinds))]
    pr_s, usual = script.node.pr_at(script.cycle_s), int(rng.integers(2, 6))
    growth_s = min(rng.uniform(0.05, 0.22), 0.5 - pr_s) * (kind == "Wenckebach")
    wave_s, varies = timeline.last_s - pr_s, rng.integers(1, 4)
    while timeline.last_s < until_s:
        conducted = 1 if kind in ("2:1", "high-grade") else usual + int(rng.integers(varies))
        dropped = int(rng.integers(2, 4)) if kind == "high-grade" else 1
        for place in range(-dropped, conducted):
            wave_s += next(script.node.cycles_s)
            timeline.p_waves.append((wave_s, Atrial.SINUS))
            if place >= 0:
                patterns = BLOCK_2 | SINUS * (min(place, conducted - place) > 2)
                time_s = wave_s + pr_s + growth_s * (1 - 0.5**place)
                timeline.beats.append(Beat(time_s, Complex.USUAL, N, patterns))
    script.wait(next(script.node.cycles_s), SINUS | BLOCK_2)


def third_degree_block(script: Script) -> None:
    rng = script.rng
    script.set_rate(rng.uniform(60, 120), 0.3 * rng.random() ** 2)
    until_s = script.lead_up(0.45, 10)
    start_s, cycle_s = (
        script.timeline.last_s,
        max(log_uniform(rng, 0.9, 2.6), 1.25 * script.cycle_s),
    )
    escape = script.steady(cycle_s, rng.uniform(0, 0.012), BLOCK_3)
    if rng.random() < 0.3:
        escape = replace(escape, shape=Complex.FOCUS_B, classes=N | V)
    script.play(escape, until_s, [replace(f, resets=True) for f in script.foci if f.is_ventricular])
    script.lone_p_waves(start_s, script.timeline.last_s)


def pauses(script: Script) -> None:
    """Sinus arrest, exit block, a halved sinus rate, or P waves or spikes alone."""
    rng, timeline = script.rng, script.timeline
    kinds = ["arrest", "arrest", "exit", "halved", "P waves", "P waves", "spikes", "spikes"]
    kind = kinds[rng.integers(len(kinds))]
    if kind == "halved":
        slow = replace(script.node, cycles_s=(2 * each for each in script.node.cycles_s))
        script.play(slow, script.lead_up(0))
    while kind != "halved" and timeline.last_s < script.duration_s:
        script.play(script.node, timeline.last_s + log_uniform(rng, 3, 25))
        start_s = timeline.last_s
        seconds = log_uniform(rng, 1.8, 6 if rng.random() < 0.5 else 30)
        if kind != "arrest":
            seconds = script.cycle_s * (2 if kind == "exit" else max(round(seconds), 3))
        if kind == "P waves":
            waves_s = np.arange(script.cycle_s, seconds - 0.1, script.cycle_s) + start_s
            timeline.p_waves += [(each - script.pr_s, Atrial.SINUS) for each in waves_s.tolist()]
        if kind == "spikes":
            period_s = script.cycle_s if rng.random() < 0.6 else rng.uniform(0.7, 1.1)
            timeline.spike_s += (np.arange(period_s, seconds - 0.3, period_s) + start_s).tolist()
        script.wait(seconds, BLOCK_2 | BLOCK_3 if kind == "P waves" else SINUS)


def pacing(script: Script) -> None:
    """Of one chamber or of both, with or without spikes, and with V beats and runs amid it."""
    rng, timeline = script.rng, script.timeline
    mode = ["VVI", "VVI", "tracking", "sequential", "atrial"][rng.integers(5)]
    has_spikes = mode == "atrial" or rng.random() < 0.65
    spikes_s = (rng.uniform(0.05, 0.1),) * has_spikes
    device = script.steady(60 / rng.choice([50, 60, 60, 70, 70, 75, 80, 90]), 0.001, PACING)
    device = replace(device, shape=Complex.PACED, classes=PACED, pr_s=rng.uniform(0.16, 0.24))
    if mode == "tracking":
        device = replace(device, cycles_s=script.node.cycles_s, atrial=Atrial.SINUS)
    elif mode != "VVI":
        device = replace(device, atrial=Atrial.FOCUS_B)
        spikes_s += (device.pr_s + 0.05,) * has_spikes
    if mode == "atrial":
        device = replace(device, shape=Complex.USUAL, classes=N, patterns=PACING | SINUS)
        spikes_s = spikes_s[1:]
    device = replace(device, spikes_s=spikes_s)
    foci = [replace(random_focus(rng, True, is_busy=True), resets=True)] * (rng.random() < 0.45)
    fails = has_spikes and mode == "VVI" and rng.random() < 0.4
    is_dependent = not fails and rng.random() < 0.6
    while (start_s := timeline.last_s) < script.end_s:
        script.play(device, script.end_s if is_dependent else start_s + rng.uniform(3, 40), foci)
        if mode == "VVI" and rng.random() < 0.5:
            timeline.af.append((start_s, timeline.last_s))
        elif mode == "VVI":
            script.lone_p_waves(start_s, timeline.last_s)
        if fails:
            lost_s = np.cumsum([next(device.cycles_s) for _ in range(rng.integers(1, 14))])
            timeline.spike_s += (timeline.last_s + lost_s - spikes_s[0]).tolist()
            script.wait(lost_s[-1] + 0.5, SINUS | PACING)
        script.play(script.node, timeline.last_s + log_uniform(rng, 0.5, 20))
    fused_share = rng.uniform(0.05, 0.5) * (rng.random() < 0.3)
    for number, beat in enumerate(timeline.beats):
        if beat.shape is Complex.PACED and rng.random() < fused_share:
            timeline.beats[number] = beat._replace(shape=Complex.PACED_FUSION, classes=PACED | N)


def replay(script: Script, beats: Beats, in_af: bool) -> None:
    """A real sequence of beats, from its own first time on."""
    timeline, rng = script.timeline, script.rng
    rr_s = np.diff(beats.time_s) * rng.uniform(0.88, 1.12)
    rr_s += np.diff(rng.normal(0, 0.002, len(beats)))
    aberrant_below_s = np.quantile(rr_s, rng.uniform(0, 0.06)) * (rng.random() < 0.12)
    pr_s = script.node.pr_at(float(np.median(rr_s))) + 0.003 * drift(rng, len(rr_s), 3)
    patterns, pr_change = AF if in_af else SINUS, rng.uniform(0.75, 1.2)
    columns = rr_s.tolist(), beats.label[1:].tolist(), pr_s.tolist()
    for interval_s, label, its_pr_s in zip(*columns, strict=True):
        time_s, is_s = timeline.last_s + interval_s, label == BeatClass.S and not in_af
        if label == BeatClass.V:
            timeline.beats.append(Beat(time_s, Complex.FOCUS_A, V, patterns))
            continue
        if not in_af:
            wave_s = time_s - its_pr_s * (pr_change if is_s else 1)
            timeline.p_waves.append((wave_s, Atrial.FOCUS_A if is_s else Atrial.SINUS))
        shape = Complex.ABERRANT if is_s and interval_s < aberrant_below_s else Complex.USUAL
        in_run = is_s and timeline.beats[-1].classes == S
        timeline.beats.append(Beat(time_s, shape, S if is_s else N, patterns | SVT * in_run))
    timeline.af += [(timeline.beats[0].time_s, timeline.last_s)] * in_af


Scenario = Callable[[Script], None]

# How often training is shown each.
SCENARIOS: dict[Scenario, float] = {
    rest: 8,
    sinus_arrhythmia: 3,
    exercise: 20,
    atrial_ectopy: 6,
    atrial_runs: 2.5,
    ventricular_ectopy: 8,
    bundle_branch_block: 1.5,
    af: 5,
    af_with_pauses: 1.5,
    flutter: 8,
    svt: 4,
    vt: 6,
    vf: 3.2,
    notched_vf: 4,
    tremor: 6,
    junctional: 2,
    second_degree_block: 7,
    third_degree_block: 3.5,
    pauses: 8,
    pacing: 5,
}
LABELLER_SCENARIOS = SCENARIOS | {
    vt: 0,
    vt_amid_beats: 7,
    lone_vt: 3,
    svt: 7,
    junctional: 4,
    second_degree_block: 8,
    third_degree_block: 4.5,
    ventricular_ectopy: 11,
    tremor: 4,
    notched_vf: 1.5,
    pacing: 7,
}
