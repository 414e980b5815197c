"""Intensive-care alarms of asystole, VT and VF: true ones found, and false ones repeated."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.findings import Findings, derive_findings
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.alarms import ALARM_S, Alarm, AlarmKind, alarms
from analysis.research.datasets.patients import Role
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.episode import Episode
from analysis.thresholds import Thresholds

_EVENTS = {
    AlarmKind.ASYSTOLE: (Kind.PAUSE,),
    AlarmKind.VT: (Kind.VT, Kind.VF),
    AlarmKind.VF: (Kind.VT, Kind.VF),
}
_BEFORE_S = 16.0  # a monitor must sound within 10 s of an event, which itself takes some seconds
_FLAGGED_PAUSE_S = 3.0
_ALARM_PAUSE_S, _ALARM_VT_BEATS = 4.0, 5  # the experts called anything less a false alarm
_COLUMNS = [
    *("true", "found", "found %", "green"),
    *("false", "repeated", "repeated %", "with a lesser event", "analysable %"),
]


@dataclass(frozen=True)
class _Outcome:
    alarm: Alarm
    is_reported: bool
    is_alarming: bool  # by the alarm's own definition
    is_green: bool
    analysable_percent: float


def alarm_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    for role, name in ((Role.VALIDATE, "validation"), (Role.TRAIN, "training")):
        if not (grave := [each for each in alarms(data_dir, role) if each.kind in _EVENTS]):
            continue
        outcomes = []
        done = analysed_records(Batch(pool), [each.record for each in grave])
        for alarm, (_, analysed) in zip(grave, done, strict=True):
            findings = derive_findings(analysed.reading, analysed.header, Thresholds())
            is_green = findings.triage.colour is Colour.GREEN
            events = reported_events(alarm.kind, findings)
            alarming = any(is_alarming(alarm.kind, each) for each in events)
            analysable = findings.analysable_percent
            outcomes.append(_Outcome(alarm, bool(events), alarming, is_green, analysable))
        rows = [_row(kind.name, [o for o in outcomes if o.alarm.kind is kind]) for kind in _EVENTS]
        title = f"Intensive-care alarms: cinc2015 {name} records"
        yield Table(title, ["alarm", *_COLUMNS], [*rows, _row("all", outcomes)])


def reported_events(kind: AlarmKind, findings: Findings) -> list[Episode]:
    """The episodes of the alarm's kind that reach into the seconds before it."""
    return [
        episode
        for episode in findings.of_kind(*_EVENTS[kind])
        if episode.end_s > ALARM_S - _BEFORE_S
        and episode.start_s < ALARM_S
        and (episode.kind is not Kind.PAUSE or episode.duration_s >= _FLAGGED_PAUSE_S)
    ]


def is_alarming(kind: AlarmKind, episode: Episode) -> bool:
    """A false alarm may hold a real but lesser event: a shorter pause or run, or VT and no VF."""
    if episode.kind is Kind.PAUSE:
        return episode.duration_s >= _ALARM_PAUSE_S
    if episode.kind is Kind.VT:
        return kind is AlarmKind.VT and (episode.beats or 0) >= _ALARM_VT_BEATS
    return True


def _row(name: str, outcomes: list[_Outcome]) -> list[Cell]:
    true = [each for each in outcomes if each.alarm.is_true]
    false = [each for each in outcomes if not each.alarm.is_true]
    found, repeated = sum(o.is_reported for o in true), sum(o.is_alarming for o in false)
    lesser = sum(each.is_reported for each in false) - repeated
    analysable = percent(sum(each.analysable_percent for each in outcomes), 100 * len(outcomes))
    return [
        *(name, len(true), found, percent(found, len(true)), sum(each.is_green for each in true)),
        *(len(false), repeated, percent(repeated, len(false)), lesser, analysable),
    ]
