"""What live analysis finds, against the batch and the reference, on validation patients.

    python -m benchmarks.live_accuracy DATA beats
    python -m benchmarks.live_accuracy DATA onsets

The samples go through the server's own monitor with no server, so the times are those of the
signal, and a busy machine does not change them. A server adds the delay of `benchmarks.live`.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np

from analysis.common.spans import Spans
from analysis.formats.recording import Block, Recording
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.live.conditions import Condition
from analysis.live.monitor import Monitor
from analysis.live.replay import InMemory, Replay
from analysis.live.rules import find_conditions
from analysis.pipeline import analyse_chunk, assemble
from analysis.reading import Reading
from analysis.reading.beats import Beats
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.matching import LEARNING_S, Confusion
from analysis.research.evaluate.table import Cell, Table
from analysis.rhythm.doubts import ASYSTOLE
from analysis.rhythm.stage import read_rhythm
from analysis.signal.chunks import chunk_count
from analysis.signal.store import write_store
from analysis.thresholds import Thresholds
from benchmarks.live_inputs import Played, validation_patients

_SHORTEST_EPISODE_S = 10.0  # a shorter one is over before its alert is due
_CLEAR_BEFORE_S = 10.0
_FOLLOWED_S = 20.0
_MADE_ASYSTOLE_AT_S = 400.0
_BASELINE_NOISE_MV = 0.015


def replayed(played: Played, start_s: float, end_s: float, packet_s: float = 0.25) -> Replay:
    """The minutes before `start_s` are sent at once, and the rest in packets."""
    monitor = Monitor(played.header, InMemory(played.samples), from_s=start_s)
    replay = Replay(monitor, played.header.rate_hz)
    replay.send(played.sample_at(start_s))
    return replay.play(played.sample_at(end_s), packet_s)


def batch_reading(played: Played) -> Reading:
    recording = Recording("", played.header, lambda: iter([Block(0, played.samples.T, 1)]))
    with tempfile.TemporaryDirectory() as folder:
        store = write_store(recording, Path(folder), durable=False)
        return assemble((analyse_chunk(store, at) for at in range(chunk_count(store))), store)


def conditions_of(reading: Reading, played: Played) -> list[Condition]:
    rhythm = read_rhythm(reading, Thresholds(), ())
    return find_conditions(reading, rhythm, played.header, 0, Thresholds())


def beat_tables(data_dir: Path, minutes: float, packet_s: float) -> Iterator[Table]:
    """From the fifth minute on, as in every other score."""
    scores: dict[str, list[Confusion]] = {}
    counts: dict[str, Counter[str]] = {}
    hours = 0.0
    for played in validation_patients(data_dir, "svdb"):
        reference, batch = read_reference(played.record), batch_reading(played)
        end_s = min(LEARNING_S + 60 * minutes, reference.duration_s)
        replay = replayed(played, LEARNING_S, end_s, packet_s)
        hours += (end_s - LEARNING_S) / 3600
        found: dict[str, Beats] = {
            "batch": read_rhythm(batch, Thresholds(), ()).beats,
            "live, as last revised": replay.beats,
            "live, as first given": replay.first_labels,
        }
        for name, beats in found.items():
            left_out = Spans.of((end_s - 1, np.inf))
            scores.setdefault(name, []).append(
                Confusion.of(reference.beats, beats, left_out, LEARNING_S)
            )
        true = conditions_of(Reading.of_beats(reference.beats, reference.duration_s), played)
        in_batch = conditions_of(batch, played)
        for alert in (each.condition for each in replay.alerts if each.raised_s > LEARNING_S):
            count = counts.setdefault(f"{alert.kind}, {alert.colour}", Counter())
            count["alerts"] += 1
            count["in batch"] += any(alert.continues(each) for each in in_batch)
            count["false"] += not any(_confirms(each, alert) for each in true)

    totals = {name: reduce(add, each).figures() for name, each in scores.items()}
    wholes = {name: share.whole for name, share in totals["batch"].items() if "Se" in name}
    rows: list[list[Cell]] = [
        [name, *(f"{share.percent or 0:.2f}" for share in figures.values())]
        for name, figures in totals.items()
    ]
    yield Table(f"Beats of svdb validation patients: {wholes}", ["", *totals["batch"]], rows)
    rows = [
        [kind, count["alerts"], count["in batch"], count["false"], f"{count['false'] / hours:.2f}"]
        for kind, count in sorted(counts.items())
    ]
    columns = ["kind", "alerts", "also in the batch", "not in the reference beats", "those an hour"]
    yield Table(f"Alerts in {hours:.2f} hours", columns, rows)


def _confirms(true: Condition, alert: Condition) -> bool:
    return alert.continues(true) and (true.colour is Colour.RED or alert.colour is Colour.YELLOW)


def onset_tables(data_dir: Path) -> Iterator[Table]:
    sets: dict[str, list[tuple[Played, float]]] = {"VF": [], "asystole": []}
    for played in validation_patients(data_dir, "vfdb", "cudb"):
        reference = read_reference(played.record)
        for name, spans in {"VF": reference.vf, "asystole": reference.rhythm("ASYS")}.items():
            onsets_s = np.intersect1d(
                spans.lasting(_SHORTEST_EPISODE_S).start_s, spans.bridged(_CLEAR_BEFORE_S).start_s
            )
            sets[name] += [(played, onset_s) for onset_s in onsets_s if onset_s > _CLEAR_BEFORE_S]
    sets["asystole, made"] = [_stopped(each) for each in validation_patients(data_dir, "svdb")]
    rows: list[list[Cell]] = []
    for name, onsets in sets.items():
        kind = Kind.VF if name == "VF" else ASYSTOLE
        delays_s = np.array([_delays_s(*onset, kind) for onset in onsets])
        for colour, each in zip(("any", "red", kind), delays_s.T, strict=True):
            listed = " ".join(f"{delay_s:.1f}" for delay_s in np.sort(each))
            rows.append([name, colour, len(each), int(np.sum(each <= 10)), listed])
    columns = ["event", "alert", "onsets", "within 10 s", f"seconds; inf: not in {_FOLLOWED_S:g}"]
    yield Table("From the onset to an alert", columns, rows)


def _delays_s(played: Played, onset_s: float, kind: str) -> list[float]:
    """To the first alert that reaches into the event: any, a red one, and one of its `kind`.

    An alert that was already going on, as for VT before VF, counts once it lasts past the onset.
    """
    replay = replayed(played, onset_s - 2, onset_s)
    delays_s = np.full(3, np.inf)
    for delay_s in np.arange(0.25, _FOLLOWED_S, 0.25):
        replay.send(played.sample_at(onset_s + delay_s))
        for alert in (each.condition for each in replay.alerts):
            if alert.end_s > onset_s + 1:
                fits = [True, alert.colour is Colour.RED, alert.kind == kind]
                delays_s[fits] = np.minimum(delays_s[fits], delay_s)
        if np.isfinite(delays_s).all():
            break
    return [float(delay_s) for delay_s in delays_s]


def _stopped(played: Played) -> tuple[Played, float]:
    """With nothing but a quiet baseline after one beat's T wave. That beat is the onset."""
    time_s = read_reference(played.record).beats.time_s
    last_s, next_s = time_s[np.searchsorted(time_s, _MADE_ASYSTOLE_AT_S) :][:2]
    cut, samples = played.sample_at(last_s + 0.65 * (next_s - last_s)), played.samples.copy()
    noise = np.random.default_rng(0).normal(0, _BASELINE_NOISE_MV, samples[:, cut:].shape)
    samples[:, cut:] = samples[:, cut, None] + noise
    return replace(played, samples=samples), float(last_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the public databases")
    parser.add_argument("what", choices=["beats", "onsets"])
    parser.add_argument("--minutes", type=float, default=25, help="of each patient")
    parser.add_argument("--packet-s", type=float, default=0.25)
    arguments = parser.parse_args()
    if arguments.what == "beats":
        tables = beat_tables(arguments.data, arguments.minutes, arguments.packet_s)
    else:
        tables = onset_tables(arguments.data)
    for table in tables:
        print(table, end="\n\n")


if __name__ == "__main__":
    main()
