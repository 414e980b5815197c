"""Where the samples come from: a recording at its own pace, or lines of text as they arrive."""

import math
import os
import re
import select
import time
from collections.abc import Callable, Iterator

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.recording import Recording
from holter.live.limits import LARGEST_VALUE

PACKET_S = 0.25
Pieces = Iterator[tuple[int, Floats]]  # the first sample's number, and (samples, leads)

_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # runs on while the machine sleeps
_READ_BYTES = 1 << 16
_LONGEST_LINE_BYTES = 4096
_LINES_OF_PREAMBLE = 100  # a device may print this many lines before its first sample
_SEPARATOR = re.compile(rb"[ \t]*[,;][ \t]*|[ \t]+")


def played(recording: Recording, speed: float) -> Pieces:
    """Each piece comes when its last sample would have been recorded, at `speed` times the pace."""
    rate_hz, began = recording.header.rate_hz, time.monotonic()
    step = math.ceil(PACKET_S * rate_hz)
    for block in recording.blocks():
        for at in range(0, len(block.samples), step):
            first, samples = block.first_sample + at, block.samples[at : at + step]
            time.sleep(max(began + (first + len(samples)) / rate_hz / speed - time.monotonic(), 0))
            yield first, samples


def timed_reads(descriptor: int, is_paced: bool) -> Iterator[tuple[float, bytes]]:
    """What can be read and when, and no bytes now and then while nothing comes.

    Unless the source `is_paced`, as a device is and a file is not, no time passes.
    """
    while True:
        is_ready = select.select([descriptor], [], [], PACKET_S)[0]
        content = os.read(descriptor, _READ_BYTES) if is_ready else b""
        now = time.clock_gettime(_CLOCK) if is_paced else 0.0
        if is_ready and not content:
            yield now, b"\n"  # the last line may lack it
            return
        yield now, content


def samples_of_lines(
    reads: Iterator[tuple[float, bytes]], leads: int, report: Callable[[str], None]
) -> Iterator[tuple[float, Floats]]:
    """For each read, its time and the (samples, leads) of the lines that it ended.

    A line has a number for each lead. Any other is a missing sample, so that one garbled line
    neither ends the monitoring nor shifts the time. Lines before the first sample, such as
    titles, are passed over.
    """
    number, has_begun, has_reported, unended = 0, False, False, b""
    for now, content in reads:
        *lines, unended = (unended + content).split(b"\n")
        unended = b"?" if len(unended) > _LONGEST_LINE_BYTES else unended
        rows = []
        for line in filter(None, (each.removeprefix(b"\xef\xbb\xbf").strip() for each in lines)):
            number += 1
            values = _numbers(line, leads)
            has_begun |= values is not None
            if has_begun and values is None and not has_reported:
                report(f"Line {number} is not {leads} number(s). Such lines are missing samples.")
                has_reported = True
            if has_begun:
                rows.append(values or [math.nan] * leads)
        if not has_begun and number > _LINES_OF_PREAMBLE:
            break
        yield now, np.array(rows).reshape(-1, leads)
    if not has_begun:
        raise InputError(
            f"Standard input gave no line of {leads} number(s). Write one line for each sample, "
            "with a number for each lead in --leads."
        )


def _numbers(line: bytes, leads: int) -> list[float] | None:
    cells = _SEPARATOR.split(line)
    if len(cells) == leads + 1 and not cells[-1]:  # a separator at the end of every line
        cells.pop()
    try:
        values = [float(cell or "nan") for cell in cells]
    except ValueError:
        return None
    if len(values) != leads:
        return None
    return [value if abs(value) <= LARGEST_VALUE else math.nan for value in values]


def as_json(samples: Floats) -> list[list[float | None]]:
    """A list for each lead, in the fewest digits. What no recorder can measure is missing."""
    leads = samples.T.astype(np.float32).astype(str).astype(np.float64).tolist()
    return [[value if abs(value) <= LARGEST_VALUE else None for value in lead] for lead in leads]
