"""The beats and rhythms that a database's annotation files give for a record."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from analysis.common.spans import Spans
from analysis.reading.beats import CLASS_OF_SYMBOL, Beats

VF_RHYTHMS = ("VF", "VFIB", "VFL")


@dataclass(frozen=True, eq=False)
class RhythmReference:
    duration_s: float
    beats: Beats
    changes: tuple[tuple[float, str], ...]  # each rhythm's onset and its name, such as "AFIB"
    bracketed: Spans  # from "[" to "]": flutter or fibrillation

    def rhythm(self, *names: str) -> Spans:
        """While a rhythm of one of these names is in force."""
        return self.where(lambda name: name in names)

    def where(self, wanted: Callable[[str], bool]) -> Spans:
        ends_s = [*(onset_s for onset_s, _ in self.changes), self.duration_s][1:]
        spans = zip(self.changes, ends_s, strict=True)
        return Spans.of(*((onset_s, end_s) for (onset_s, name), end_s in spans if wanted(name)))

    @property
    def vf(self) -> Spans:
        """VF and flutter. vfdb marks them as rhythms; the other databases bracket them."""
        return self.bracketed if len(self.bracketed) else self.rhythm(*VF_RHYTHMS)


def read_reference(record: Path) -> RhythmReference:
    """From the `atr` file. If that holds no beats, as in afdb, they come from the `qrs` file."""
    header, marks = wfdb.rdheader(str(record)), wfdb.rdann(str(record), "atr")
    time_s = marks.sample / (marks.fs or header.fs)
    beats = _beats(marks, header.fs)
    if not len(beats) and record.with_suffix(".qrs").exists():
        beats = _beats(wfdb.rdann(str(record), "qrs"), header.fs)
    duration_s = float((header.sig_len or 0) / header.fs or np.r_[time_s, beats.time_s].max())
    notes = zip(time_s.tolist(), marks.aux_note, strict=True)
    changes = tuple((at_s, note[1:].strip("\0 ")) for at_s, note in notes if note.startswith("("))
    symbols = np.array(marks.symbol)
    opened_s, closed_s = time_s[symbols == "["], np.r_[time_s[symbols == "]"], duration_s]
    closing = np.searchsorted(closed_s, opened_s).clip(max=len(closed_s) - 1)
    return RhythmReference(duration_s, beats, changes, Spans.merged(opened_s, closed_s[closing]))


def _beats(marks: wfdb.Annotation, rate_hz: float) -> Beats:
    label = np.array([CLASS_OF_SYMBOL.get(symbol, -1) for symbol in marks.symbol], int)
    return Beats.at(marks.sample[label >= 0] / (marks.fs or rate_hz), label[label >= 0])
