"""From a path to its recordings: the one way in for the web, the API and the command line."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.calibration import checked_calibration
from analysis.formats.identity import without_placeholders
from analysis.formats.members import Member, find_members
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Block, DiaryEntry, Header, Recording, no_blocks
from analysis.formats.refusals import refusal
from analysis.formats.source import Source
from analysis.formats.wording import start_not_taken, tidy
from analysis.formats.wraparound import unwrapped

Reader = Callable[[Source, ReadOptions], Recording]

_AS_STATED = ReadOptions()
_EARLIEST_YEAR = (
    1971  # a clock with no date is put in 1900, 1904 or 1970 by the program that saves it
)
_LEAST_MISSING_END_S = 1.0  # less may be a footer, or empty rows


def open_recordings(
    path: Path, scratch: Path, options: ReadOptions = _AS_STATED
) -> list[Recording]:
    """The recordings in a file, folder or archive. `scratch` must outlive them.

    A lone recording that cannot be opened raises InputError. In a batch it is listed all the same,
    and raises when its blocks are asked for, so that the others can still be read.
    """
    members = find_members(path, scratch)
    if options.member is not None:
        members = [member for member in members if member.name == options.member]
        if not members:
            raise InputError(f"The upload holds no recording called “{tidy(options.member)}”.")
    if len(members) == 1:
        return [open_member(members[0], options)]
    return [_opened_or_refusing(member, options) for member in members]


def open_member(member: Member, options: ReadOptions = _AS_STATED) -> Recording:
    if member.error:
        raise member.error
    if not member.format.reader:
        raise refusal(member.source.path)
    if options.rate_hz is not None:
        limits.check_rate(options.rate_hz)
    module, _, function = member.format.reader.partition(":")
    reader: Reader = getattr(import_module(f"analysis.formats.{module}"), function)
    return _checked(reader(member.source, options), options.rate_hz, member.warnings)


def recording_from_array(
    samples: ArrayLike,
    rate_hz: float,
    lead_names: Sequence[str] | None = None,
    unit: str = "",
    name: str = "array",
) -> Recording:
    """A vector, or a matrix with time along its longer axis. NaN is a missing sample.

    With no `unit`, such as "mV", the leads are uncalibrated. The array is not copied.
    """
    from analysis.formats.matrices.record import open_array

    limits.check_rate(rate_hz)
    return _checked(open_array(samples, float(rate_hz), lead_names, unit, name), rate_hz, ())


def _checked(recording: Recording, rate_hz: float | None, warnings: Sequence[str]) -> Recording:
    """The limits and repairs that hold for every format."""
    if recording.beat_times_s is None:
        read = _at_rate(recording, rate_hz)
        limits.check_rate(read.header.rate_hz)
        recording = replace(read, blocks=lambda: unwrapped(_to_the_end(read), read.header.leads))
    limits.check_duration(recording.duration_s or 0)
    header = checked_calibration(recording)
    start, warnings = header.start, [*warnings, *header.warnings]
    if start and not _EARLIEST_YEAR <= start.year <= 9000:
        warnings.append(start_not_taken(f"The file dates the recording in the year {start.year}"))
        start = None
    patient = without_placeholders(header.patient)
    header = replace(header, start=start, patient=patient, warnings=tuple(dict.fromkeys(warnings)))
    return replace(recording, header=header)


def _opened_or_refusing(member: Member, options: ReadOptions) -> Recording:
    try:
        return open_member(member, options)
    except InputError as error:
        header = Header("unreadable", 1.0, (), warnings=(str(error),))
        return Recording(member.name, header, partial(no_blocks, error))


def _at_rate(recording: Recording, rate_hz: float | None) -> Recording:
    """The user's rate overrules the file's, and the report says so."""
    header = recording.header
    if rate_hz is None or abs(rate_hz / header.rate_hz - 1) < 0.005:
        return recording
    slower = header.rate_hz / rate_hz
    warning = (
        f"The file gives a sampling rate of {header.rate_hz:.6g} Hz, but it was read at "
        f"{rate_hz:.6g} Hz as requested. Every time and heart rate depends on that."
    )
    diary = tuple(DiaryEntry(entry.time_s * slower, entry.text) for entry in header.diary)
    header = replace(header, rate_hz=rate_hz, diary=diary)
    duration_s = recording.duration_s and recording.duration_s * slower
    return replace(recording, header=header, duration_s=duration_s).noting([warning])


def _to_the_end(recording: Recording) -> Iterator[Block]:
    """Its last sample comes even if it is missing, so that time lost at the end still counts."""
    rate_hz, filled = recording.header.rate_hz, 0
    length = round((recording.duration_s or 0) * rate_hz)
    for block in recording.blocks():
        length = max(length, after := block.first_sample + len(block.samples))
        filled = after if len(block.samples) else filled
        limits.check_duration(after / rate_hz)
        yield block
    if length - filled >= _LEAST_MISSING_END_S * rate_hz:
        yield Block(length - 1, np.full((1, len(recording.header.leads)), np.nan), 1.0)
