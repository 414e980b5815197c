"""How often an episode is true, by the agreement of its second readings, in validation patients."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans, runs
from analysis.kinds import Gravity, Kind
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import BeatClass
from analysis.research.datasets.alarms import ALARM_S, Alarm, AlarmKind, alarms
from analysis.research.datasets.patients import Role, records
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.rhythm.confidence import ASSERTED_AGREEMENT, LOG_ODDS, Checked, calibrated

Truth = Callable[[Kind, float, float], bool | None]  # None where the database does not say

_AGREEMENTS = (0, 0.2, 0.45, ASSERTED_AGREEMENT, 0.99, 1.01)
_ALARM_KINDS = {
    AlarmKind.ASYSTOLE: (Kind.PAUSE,),
    AlarmKind.VT: (Kind.VT, Kind.VF),
    AlarmKind.VF: (Kind.VT, Kind.VF),
}
_BEFORE_ALARM_S = 16.0
_ALARMING_S = {Kind.PAUSE: 4.0, Kind.VT: 2.0, Kind.VF: 0.0}  # a false alarm may hold a lesser event
_VENTRICULAR = (Kind.VF, Kind.VT, Kind.IDIOVENTRICULAR)
_VOLUNTEERS = ("electrodes", "troika", "bitalino", "bike50", "move125", "ads1293", "capnobase")
_SHORTEST_PAUSE_S = 1.9
_PRIOR_WEIGHT = 0.1  # keeps the fit finite where every episode at one end is true, or false


@dataclass(frozen=True)
class _Outcome:
    kind: Kind
    is_true: bool
    agreement: float
    was_read: bool  # again, and not only judged with its kind or by the patient's own beats
    status: str


def confidence_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    if not (truths := dict(_truths(data_dir))):
        return
    outcomes = []
    for record, analysed in analysed_records(Batch(pool), list(truths)):
        checks = analysed.reading.checks
        for kind in map(Kind, np.unique(checks["kind"])):
            rows = np.sort(checks[checks["kind"] == kind], order="start_s")
            judged = Checked.of(kind, rows)
            for at, row in enumerate(rows):
                is_true = truths[record](kind, row["start_s"], row["end_s"])
                status = "possible" if judged.is_possible[at] else "asserted"
                status = "dropped" if judged.is_dropped[at] else status
                if is_true is not None:
                    agreement, was_read = judged.agreement[at], row["readings"] > 0
                    outcomes.append(_Outcome(kind, is_true, agreement, was_read, status))
    yield _calibration([each for each in outcomes if each.was_read])
    yield _statuses(outcomes)


def _truths(data_dir: Path) -> Iterator[tuple[Path, Truth]]:
    for record in records(data_dir, "svdb", Role.VALIDATE):
        yield record, _by_beats(record)
    for database in ("vfdb", "cudb"):
        for record in records(data_dir, database, Role.VALIDATE):
            yield record, _by_rhythms(record)
    for record in records(data_dir, "aftdb", Role.VALIDATE):
        yield record, lambda kind, start_s, end_s: kind is Kind.AF or None
    for alarm in alarms(data_dir, Role.VALIDATE):
        if alarm.kind in _ALARM_KINDS:
            yield alarm.record, _by_alarm(alarm)
    for source in _VOLUNTEERS:  # they are not fetched, so they count only where they are at hand
        for header in sorted((data_dir / "volunteers" / source).glob("*.hea")):
            yield header.with_suffix(""), lambda kind, start_s, end_s: False


def _by_beats(record: Path) -> Truth:
    beats = read_reference(record).beats
    time_s = beats.time_s
    first, after = runs(beats.label == BeatClass.V)
    is_run, is_pause = after - first >= 3, np.diff(time_s) >= _SHORTEST_PAUSE_S
    v_runs = Spans.merged(time_s[first[is_run]], time_s[after[is_run] - 1])
    true = dict.fromkeys(_VENTRICULAR, v_runs)
    true[Kind.PAUSE] = Spans.merged(time_s[:-1][is_pause], time_s[1:][is_pause])
    return lambda kind, start_s, end_s: (
        bool(true[kind].seconds_within(start_s, end_s) > 0.2) if kind in true else None
    )


def _by_rhythms(record: Path) -> Truth:
    """These databases leave short runs unmarked."""
    reference = read_reference(record)
    true = reference.vf | reference.rhythm("VT")

    def truth(kind: Kind, start_s: float, end_s: float) -> bool | None:
        if kind in _VENTRICULAR and true.seconds_within(start_s, end_s) > 0:
            return True
        return False if kind is Kind.VF else None

    return truth


def _by_alarm(alarm: Alarm) -> Truth:
    is_true = alarm.is_true
    # A false alarm of VF may have been raised by true VT.
    kinds = (Kind.VF,) if alarm.kind is AlarmKind.VF and not is_true else _ALARM_KINDS[alarm.kind]

    def truth(kind: Kind, start_s: float, end_s: float) -> bool | None:
        if kind not in kinds or end_s < ALARM_S - _BEFORE_ALARM_S or start_s > ALARM_S:
            return None
        return is_true if is_true or end_s - start_s >= _ALARMING_S[kind] else None

    return truth


def fitted_log_odds(agreement: Floats, is_true: Flags) -> tuple[float, float]:
    """The likeliest log odds at no agreement and at full agreement."""
    ends = np.column_stack([1 - agreement, agreement])

    def cost(log_odds: Floats) -> float:
        against = np.where(is_true, -1, 1) * (ends @ log_odds)
        return float(np.logaddexp(0, against).sum() + _PRIOR_WEIGHT * log_odds @ log_odds)

    none, every = minimize(cost, np.zeros(2)).x.tolist()
    return none, every


def _calibration(outcomes: list[_Outcome]) -> Table:
    agreement = np.array([each.agreement for each in outcomes])
    is_true = np.array([each.is_true for each in outcomes], bool)
    rows: list[list[Cell]] = []
    for low, high in pairwise(_AGREEMENTS):
        inside = (agreement >= low) & (agreement < high)
        count, stated = int(inside.sum()), float(calibrated(agreement[inside]).sum())
        shares = percent(stated, count), percent(int(is_true[inside].sum()), count)
        rows.append([f"{low:.2f} to {min(high, 1):.2f}", count, *shares])
    none, every = fitted_log_odds(agreement, is_true)
    title = (
        f"Confidence of episodes that were read again. LOG_ODDS in analysis/rhythm/confidence.py "
        f"is {LOG_ODDS}; these give ({none:.1f}, {every:.1f})"
    )
    return Table(title, ["agreement", "episodes", "confidence %", "true %"], rows)


def _statuses(outcomes: list[_Outcome]) -> Table:
    statuses, rows = ["asserted", "possible", "dropped"], list[list[Cell]]()
    groups = {kind.value: [kind] for kind in Kind}
    groups["all grave"] = [kind for kind in Kind if kind.record.gravity is Gravity.GRAVE]
    for name, kinds in groups.items():
        for is_true in (True, False):
            found = [o.status for o in outcomes if o.kind in kinds and o.is_true is is_true]
            if found:
                truth = "true" if is_true else "false"
                rows.append([name, truth, len(found), *map(found.count, statuses)])
    title = "What the second reading made of the episodes that the first one found"
    return Table(title, ["kind", "truth", "episodes", *statuses], rows)
