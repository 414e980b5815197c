"""What was read from the signal: all that findings are derived from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.common.array_files import Arrays, load_arrays, save_arrays
from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.reading.atrial_activity import AtrialActivity, JoinedActivity
from analysis.reading.beats import Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.signal.faults import Fault, LeadFault

# Version 1 has no `atria` and no `spike_s`, and version 2 no `checks` and no `morphologies`.
FORMAT_VERSION = 3
# What the second reading made of one episode: see analysis.rhythm.second_reading.
CHECK = np.dtype(
    [
        ("kind", "U16"),
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("readings", "u1"),
        ("agreement", "f4"),
        ("own_rhythm", "?"),
    ]
)
_ARRAY_FIELDS = ("spike_s", "checks", "morphologies")
_SPAN_FIELDS = ("usable", "vf", "doubtful")


@dataclass(frozen=True, eq=False)
class Reading:
    """Of a whole recording, or of one chunk. Times count from the recording's start."""

    duration_s: float  # gaps included
    beats: Beats  # all inside `usable`, none inside `vf`
    usable: Spans  # at least one lead can be read; includes `vf` and true asystole
    vf: Spans  # ventricular fibrillation or flutter
    doubtful: Spans  # may hide asystole or VF: for a person to look at
    faults: tuple[LeadFault, ...]
    intervals: IntervalSeries
    model: str = ""  # names the weights; empty when the beats came from an annotation file
    atria: AtrialActivity | None = None  # None if P waves were not looked for
    spike_s: Floats = field(default_factory=lambda: np.empty(0))  # pacing spikes, captured or not
    # These two are of a whole recording, so they are set after its chunks are joined.
    checks: NDArray[np.void] = field(default_factory=lambda: np.empty(0, CHECK))
    morphologies: Ints = field(default_factory=lambda: np.empty(0, np.int32))  # of each template

    @classmethod
    def of_beats(cls, beats: Beats, duration_s: float, leads: int = 0) -> Reading:
        """Beats taken on trust, with the whole recording counted as usable."""
        whole, none = Spans.of((0, duration_s)), Spans.of()
        return cls(duration_s, beats, whole, none, none, (), IntervalSeries.empty(leads))

    @classmethod
    def joined(cls, chunks: Sequence[Reading]) -> Reading:
        """Consecutive chunks as one."""
        faults, atria = defaultdict(list), JoinedActivity()
        for chunk in chunks:
            for found in chunk.faults:
                faults[found.lead, found.fault].append(found.spans)
            atria.add(chunk.atria)
        return cls(
            duration_s=chunks[-1].duration_s,
            beats=Beats.joined([chunk.beats for chunk in chunks]),
            usable=Spans.union(chunk.usable for chunk in chunks),
            vf=Spans.union(chunk.vf for chunk in chunks),
            doubtful=Spans.union(chunk.doubtful for chunk in chunks),
            faults=tuple(LeadFault(*key, Spans.union(faults[key])) for key in sorted(faults)),
            intervals=IntervalSeries.joined([chunk.intervals for chunk in chunks]),
            model=chunks[-1].model,
            atria=atria.whole(),
            spike_s=np.concatenate([chunk.spike_s for chunk in chunks]),
        )

    def save(self, path: Path) -> None:
        arrays: Arrays = {"duration_s": np.array(self.duration_s), "model": np.array(self.model)}
        arrays |= {name: getattr(self, name) for name in _ARRAY_FIELDS}
        for name in ("beats", "intervals", "atria"):
            if (table := getattr(self, name)) is not None:
                arrays |= {f"{name}.{f.name}": getattr(table, f.name) for f in fields(table)}
        spans = {name: getattr(self, name) for name in _SPAN_FIELDS}
        spans |= {f"fault.{found.lead}.{found.fault.name}": found.spans for found in self.faults}
        arrays |= {name: np.stack([each.start_s, each.end_s]) for name, each in spans.items()}
        save_arrays(path, FORMAT_VERSION, arrays)

    @classmethod
    def load(cls, path: Path) -> Reading:
        arrays = load_arrays(path, FORMAT_VERSION)
        faults = [
            LeadFault(int(name.split(".")[1]), Fault[name.split(".")[2]], Spans(*spans))
            for name, spans in arrays.items()
            if name.startswith("fault.")
        ]
        atria = [
            arrays[name] for f in fields(AtrialActivity) if (name := f"atria.{f.name}") in arrays
        ]
        return cls(
            duration_s=float(arrays["duration_s"]),
            beats=Beats(*(arrays[f"beats.{f.name}"] for f in fields(Beats))),
            usable=Spans(*arrays["usable"]),
            vf=Spans(*arrays["vf"]),
            doubtful=Spans(*arrays["doubtful"]),
            faults=tuple(faults),
            intervals=IntervalSeries(
                *(arrays[f"intervals.{f.name}"] for f in fields(IntervalSeries))
            ),
            model=str(arrays["model"]),
            atria=AtrialActivity(*atria) if atria else None,
            **{name: arrays[name] for name in _ARRAY_FIELDS if name in arrays},
        )
