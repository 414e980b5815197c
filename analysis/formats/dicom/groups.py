"""The multiplex groups of a DICOM waveform: channels that share a rate and a start."""

import re
import struct
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, kind_of, millivolts_per
from analysis.formats.tracks import read_frames

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
# The leads of CID 3001, in the MDC scheme and in the SCP-ECG scheme before it, share numbers.
_LEAD_CODE = re.compile(r"(?:2:|5\.6\.3-9-)([01]?\d?\d)")
_SIX = range(1, 7)
_LEAD_OF_CODE = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 65: "-aVR"}
_LEAD_OF_CODE |= {16: "X", 17: "Y", 18: "Z", 66: "V8", 67: "V9", 91: "MCL", 126: "ML", 121: "CM7"}
_LEAD_OF_CODE |= {131: "ES", 132: "AS", 133: "AI", 9: "V7"} | {2 + n: f"V{n}" for n in _SIX}
_LEAD_OF_CODE |= {8 + n: f"V{n}R" for n in range(2, 8)} | {91 + n: f"MCL{n}" for n in _SIX}
_LEAD_OF_CODE |= dict(zip([106, 107, 108, 109, 20, 110], (f"CM{n}" for n in _SIX), strict=True))
_LEAD_OF_CODE |= dict(zip([99, 100, 101, 102, 19, 103], (f"CC{n}" for n in _SIX), strict=True))


@dataclass(frozen=True)
class Definition:
    channel: Channel
    step: float  # units per count; 0 if unknown
    baseline: float
    status: frozenset[str]

    @property
    def is_calibrated(self) -> bool:
        in_volts = bool(self.step and millivolts_per(self.channel.unit))
        return in_volts and "UNCALIBRATED" not in self.status


@dataclass(frozen=True, eq=False)
class Group:
    definitions: list[Definition]
    rate_hz: float
    stated_frames: int
    sample_type: np.dtype[Any]
    padding: int | None
    offset: int  # of the samples in the file
    size: int
    start_s: float
    is_derived: bool

    @property
    def frames(self) -> int:
        held = self.size // self.sample_type.itemsize // len(self.definitions)
        return min(self.stated_frames, held)

    @property
    def duration_s(self) -> float:
        return self.frames / self.rate_hz

    @property
    def has_ecg(self) -> bool:
        return any(kind_of(each.channel) is Kind.ECG for each in self.definitions)

    def millivolts(self, path: Path, columns: list[int], first: int, after: int) -> Floats:
        count, chosen = len(self.definitions), [self.definitions[at] for at in columns]
        per_unit = np.array([millivolts_per(each.channel.unit) or 1.0 for each in chosen])
        scale = per_unit * [each.step or 1.0 for each in chosen]
        level = per_unit * [each.baseline for each in chosen]
        step = limits.BLOCK_SAMPLES // count
        read = partial(read_frames, path, self.sample_type, self.offset, count)
        parts = [read(at, min(at + step, after))[:, columns] for at in range(first, after, step)]
        counts = np.concatenate(parts)
        return np.where(counts == self.padding, np.nan, counts * scale + level)


def group_of(item: pydicom.Dataset, order: str) -> Group:
    count = int(item.NumberOfWaveformChannels)
    limits.check_channel_count(count)
    if item.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise InputError("The DICOM file's samples are not 8, 16 or 32-bit integers, as ECG's are.")
    sample_type = np.dtype(order + _SAMPLE_TYPES[item.WaveformSampleInterpretation])
    rate_hz = float(item.SamplingFrequency)
    start_ms = float(item.get("MultiplexGroupTimeOffset") or 0)
    definitions = [_definition(each, rate_hz) for each in item.ChannelDefinitionSequence]
    numbers = [rate_hz, start_ms, *(n for each in definitions for n in (each.step, each.baseline))]
    agree = count == len(definitions) > 0 and item.WaveformBitsAllocated == 8 * sample_type.itemsize
    if not (agree and rate_hz > 1e-9 and np.all(np.abs(numbers) < 1e12)):
        raise ValueError("the group's attributes disagree")
    padding = item.get("WaveformPaddingValue")
    offset, size = struct.unpack("<2Q", item.WaveformData)
    return Group(
        definitions=definitions,
        rate_hz=rate_hz,
        stated_frames=int(item.NumberOfWaveformSamples),
        sample_type=sample_type,
        padding=int(np.frombuffer(padding, sample_type, 1)[0]) if padding else None,
        offset=offset,
        size=size,
        start_s=start_ms / 1000,
        is_derived=item.get("WaveformOriginality") == "DERIVED",
    )


def _definition(item: pydicom.Dataset, rate_hz: float) -> Definition:
    source = (item.get("ChannelSourceSequence") or [{}])[0]
    unit = (item.get("ChannelSensitivityUnitsSequence") or [{}])[0]
    code = _LEAD_CODE.fullmatch(str(source.get("CodeValue") or ""))
    meaning, label = str(source.get("CodeMeaning") or ""), str(item.get("ChannelLabel") or "")
    name = re.sub(r"\s*\((?:Einthoven|Goldberger|Wilson)\)|, augmented voltage.*", "", meaning)
    if code and kind_of(Channel(name)) is not Kind.ECG:
        name = _LEAD_OF_CODE.get(int(code[1])) or label or name
    channel = Channel(name or label, str(unit.get("CodeValue") or ""), rate_hz, is_ecg=bool(code))
    step = float(item.get("ChannelSensitivity") or 0)
    step *= float(item.get("ChannelSensitivityCorrectionFactor") or 1)
    status = item.get("ChannelStatus") or ()
    words = frozenset(
        str(each).upper() for each in ([status] if isinstance(status, str) else status)
    )
    return Definition(channel, step, float(item.get("ChannelBaseline") or 0), words)
