"""All that the dashboard reads of one revision, so that only an edit pays for the findings."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.edits.events import Events, list_events
from analysis.edits.reviewed import Reviewed
from analysis.edits.suggestions import spans_without_s
from analysis.edits.template_queue import as_reported, queue_templates
from analysis.findings.p_wave_marks import p_wave_spans
from analysis.reading.beats import Beats
from analysis.rhythm.coverage import beats_in
from holter.results.json_text import json_text
from holter.results.overview import overview_of

FORMAT_VERSION = 4
_BEAT_COLUMNS = ("time_s", "label", "confidence", "template")
_ARRAYS = ("looks", "rr_ms", "examples", "events", "p_wave_s")
_P_WAVES_AROUND_S = 5
_SPANS = ("unusable", "no_s")


@dataclass(frozen=True, eq=False)
class Snapshot:
    beats: Beats  # as reported, with only their _BEAT_COLUMNS
    looks: Ints  # as in Edited
    rr_ms: Floats  # the interval before each beat; NaN where it may not be measured
    examples: NDArray[np.void]  # as in Edited
    events: Events
    p_wave_s: Floats  # only those in and around the episodes that they are the proof of
    unusable: Spans
    no_s: Spans  # where S beats are reported as N
    overview: dict[str, Any]  # for the browser, and read by nothing else

    @classmethod
    def of(cls, reviewed: Reviewed) -> Snapshot:
        findings, tachogram = reviewed.findings, reviewed.findings.tachogram
        reported, decided, looks = as_reported(reviewed.edited, findings.beats)
        beats = _bare_beats({name: getattr(reported, name) for name in _BEAT_COLUMNS})
        rr_ms = np.full(len(beats), np.nan, np.float32)
        rr_ms[1:] = np.where(tachogram.valid, 1000 * tachogram.rr_s, np.nan)
        events = list_events(findings, reviewed.edited.judged)
        p_wave_s = np.empty(0) if findings.p_wave_s is None else findings.p_wave_s
        marked = p_wave_spans(findings).widened(_P_WAVES_AROUND_S)
        return cls(
            beats=beats,
            looks=looks,
            rr_ms=rr_ms,
            examples=reviewed.edited.examples,
            events=events,
            p_wave_s=p_wave_s[beats_in(marked, p_wave_s)],
            unusable=findings.unusable,
            no_s=spans_without_s(findings),
            overview=overview_of(reviewed, queue_templates(beats, decided), rr_ms, events),
        )

    def to_bytes(self) -> bytes:
        file, spans = io.BytesIO(), {name: getattr(self, name) for name in _SPANS}
        named: dict[str, Any] = {name: [each.start_s, each.end_s] for name, each in spans.items()}
        named |= {name: getattr(self, name) for name in _ARRAYS}
        named |= {name: getattr(self.beats, name) for name in _BEAT_COLUMNS}
        overview = np.bytes_(json_text(self.overview))
        np.savez(file, format_version=FORMAT_VERSION, overview=overview, **named)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Snapshot:
        with np.load(io.BytesIO(content)) as file:
            named: dict[str, Any] = {name: file[name] for name in _ARRAYS}
            named |= {name: Spans(*file[name]) for name in _SPANS}
            beats = _bare_beats({name: file[name] for name in _BEAT_COLUMNS})
            return cls(beats=beats, overview=json.loads(file["overview"].item()), **named)


def _bare_beats(columns: dict[str, Any]) -> Beats:
    """The other columns repeat what an inserted beat has, and take no memory."""
    count, blank = len(columns["time_s"]), Beats.at([0.0])
    repeated = {
        name: np.broadcast_to(row, (count, *row.shape[1:])) for name, row in vars(blank).items()
    }
    return replace(blank, **(repeated | columns))
