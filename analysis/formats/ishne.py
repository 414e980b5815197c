"""ISHNE 1.0, the Holter exchange format, as a Recording."""

import binascii
import struct
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats import limits
from analysis.formats.channels import Channel, choice_of, distinct_names, find_wanted
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Header, Lead, PatientDetails, Recording
from analysis.formats.source import Source
from analysis.formats.tracks import Track, joined_blocks, read_frames
from analysis.formats.wording import damaged_header, decoded, spelled, start_not_taken, tidy

_FIXED_BYTES = 522
_MOST_LEADS = 12
_LEAD_FAULT = -32768
_damaged = partial(damaged_header, "ISHNE")
_LEAD_OF_CODE = dict(enumerate(["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"], 2))
_LEAD_OF_CODE |= dict(enumerate(["V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"], 11))


def open_ishne(source: Source, options: ReadOptions) -> Recording:
    size = source.path.stat().st_size
    with source.path.open("rb") as file:
        head = file.read(_FIXED_BYTES)
        if len(head) < _FIXED_BYTES:
            raise _damaged("the file ends inside it")
        crc, variable_bytes, stated, variable_offset, offset = struct.unpack_from("<H4I", head, 8)
        offset = offset or _FIXED_BYTES + variable_bytes
        if not _FIXED_BYTES <= offset <= min(size, limits.LARGEST_HEADER_BYTES):
            raise _damaged("it places the samples outside the file")
        head += file.read(offset - _FIXED_BYTES)
    count, *codes = struct.unpack_from("<13h", head, 156)
    if not 0 < count <= _MOST_LEADS:
        raise _damaged(f"it claims {count} leads")
    nanovolts = struct.unpack_from("<12h", head, 206)
    rate_hz = float(int.from_bytes(head[272:274], "little") or options.rate_hz or 0)
    limits.check_rate(options.rate_hz or rate_hz)

    channels = [Channel(_LEAD_OF_CODE.get(code, "")) for code in codes[:count]]
    chosen = find_wanted(channels, options.leads) if options.leads else range(count)
    choice = choice_of(distinct_names(channels), chosen)
    steps_mv = [nanovolts[index] * 1e-6 if nanovolts[index] > 0 else 0.0 for index in chosen]
    frames = (size - offset) // (2 * count)
    warnings = _length_warnings(frames, stated, count, rate_hz)
    # Writers differ on whether it covers any padding after the variable block, and on byte order.
    ends = (_FIXED_BYTES + variable_bytes, variable_offset + variable_bytes, offset)
    checksums = {binascii.crc_hqx(head[10:end], 0xFFFF) for end in ends}
    if checksums.isdisjoint((crc, int.from_bytes(head[8:10], "big"))):
        warnings.append(
            "The header does not match its checksum. Check the patient, the start time and the "
            "sampling rate."
        )
    start = _moment(head, 138, struct.unpack_from("<3h", head, 150))
    if not start and max(struct.unpack_from("<3h", head, 138)) > 0:
        warnings.append(start_not_taken("The header's date or time is not a valid one"))
    leads = [Lead(name, bool(step)) for name, step in zip(choice.names, steps_mv, strict=True)]
    header = Header("ISHNE", rate_hz, tuple(leads), start, _patient(head), (), tuple(warnings))
    scale = np.array([each or 1.0 for each in steps_mv], np.float32)

    def read(first: int, after: int) -> Floats:
        counts = read_frames(source.path, "<i2", offset, count, first, after)[:, choice.indices]
        return np.where(counts == _LEAD_FAULT, np.nan, counts * scale)

    tracks = [Track(tuple(range(len(leads))), 0.0, rate_hz, frames, read)]
    blocks = partial(joined_blocks, tracks, len(leads), rate_hz)
    return Recording(source.name, header, blocks, choice.others, frames / rate_hz)


def _length_warnings(frames: int, stated: int, leads: int, rate_hz: float) -> list[str]:
    """Writers differ on whether the size field counts one lead's samples, all leads' or bytes."""
    if not stated or any(abs(stated / per - frames) < rate_hz for per in (1, leads, 2 * leads)):
        return []
    fault = "is cut off" if stated > frames else "is longer than its header states"
    return [f"The file {fault}. The {spelled(frames / rate_hz)} it holds were read."]


def _moment(head: bytes, offset: int, clock: Sequence[int] = (0, 0, 0)) -> datetime | None:
    day, month, year = struct.unpack_from("<3h", head, offset)
    with suppress(ValueError):
        return datetime(year, month, day, clock[0], clock[1], clock[2]) if year > 1880 else None
    return None


def _patient(head: bytes) -> PatientDetails:
    first, last, identifier = (
        tidy(decoded(field.partition(b"\0")[0]))
        for field in struct.unpack_from("40s40s20s", head, 28)
    )
    sex = {1: "M", 2: "F"}.get(struct.unpack_from("<h", head, 128)[0], "")
    born = _moment(head, 132)
    return PatientDetails(identifier, f"{first} {last}".strip(), born and born.date(), sex)
