"""Reads the records of each public database as examples, with whatever it says of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import wfdb

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass
from analysis.research.datasets.alarms import ALARM_S, NOT_ECG, AlarmKind, alarms
from analysis.research.datasets.example import BEATS, HIDDEN, OTHER_SIGNAL, STANDSTILL, VF, Example
from analysis.research.datasets.p_wave_reference import marked_stretches
from analysis.research.datasets.patients import Role, own_patients, records
from analysis.research.datasets.resting_strips import LEADS, RestingStrip, resting_strips
from analysis.research.datasets.rhythm_reference import RhythmReference, read_reference
from analysis.research.datasets.short_strips import short_strips
from analysis.research.simulator import label_sets as sets
from analysis.research.simulator.label_sets import NOT_VENTRICULAR, UNKNOWN, N, S, V
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, band_pass

_NOT_VF = BEATS | STANDSTILL | HIDDEN
_NOT_BLOCK = UNKNOWN & ~(sets.BLOCK_2 | sets.BLOCK_3)
_LONGEST_PAUSE_S = 3.0  # a longer hole in the annotations is as often unreadable signal
_ALARM_CAUSE_S = 14.0  # the event, or the artefact, lies within this time before an alarm
_PATTERNS_OF_RHYTHM = {
    **dict.fromkeys(("N", "SBR", "AB", "PREX"), sets.SINUS),
    **dict.fromkeys(("B", "T", "VT", "IVR"), _NOT_BLOCK),  # these say nothing of the atria
    "AFIB": sets.AF,
    "AFL": sets.AF | sets.FLUTTER,  # MIT-BIH's is often coarse AF
    "SVTA": sets.SVT,
    "NOD": sets.JUNCTIONAL | sets.SVT,
    "BII": sets.BLOCK_2,
    "B3": sets.BLOCK_3,
    "P": sets.PACING,
}
_PATTERNS_OF_STRIP = {
    "sinus": sets.SINUS,
    "af": sets.AF,
    "flutter": sets.FLUTTER,
    "svt": sets.SVT,
    "junctional": sets.JUNCTIONAL | sets.SINUS,  # the report's word may be about one beat
    "paced": sets.PACING,
}
_ATRIAL_CODES = frozenset({"PAC", "SVARR", "BIGU", "TRIGU"})
_TELLING_CODES = _ATRIAL_CODES | {"PVC", "STACH", "SARRH", "CLBBB", "CRBBB", "WPW", "1AVB"}


@dataclass(frozen=True)
class Statement:
    """What a database's words imply for beats that it does not list, as label sets."""

    usual: int = NOT_VENTRICULAR  # of the usual shape, and on time
    early: int = NOT_VENTRICULAR  # of the usual shape
    odd: int = sets.ANY_BEAT  # early, and of another shape
    holds: Spans = field(default_factory=lambda: Spans.of((0, np.inf)))  # for those three
    vt: Spans = field(default_factory=Spans.of)
    vt_within: Spans = field(default_factory=Spans.of)
    no_vt: Spans = field(default_factory=Spans.of)


@dataclass(frozen=True, eq=False)
class Record:
    example: Example
    statement: Statement | None = None  # if its beats are still to be model-labelled
    weight: float = 1.0  # how often it is drawn, within its database


def read_signal(path: Path, leads: Sequence[str] | None = None) -> Example:
    record = wfdb.rdrecord(str(path), channel_names=leads and list(leads))
    return Example.unlabelled(band_pass(record.p_signal.T, record.fs))


def read_annotated(path: Path) -> Example:
    return _with_reference(read_signal(path), read_reference(path))


def _with_reference(example: Example, reference: RhythmReference) -> Example:
    cell_s, beats = example.cell_s, reference.beats.between(0, example.duration_s)
    bounds_s = np.r_[0, beats.time_s, example.duration_s]
    holes = Spans.merged(bounds_s[:-1] + 0.2, bounds_s[1:] - 0.2).lasting(_LONGEST_PAUSE_S)
    patterns = example.patterns.copy()
    for name in {name for _, name in reference.changes} & _PATTERNS_OF_RHYTHM.keys():
        patterns[reference.rhythm(name).contain(cell_s)] = _PATTERNS_OF_RHYTHM[name]
    classes = np.where(beats.label == BeatClass.Q, UNKNOWN, 1 << beats.label).astype(np.uint8)
    in_af = reference.rhythm("AFIB", "AFL").contain(beats.time_s)
    classes[in_af & (classes == S)] = N | S
    example = replace(
        example,
        beat_s=beats.time_s,
        classes=classes,
        has_beats=~(holes | reference.vf.widened(1)).contain(cell_s),
        has_p_waves=patterns == sets.AF,
        patterns=patterns,
    ).with_beat_states(also=HIDDEN if len(reference.vf) else 0)
    in_vf = reference.vf.widened(-0.5).contain(cell_s)
    example.states[:, in_vf] = VF
    return replace(example, has_p_waves=example.has_p_waves | in_vf)


