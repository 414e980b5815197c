"""Which stretches of the last minutes call for an alert.

An episode does if triage gives it a colour, so the table of kinds and the clinic's thresholds
decide here as they do for a study.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.common.clock import Clock
from analysis.common.spans import Spans
from analysis.findings.phrases import described, extent, listed, uncapitalised
from analysis.findings.triage import nearly_unbroken, triage
from analysis.formats.recording import Header
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.live.conditions import Condition, Technical
from analysis.measures.heart_rate import RunningRate, measure_heart_rate, running_rate
from analysis.reading import Reading
from analysis.rhythm.doubts import ASYSTOLE
from analysis.rhythm.episode import Episode, spans_of
from analysis.rhythm.rate_episodes import find_fast, find_slow
from analysis.rhythm.stage import Rhythm
from analysis.signal.faults import Fault
from analysis.thresholds import Thresholds

SURE_AFTER_S = 3.0  # labels this old seldom change
LEAD_OFF_S = 5.0  # longer than the saturation that follows a knock on an electrode
UNREADABLE_S = 15.0  # longer than turning over in bed
_CONTACT_LULL_S = 1.0  # a fallen electrode gives the odd cell that passes for signal
_LONGEST_DESCRIBED_S = 180.0  # a longer episode may have begun before the minutes that are judged


def find_conditions(
    reading: Reading, rhythm: Rhythm, header: Header, start_s: float, limits: Thresholds
) -> list[Condition]:
    """`reading` begins at `start_s`, and `rhythm` was read from it."""
    running = running_rate(rhythm.tachogram, limits.rate_beats)
    heart_rate = measure_heart_rate(rhythm.tachogram, running)
    judged = triage(rhythm, heart_rate, Clock(header.start, reading.duration_s), limits)
    coloured = [
        (episode, colour)
        for episode, colour in zip(rhythm.episodes, judged.episode_colours, strict=True)
        if colour is not Colour.GREEN and episode.kind.record.criteria
    ]
    return [
        *_of_episodes(coloured, rhythm, reading.duration_s, limits),
        *_slow_rates(rhythm, running, limits),
        *_fast_rates(rhythm, limits),
        *(
            Condition(Technical.DOUBTFUL, Colour.YELLOW, each.start_s, each.end_s, each.label)
            for each in rhythm.doubts
        ),
        *_signal_faults(reading, rhythm, header, start_s),
    ]


def _of_episodes(
    coloured: Sequence[tuple[Episode, Colour]], rhythm: Rhythm, now_s: float, limits: Thresholds
) -> Iterator[Condition]:
    """Short runs that are red only together are one condition, which gives their whole length."""
    red = [episode for episode, colour in coloured if colour is Colour.RED]
    chains = nearly_unbroken(red, Kind.VT, rhythm, limits)
    for chain in chains:
        # It turns on single labels, so it is not red by the newest of them, which may yet change.
        runs = [e for e in red if e.kind is Kind.VT and chain.start_s <= e.start_s <= chain.end_s]
        sure_s = min(chain.end_s, now_s - SURE_AFTER_S) - chain.start_s
        is_red = max(sure_s, *(each.duration_s for each in runs)) >= limits.red_fast_vt_s
        condition = _of_episode(chain, Colour.RED if is_red else Colour.YELLOW)
        yield replace(condition, text=f"Nearly unbroken {uncapitalised(condition.text)}")
    joined = spans_of(chains, Kind.VT)
    for episode, colour in coloured:
        if not (episode.kind is Kind.VT and joined.cover(episode.start_s, episode.end_s)):
            yield _of_episode(episode, colour)


def _of_episode(episode: Episode, colour: Colour) -> Condition:
    is_whole = episode.duration_s < _LONGEST_DESCRIBED_S
    kind, text = str(episode.kind), described(episode) if is_whole else episode.label
    if episode.kind is Kind.PAUSE and colour is Colour.RED:
        kind, text = ASYSTOLE, f"Asystole, {extent(episode)}" if is_whole else "Asystole"
    return Condition(kind, colour, episode.start_s, episode.end_s, text, episode.duration_s)


def _slow_rates(rhythm: Rhythm, running: RunningRate, limits: Thresholds) -> Iterator[Condition]:
    def slow(colour: Colour, start_s: float, end_s: float, under_bpm: float) -> Condition:
        text = f"Heart rate under {under_bpm:g} bpm"
        return Condition(Kind.BRADYCARDIA, colour, start_s, end_s, text)

    # One asystole lowers the mean of the beats around it, and has an alert of its own.
    long = [each for each in rhythm.episodes if each.duration_s >= limits.red_pause_s]
    asystole = spans_of(long, Kind.PAUSE)
    is_red = running.bpm < limits.red_slow_bpm
    is_red &= asystole.seconds_within(running.start_s, running.end_s) == 0
    for span in Spans.merged(running.start_s[is_red], running.end_s[is_red]):
        yield slow(Colour.RED, *span, limits.red_slow_bpm)
    for each in find_slow(rhythm.tachogram, limits.yellow_slow_bpm, limits.yellow_slow_s):
        yield slow(Colour.YELLOW, each.start_s, each.end_s, limits.yellow_slow_bpm)


def _fast_rates(rhythm: Rhythm, limits: Thresholds) -> Iterator[Condition]:
    """Whatever the labels, since at such rates S beats look like N beats. VT has its own alert."""
    vt = rhythm.spans_of(Kind.VT)
    shortest_s = min(limits.rate_episode_s, limits.red_fast_s)
    for each in find_fast(rhythm.tachogram, limits.red_fast_bpm, shortest_s):
        if vt.seconds_within(each.start_s, each.end_s) < each.duration_s / 2:
            colour = Colour.RED if each.duration_s >= limits.red_fast_s else Colour.YELLOW
            text = f"Heart rate over {limits.red_fast_bpm:g} bpm"
            yield Condition(Kind.TACHYCARDIA, colour, each.start_s, each.end_s, text)


def _signal_faults(
    reading: Reading, rhythm: Rhythm, header: Header, start_s: float
) -> Iterator[Condition]:
    def spans(lead: int, *faults: Fault) -> Spans:
        return Spans.union(f.spans for f in reading.faults if f.lead == lead and f.fault in faults)

    leads = range(len(header.leads))
    gaps = Spans.union(spans(lead, Fault.MISSING).complement() for lead in leads).complement()
    of_contact = [fault for fault in Fault if fault is not Fault.NOISE]
    off = [
        (spans(lead, *of_contact) - gaps).bridged(_CONTACT_LULL_S).lasting(LEAD_OFF_S)
        for lead in leads
    ]
    for span in Spans.union(off):
        names = [header.leads[lead].name for lead in leads if off[lead].seconds_within(*span)]
        text = f"Lead off: {listed(names)}"
        yield Condition(Technical.LEAD_OFF, Colour.YELLOW, *span, text, span[1] - span[0])
    all_off = Spans.union(each.complement() for each in off).complement()
    unreadable = Spans.of((start_s, reading.duration_s)) - rhythm.usable - all_off
    for span in unreadable.lasting(UNREADABLE_S):
        yield Condition(Technical.UNREADABLE, Colour.YELLOW, *span, "No readable signal")
