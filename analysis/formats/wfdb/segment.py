"""The frames of one single-segment WFDB record, as millivolts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats, Ints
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
    sources = sorted({(signals[at].file_name, signals[at].skew_frames) for at in totals})
    cursors = [_counts(part, name, skew, step) for name, skew in sources]
    for first, *read in zip(range(0, part.frames, step), *cursors, strict=False):
        frames = min(step, part.frames - first)
        counts = {at: each for of_file in read for at, each in of_file.items()}
        block = np.empty((leads, frames * per_frame), np.float32)
        block[[lead for lead in range(leads) if lead not in part.signal_of_lead]] = np.nan
        reached = 0
        for lead, at in part.signal_of_lead.items():
            got = len(counts[at]) // signals[at].per_frame
            values = stretched(_millivolts(counts[at], signals[at]), got * per_frame)
            block[lead, : len(values)], block[lead, len(values) :] = values, np.nan
            totals[at] += int(counts[at].sum(dtype=np.int16))  # a header gives only these 16 bits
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


def _counts(part: Part, file_name: str, skew: int, step: int) -> Iterator[dict[int, Ints]]:
    """Of the signals of one file that have this skew, for each block of frames."""
    signals = {at: s for at, s in enumerate(part.header.signals) if s.file_name == file_name}
    storage, width = next(iter(signals.values())), sum(s.per_frame for s in signals.values())
    levels = {at: signal.first_value for at, signal in signals.items()}
    # Differences are summed from the first frame on, whatever the skew.
    skipped = (
        range(0, min(skew, part.frames), step) if storage.format == samples.DIFFERENCES else ()
    )
    for first in chain(skipped, range(skew, skew + part.frames, step)):
        after = min(first + step, skew if first < skew else skew + part.frames)
        flat = samples.read_samples(part.files[file_name], storage, first * width, after * width)
        table = flat[: len(flat) // width * width].reshape(-1, width)
        counts, column = dict[int, Ints](), 0
        for place, (at, signal) in enumerate(signals.items()):
            if storage.format in samples.FLAC_BITS:  # interleaved by sample, not by frame
                own = table.ravel()[place :: len(signals)]
            else:
                own = table[:, column : column + signal.per_frame].ravel()
            column += signal.per_frame
            if storage.format == samples.DIFFERENCES and len(own):
                own = levels[at] + np.cumsum(own, dtype=np.int64)
                levels[at] = int(own[-1])
            counts |= {at: own} if signal.skew_frames == skew else {}
        if first >= skew:
            yield counts