def _throughout(example: Example, patterns: int, states: int = _NOT_VF) -> Example:
    return replace(
        example,
        has_p_waves=np.full(example.cells, patterns in (sets.AF, sets.FLUTTER)),
        patterns=np.full_like(example.patterns, patterns),
        states=np.full_like(example.states, states),
    )


def holter_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    """Every beat has a class. Those with much ectopy are drawn more."""
    marked = marked_stretches(data_dir, role, fetched_only=True) if database == "mitdb" else []
    for path in records(data_dir, database, role):
        if not path.with_suffix(".atr").exists():
            continue
        example = read_annotated(path)
        for each in (each for each in marked if each.record == path):
            is_marked = Spans.of((each.start_s, each.end_s)).contain(example.cell_s)
            example = replace(example, p_wave_s=each.p_wave_s, has_p_waves=is_marked)
        ectopic = np.count_nonzero(np.isin(example.classes, [S, V]))
        yield Record(example, weight=1 + min(ectopic / 150, 1.5))


def own_records(_: Path, folder: str, role: Role) -> Iterator[Record]:
    """Any WFDB records with annotations. One in which a person corrected much is drawn more."""
    for path in own_patients(Path(folder), role):
        is_checked = path.with_suffix(".chk").exists()
        corrections = len(wfdb.rdann(str(path), "chk").sample) if is_checked else 0
        yield Record(read_annotated(path), weight=1 + min(corrections / 100, 2))


def beat_time_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    """Beats and rhythm, with no signal."""
    for path in records(data_dir, database, role):
        reference = read_reference(path)
        no_leads = np.empty((0, int(reference.duration_s / CELL_S) * CELL_SAMPLES), np.float32)
        yield Record(_with_reference(Example.unlabelled(no_leads), reference))


def cudb_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    """Every beat is marked N there, whatever it is."""
    for path in records(data_dir, database, role):
        example = read_annotated(path)
        classes = np.full_like(example.classes, sets.ANY_BEAT)
        patterns = np.full_like(example.patterns, UNKNOWN)
        is_fast = np.interp(example.cell_s, example.beat_s[1:], np.diff(example.beat_s)) < 0.3
        example.states[:, is_fast] |= VF
        yield Record(replace(example, classes=classes, patterns=patterns))


def vfdb_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    for path in records(data_dir, database, role):
        example, reference = read_signal(path), read_reference(path)
        vt, cell_s = reference.rhythm("VT"), example.cell_s
        example.states[:, ~(vt | reference.vf).widened(1).contain(cell_s)] = _NOT_VF
        example.states[:, vt.contain(cell_s)] = BEATS | VF
        example.states[:, reference.vf.widened(-0.5).contain(cell_s)] = VF
        example.states[:, reference.rhythm("ASYS").widened(-1).contain(cell_s)] = _NOT_VF & ~BEATS
        holds = reference.rhythm("N", "NSR", "SVTA", "AFIB", "PM").widened(-1)
        yield Record(example, Statement(holds=holds, vt=vt.widened(-0.3)))


def ludb_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    """It gives no beat classes, but its diagnoses tell when all of a strip's beats are alike."""
    for path in records(data_dir, database, role):
        header, notes = wfdb.rdheader(str(path)), wfdb.rdann(str(path), "ii")
        words, symbols = " ".join(header.comments).lower(), np.array(notes.symbol)
        beat_s, p_wave_s = (notes.sample[symbols == each] / header.fs for each in "Np")
        classes = sets.PACED if "ventricular pacing" in words else N
        named = {"pacing": sets.PACING, "av-block": UNKNOWN, "fibrillation": sets.AF}
        named |= {"flutter": sets.FLUTTER, "sinus": sets.SINUS}
        patterns = next((each for word, each in named.items() if word in words), UNKNOWN)
        example = _throughout(read_signal(path), patterns)
        example = replace(
            example,
            beat_s=beat_s,
            classes=np.full(len(beat_s), sets.ANY_BEAT if "extrasys" in words else classes, "u1"),
            has_beats=Spans.of((beat_s[0] - 0.15, beat_s[-1] + 0.25)).contain(example.cell_s),
            p_wave_s=p_wave_s,
            has_p_waves=Spans.of((beat_s[0], beat_s[-1])).contain(example.cell_s),
        )
        yield Record(example.with_beat_states())


