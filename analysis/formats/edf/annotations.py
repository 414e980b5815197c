"""The time-stamped annotation lists of EDF+: when each record starts, and the diary."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats import limits
from analysis.formats.diary import DiaryBuilder
from analysis.formats.edf.header import EdfHeader
from analysis.formats.recording import DiaryEntry
from analysis.formats.wording import decoded, tidy

_ONSET = re.compile(rb"([+-]\d{1,12}(?:\.\d{0,20})?)(?:\x15[\d.]{0,30})?\x14")
# Written by sleep scorers and recorders, not by or about the patient's symptoms.
_NOT_DIARY = re.compile(r"(?i)sleep stage .{1,3}|recording (?:starts|ends)")


def read_timeline(path: Path, header: EdfHeader, records: int) -> tuple[Floats, DiaryBuilder]:
    """Each record's onset from the header's start time, NaN where unreadable; and the diary."""
    onset_s = np.full(records, np.nan)
    diary = DiaryBuilder()
    for record, channels in enumerate(_annotation_bytes(path, header, records)):
        if onset := _ONSET.match(channels[0]):
            onset_s[record] = float(onset[1])
            if len(channels) == 1 and len(channels[0]) <= onset.end() + 1:
                continue
        for entry in _entries(b"\0".join(channels)):
            diary.add(entry)
    return onset_s, diary


def _annotation_bytes(path: Path, header: EdfHeader, records: int) -> Iterator[list[bytes]]:
    width, size = header.sample_bytes, header.record_bytes
    places = [
        (signal.first * width, (signal.first + signal.per_record) * width)
        for signal in header.signals
        if signal.holds_annotations
    ]
    step = max(limits.BLOCK_SAMPLES * width // size, 1)
    with path.open("rb") as file:
        file.seek(header.size)
        for first in range(0, records if places else 0, step):
            raw = file.read(min(step, records - first) * size)
            for at in range(0, len(raw), size):
                yield [raw[at + start : at + end].rstrip(b"\0") for start, end in places]


def _entries(raw: bytes) -> Iterator[DiaryEntry]:
    for annotations in raw.split(b"\0"):
        if onset := _ONSET.match(annotations):
            for words in filter(None, annotations[onset.end() :].split(b"\x14")):
                if (text := tidy(decoded(words), 200)) and not _NOT_DIARY.fullmatch(text):
                    yield DiaryEntry(float(onset[1]), text)
