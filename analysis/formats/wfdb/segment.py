"""The frames of one single-segment WFDB record, as millivolts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import millivolts_per, stretched
from analysis.formats.wfdb import samples
from analysis.formats.wfdb.header import Signal, WfdbHeader
from analysis.formats.wording import listed, spelled, tidy

_UNCALIBRATED_GAIN = 200.0  # WFDB's default, which keeps the values near the size of millivolts


@dataclass(frozen=True)
class Part:
    """A stretch of the record that one header describes."""

    header: WfdbHeader
    first_frame: int
    frames: int
    signal_of_lead: Mapping[int, int]
    files: Mapping[str, Path]  # by the header's names for them


def is_calibrated(signal: Signal) -> bool:
    return signal.gain != 0 and millivolts_per(signal.unit) is not None


def stored_frames(header: WfdbHeader, file_name: str, path: Path) -> int:
    signals = [signal for signal in header.signals if signal.file_name == file_name]
    if len({signal.format for signal in signals}) > 1:
        raise InputError(
            f"The header gives {tidy(file_name)} more than one signal format, which WFDB does not "
            "allow. Export the record again."
        )
    width = sum(signal.per_frame for signal in signals)
    limits.check_frame(width)
    return samples.count_samples(path, signals[0].format, signals[0].offset, len(signals)) // width


def read_part(
    part: Part, leads: int, per_frame: int, frame_hz: float
) -> Iterator[tuple[int, Floats, tuple[str, ...]]]:
    """(first frame, samples (frames × per_frame, leads), warnings) for each block."""
    signals = part.header.signals
    width = max(sum(signal.per_frame for signal in signals), leads * per_frame)
    step = max(limits.BLOCK_SAMPLES // width, 1)
    totals = dict.fromkeys(part.signal_of_lead.values(), 0)
    with ExitStack() as stack:
        sources = {(signals[at].file_name, signals[at].skew_frames) for at in totals}
        cursors = [_Cursor(stack, part, name, skew, step) for name, skew in sorted(sources)]
        for first in range(0, part.frames, step):
            frames = min(step, part.frames - first)
            counts = {at: each for cursor in cursors for at, each in cursor.read(frames).items()}
            block = np.empty((leads, frames * per_frame), np.float32)
            block[[lead for lead in range(leads) if lead not in part.signal_of_lead]] = np.nan
            reached = 0
            for lead, at in part.signal_of_lead.items():
                got = len(counts[at]) // signals[at].per_frame
                values = stretched(_millivolts(counts[at], signals[at]), got * per_frame)
                block[lead, : len(values)], block[lead, len(values) :] = values, np.nan
                totals[at] += _checksum(counts[at])
                reached = max(reached, got + signals[at].skew_frames)
            if reached < frames:
                at_s = (part.first_frame + first + reached) / frame_hz
                cut = f"The signal file is damaged or cut off at {spelled(at_s)}; the rest is lost."
                yield first, block.T[: reached * per_frame], (cut,)
                return
            is_whole = first + frames == part.header.frames
            yield first, block.T, _checksum_warnings(signals, totals) if is_whole else ()


def _millivolts(counts: Ints, signal: Signal) -> Floats:
    values: Floats = counts.astype(np.float32 if counts.itemsize <= 2 else np.float64)
    values -= signal.baseline
    values *= (millivolts_per(signal.unit) or 1.0) / (signal.gain or _UNCALIBRATED_GAIN)
    if (missing := samples.missing_value(signal.format)) is not None:
        values[counts == missing] = np.nan
    return values


def _checksum(counts: Ints) -> int:
    """Right in its low 16 bits, which is all that a header gives."""
    return int(counts.sum(dtype=np.promote_types(counts.dtype, np.int16)))


def _checksum_warnings(signals: Sequence[Signal], totals: Mapping[int, int]) -> tuple[str, ...]:
    wrong = [
        signals[at].name or f"signal {at + 1}"
        for at, total in totals.items()
        if signals[at].checksum
        and not signals[at].skew_frames
        and (total - signals[at].checksum) % 65536
    ]
    message = (
        f"The samples of {listed(wrong)} do not match the header's checksum. "
        "The signal file may be damaged, or belong to another header."
    )
    return (message,) if wrong else ()


class _Cursor:
    """Reads the frames of one signal file in order, from frame `skew` on."""

    def __init__(self, stack: ExitStack, part: Part, file_name: str, skew: int, step: int) -> None:
        every = enumerate(part.header.signals)
        self.signals = {at: signal for at, signal in every if signal.file_name == file_name}
        self.storage = next(iter(self.signals.values()))
        self.levels = {at: signal.first_value for at, signal in self.signals.items()}
        self.skew = skew
        self.next_samples = stack.enter_context(
            samples.open_samples(part.files[file_name], self.storage.format, self.storage.offset)
        )
        for left in range(skew, 0, -step):
            if not any(len(counts) for counts in self.read(min(left, step)).values()):
                break

    def read(self, frames: int) -> dict[int, Ints]:
        """The counts of each signal that has this skew."""
        width = sum(signal.per_frame for signal in self.signals.values())
        flat = self.next_samples(frames * width)
        table = flat[: len(flat) // width * width].reshape(-1, width)
        counts, column = {}, 0
        for place, (at, signal) in enumerate(self.signals.items()):
            if self.storage.format in samples.FLAC_BITS:  # interleaved by sample, not by frame
                own = table.ravel()[place :: len(self.signals)]
            else:
                own = table[:, column : column + signal.per_frame].ravel()
            column += signal.per_frame
            if signal.skew_frames != self.skew:
                continue
            if self.storage.format == samples.DIFFERENCES and len(own):
                own = self.levels[at] + np.cumsum(own, dtype=np.int64)
                self.levels[at] = int(own[-1])
            counts[at] = own
        return counts