def ptbxl_records(data_dir: Path, _: str, role: Role) -> Iterator[Record]:
    for strip in resting_strips(data_dir, role):
        patterns = _PATTERNS_OF_STRIP.get(strip.rhythm, UNKNOWN)
        patterns |= sets.AF * ({"AFIB", "AFLT"} <= strip.codes)
        is_rare = strip.rhythm in ("flutter", "svt", "paced")
        weight = 7 if is_rare else 2.5 if strip.codes & _TELLING_CODES else 1
        example = _throughout(read_signal(strip.path, LEADS), patterns)
        yield Record(example, _strip_statement(strip), weight)


def _strip_statement(strip: RestingStrip) -> Statement:
    has_v, has_s = "PVC" in strip.codes, bool(strip.codes & _ATRIAL_CODES)
    odd = V if has_v and "PAC" not in strip.codes else sets.ANY_BEAT
    if strip.rhythm in ("af", "flutter"):
        return Statement(N, N, odd)
    if strip.rhythm != "sinus":
        return Statement(odd=odd)
    is_arrhythmia = "SARRH" in strip.codes and not has_s
    return Statement(N, S if "PAC" in strip.codes else N if is_arrhythmia else N | S, odd)


def hand_held_records(data_dir: Path, _: str, role: Role) -> Iterator[Record]:
    meanings = {
        "N": (sets.SINUS, Statement(N, N | S), 1.0),
        "A": (sets.AF, Statement(N, N), 1.0),
        "O": (UNKNOWN & ~sets.AF, Statement(), 1.0),
        "~": (UNKNOWN, Statement(no_vt=Spans.of((0, np.inf))), 0.7),
    }
    for path, label in short_strips(data_dir, role):
        patterns, statement, weight = meanings[label]
        yield Record(_throughout(read_signal(path), patterns), statement, weight)


def af_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    for path in records(data_dir, database, role):
        yield Record(_throughout(read_signal(path), sets.AF), Statement(N, N))


def fault_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    for path in records(data_dir, database, role):
        yield Record(_throughout(read_signal(path), UNKNOWN), Statement())


def alarm_records(data_dir: Path, _: str, role: Role) -> Iterator[Record]:
    """Each gives its ECG, and each of its other channels as a signal that is no ECG."""
    cause = Spans.of((ALARM_S - _ALARM_CAUSE_S, ALARM_S))
    for alarm in alarms(data_dir, role):
        whole = read_signal(alarm.record)
        is_other = np.isin(wfdb.rdheader(str(alarm.record)).sig_name, NOT_ECG)
        for channel in whole.samples[is_other & (whole.samples.std(axis=1) > 0)]:
            other = _throughout(Example.unlabelled(channel[None]), UNKNOWN, OTHER_SIGNAL)
            is_known = np.ones(other.cells, bool)
            yield Record(replace(other, has_beats=is_known, has_p_waves=is_known), weight=0.4)
        example = _throughout(Example.unlabelled(whole.samples[~is_other]), UNKNOWN)
        is_ventricular, statement = alarm.kind in (AlarmKind.VT, AlarmKind.VF), Statement()
        if alarm.is_true:
            example.states[:, example.cell_s > ALARM_S - 2 * _ALARM_CAUSE_S] = _NOT_VF | VF
        if is_ventricular and alarm.is_true:
            before = Spans.of((0, ALARM_S - _ALARM_CAUSE_S))
            statement = Statement(holds=before, vt_within=cause.widened(3))
        elif is_ventricular:
            statement = Statement(no_vt=cause)
        yield Record(example, statement, 2.5 if is_ventricular and alarm.is_true else 1)


def wrist_records(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    """Walking, running and cycling. Its R marks have no class, and a few beats are premature."""
    for path in records(data_dir, database, role):
        names = wfdb.rdheader(str(path)).sig_name
        example = _throughout(read_signal(path, names[:1]), sets.SINUS)
        yield Record(example, Statement(N, N | S, no_vt=Spans.of((0, np.inf))))


def resting_volunteers(data_dir: Path, database: str, role: Role) -> Iterator[Record]:
    for path in records(data_dir, database, role):
        names = wfdb.rdheader(str(path)).sig_name  # the first is unfiltered
        yield Record(_throughout(read_signal(path, names[:1]), sets.SINUS), Statement(N, N | S))


def read_noise(path: Path) -> Floats:
    """Two leads of one of nstdb's kinds of noise, of unit variance."""
    example = read_signal(path)
    samples = example.samples
    if path.name == "em":  # the noise test adds it from minute 5, two minutes on and two off
        phase_s = (example.cell_s - 300) % 240
        is_free = (example.cell_s < 297) | ((phase_s > 123) & (phase_s < 237))
        samples = samples[:, is_free.repeat(CELL_SAMPLES)]
    return np.asarray(samples / samples.std(axis=1, keepdims=True))
