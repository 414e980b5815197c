"""The steps that edits are made of, and their stored form.

A step names beats by their times, never by index or template. So it means the same after any
other step is undone, and after the recording is analysed again.
"""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.kinds import Kind
from analysis.kinds.criteria import Colour
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Ruling

FORMAT_VERSION = 3  # 1 and 2 lack some steps and fields, and are read as they are
Overruled = tuple[str, str, float, float]  # a finding's colour, name, start and end


@dataclass(frozen=True, eq=False)
class Relabel:
    """Giving beats the class that they have confirms it."""

    beats_s: Floats
    label: BeatClass
    by_overlay: bool = False  # a whole group, judged on a few of its beats


@dataclass(frozen=True, eq=False)
class Delete:
    beats_s: Floats


@dataclass(frozen=True, eq=False)
class Regroup:
    """These beats become a new template of this class: a split or a merge."""

    beats_s: Floats
    label: BeatClass


@dataclass(frozen=True)
class Insert:
    time_s: float
    label: BeatClass


@dataclass(frozen=True)
class MarkSignal:
    """A span is noise, or is readable after all."""

    start_s: float
    end_s: float
    readable: bool


@dataclass(frozen=True)
class Judge:
    """A note that the reviewer has accepted or rejected an event. Other steps do the changing."""

    event: str  # its kind
    start_s: float
    end_s: float
    accepted: bool
    subtype: Subtype | None = None  # of a rejected episode, so that it can be restored whole
    suspected: Kind | None = None  # what a possible finding may be
    by_physician: bool = False


@dataclass(frozen=True)
class RejectRate:
    """No minimum or maximum heart rate is to be taken from this span, or may be again."""

    start_s: float
    end_s: float
    rejected: bool


@dataclass(frozen=True)
class MoveMarks:
    """The wave boundaries of one median beat, in ms from its beat mark. None is no such wave."""

    time_s: float  # of the median beat
    rr_ms: float
    p_onset_ms: float | None
    qrs_onset_ms: float
    qrs_end_ms: float | None
    t_end_ms: float | None
    corrected: Sequence[str]  # which of `intervals_ms` the reviewer changed; none withdraws them

    @property
    def intervals_ms(self) -> dict[str, float]:
        """By their names in IntervalSeries. NaN where a mark is missing."""
        marks = [self.p_onset_ms, self.qrs_end_ms, self.t_end_ms]
        apart_ms = np.abs(np.array(marks, float) - self.qrs_onset_ms).tolist()
        return dict(zip(["pr_ms", "qrs_ms", "qt_ms"], apart_ms, strict=True))


@dataclass(frozen=True)
class PickStrip:
    time_s: float
    caption: str
    is_finding: bool = False  # its caption is a finding in the reviewer's own words


@dataclass(frozen=True)
class DropStrip:
    time_s: float


@dataclass(frozen=True)
class HideStrip:
    """Leave one of the software's strips out of the report, or put it back."""

    key: str
    hidden: bool
    span_s: Sequence[float] | None = None  # of what it showed, by which it is known if that moves


@dataclass(frozen=True)
class OrderStrips:
    keys: Sequence[str]
    spans_s: Sequence[Sequence[float] | None] = ()  # of each, as in HideStrip


@dataclass(frozen=True)
class SetColour:
    colour: Colour | None  # None goes back to the software's
    reason: str
    overruled: Sequence[Overruled] | None = None  # the graver findings then; None stands for all


@dataclass(frozen=True)
class Conclude:
    text: str  # empty goes back to the drafted conclusion
    draft: str  # what was drafted then, to tell when the findings have changed since


Step = (
    Relabel
    | Delete
    | Regroup
    | Insert
    | MarkSignal
    | Ruling
    | Judge
    | RejectRate
    | MoveMarks
    | PickStrip
    | DropStrip
    | HideStrip
    | OrderStrips
    | SetColour
    | Conclude
)

_STORED: dict[str, type[Step]] = {
    "relabel": Relabel,
    "delete": Delete,
    "regroup": Regroup,
    "insert": Insert,
    "mark_signal": MarkSignal,
    "rule": Ruling,
    "judge": Judge,
    "pick_strip": PickStrip,
    "drop_strip": DropStrip,
    "conclude": Conclude,
    "reject_rate": RejectRate,
    "move_marks": MoveMarks,
    "hide_strip": HideStrip,
    "order_strips": OrderStrips,
    "set_colour": SetColour,
}
_NAMES = {kind: name for name, kind in _STORED.items()}


def steps_to_json(steps: Sequence[Step]) -> dict[str, Any]:
    stored = []
    for step in steps:
        values = {field.name: getattr(step, field.name) for field in fields(step)}
        if "beats_s" in values:
            values["beats_s"] = _pack(values["beats_s"])
        stored.append({"step": _NAMES[type(step)], **values})
    return {"format_version": FORMAT_VERSION, "steps": stored}


def steps_from_json(stored: dict[str, Any]) -> list[Step]:
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError("This study was edited by a later release. Upgrade Holter to open it.")
    readers: dict[str, Any] = {"beats_s": _unpack, "label": BeatClass, "kind": Kind}
    readers |= {"subtype": Subtype, "colour": Colour, "suspected": Kind}
    return [
        _STORED[step["step"]](
            **{
                name: readers[name](value) if name in readers and value is not None else value
                for name, value in step.items()
                if name != "step"
            }
        )
        for step in stored["steps"]
    ]


def _pack(time_s: Floats) -> str:
    """Milliseconds from each beat to the next, compressed: about two bytes a beat."""
    apart_ms = np.diff(np.rint(np.sort(time_s) * 1000).astype("<i8"), prepend=0)
    planes = apart_ms.view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()


def _unpack(text: str) -> Floats:
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(8, -1)
    return np.asarray(np.cumsum(planes.T.copy().view("<i8")) / 1000)
