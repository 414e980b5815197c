"""A Unisens folder as a Recording. A value is (count − baseline) × lsbValue."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats import channels, limits
from analysis.formats.channels import Channel, Choice, Kind, choose_leads, kind_of, millivolts_per
from analysis.formats.diary import DiaryBuilder
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import DiaryEntry, Header, Lead, Recording
from analysis.formats.source import Source
from analysis.formats.text.fields import Field, label_of
from analysis.formats.text.layout import Column, Holds, Layout, Splitter
from analysis.formats.text.lines import decoded_pieces
from analysis.formats.text.numbers import Style
from analysis.formats.text.patient import patient_in
from analysis.formats.text.rows import parse_rows
from analysis.formats.tracks import Track, joined_blocks, read_frames
from analysis.formats.unisens.header import Entry, UnisensHeader, damaged, read_header
from analysis.formats.wording import start_not_taken, tidy

_SAMPLE_TYPES = {"double": "f8", "float": "f4", "int8": "i1", "int16": "i2", "int32": "i4"}
_SAMPLE_TYPES |= {"uint8": "u1", "uint16": "u2", "uint32": "u4"}
_SAYS_MARKER = re.compile(r"(?i)mark|diary|symptom|button|event|annot")
Place = tuple[Entry, int]  # a channel's entry, and its column there


def open_unisens(source: Source, options: ReadOptions) -> Recording:
    header = read_header(source.path)
    entries = [each for each in header.entries if each.kind == "signalEntry"]
    places = [(entry, at) for entry in entries for at in range(len(entry.channels) or 1)]
    limits.check_channel_count(len(places))
    found = list(_channels(places))
    choice = _choose(places, found, options.leads or ())
    chosen = [places[at] for at in choice.indices]
    rate_hz = max(entry.number("sampleRate", 0) for entry, _ in chosen)
    limits.check_rate(rate_hz if rate_hz <= 0 else options.rate_hz or rate_hz)
    warnings = list(choice.warnings)
    used = [entry for entry in entries if any(entry is own for own, _ in chosen)]
    tracks = [_track(source, entry, chosen, warnings) for entry in used]
    leads = [
        Lead(name, millivolts_per(found[at].unit) is not None)
        for name, at in zip(choice.names, choice.indices, strict=True)
    ]
    diary, stated = _diary(source, header), header.attributes.get("timestampStart", "")
    start = None
    try:
        start = datetime.fromisoformat(stated.strip()) if stated else None
    except ValueError:
        warnings.append(start_not_taken(f"“{tidy(stated)}” is not understood as a date"))
    fields = [Field(label_of(key), key, tidy(value), "") for key, value in header.custom.items()]
    read = Header("Unisens", rate_hz, tuple(leads), start, patient_in(fields), tuple(diary.entries))
    blocks, end_s = (
        partial(joined_blocks, tracks, len(leads), rate_hz),
        max(t.end_s for t in tracks),
    )
    return Recording(source.name, read, blocks, choice.others, end_s).noting(
        warnings + diary.warnings
    )


def _channels(places: Sequence[Place]) -> Iterator[Channel]:
    """A name that two entries share gets its entry's in front."""
    names = [entry.channels[at] if entry.channels else "" for entry, at in places]
    for (entry, _), name in zip(places, names, strict=True):
        stem, content = PurePath(entry.file_name).stem, entry.attributes.get("contentClass", "")
        unit, rate_hz = entry.attributes.get("unit", ""), entry.number("sampleRate", 0)
        if names.count(name) > 1 or not name:
            name = f"{stem} {name}".strip()
        is_ecg = kind_of(Channel(content or stem, unit)) is Kind.ECG
        yield Channel(name, unit, rate_hz, is_ecg=is_ecg)


def _choose(places: Sequence[Place], found: Sequence[Channel], wanted: Sequence[str]) -> Choice:
    """The first entry that holds ECG. Another is chosen by its file's name, or its channels'."""
    names, of_file = channels.distinct_names(found), defaultdict(list)
    for name, (entry, _) in zip(names, places, strict=True):
        for key in {entry.file_name, PurePath(entry.file_name).stem}:
            of_file[key.casefold()].append(name)
    of_file.update({name.casefold(): [name] for name in names})
    asked = [name for word in wanted for name in of_file.get(word.strip().casefold(), [word])]
    choice = choose_leads(found, asked)
    own = [at for at in choice.indices if asked or places[at][0] is places[choice.indices[0]][0]]
    kept = replace(channels.choice_of(names, own), warnings=choice.warnings)
    return channels.with_left_out(kept, [names[at] for at in choice.indices if at not in own])


def _track(source: Source, entry: Entry, chosen: Sequence[Place], warnings: list[str]) -> Track:
    name = tidy(entry.file_name)
    if not (path := source.find(entry.file_name)):
        message = f"The header needs {name}, which is missing. Supply the whole Unisens folder."
        raise NeedsAnswer(message, Missing.FILE, [name])
    if (rate_hz := entry.number("sampleRate", 0)) <= 0:
        raise damaged(f"it gives no sampling rate for {name}")
    count = len(entry.channels) or 1
    storage = entry.attributes.get("fileFormat") or path.suffix[1:].casefold()
    if storage == "csv":
        path, sample_type = _csv_as_binary(source, entry, path, count), np.dtype("f8")
    elif storage == "xml":
        raise InputError(f"{name} holds its samples as XML. Export it in binary form, or as CSV.")
    else:
        sample_type = _sample_type(entry)
    frames, spare = divmod(path.stat().st_size, count * sample_type.itemsize)
    if not frames:
        raise InputError(f"{name} is empty. Copy or export the recording again.")
    if spare:
        warnings.append(f"{name} is cut off in the middle of a sample.")
    columns = {lead: at for lead, (own, at) in enumerate(chosen) if own is entry}
    baseline = entry.number("baseline", 0)
    scale = entry.number("lsbValue", 1) or 1.0
    scale *= millivolts_per(entry.attributes.get("unit", "")) or 1.0

    def read(first: int, after: int) -> Floats:
        own = read_frames(path, sample_type, 0, count, first, after)[:, list(columns.values())]
        with np.errstate(all="ignore"):
            return np.asarray((own.astype(float) - baseline) * scale)

    return Track(tuple(columns), 0.0, rate_hz, frames, read)


def _sample_type(entry: Entry) -> np.dtype[Any]:
    stated = entry.attributes.get("dataType", "").casefold()
    if stated not in _SAMPLE_TYPES:
        raise damaged(f"{tidy(entry.file_name)} has the data type “{tidy(stated)}”")
    is_big = entry.attributes.get("endianess", "").casefold() == "big"  # spelt so by the format
    return np.dtype("<>"[is_big] + _SAMPLE_TYPES[stated])


def _csv_as_binary(source: Source, entry: Entry, path: Path, count: int) -> Path:
    style = Style("," if entry.attributes.get("decimalSeparator") == "," else ".")
    layout = Layout(_splitter(entry), (Column(Holds.NUMBERS, style),) * count, ())
    copy = source.new_folder() / "samples"
    with copy.open("wb") as file:
        for text, _ in decoded_pieces(path):
            file.write(parse_rows(text, layout, range(count)).numbers(range(count)).tobytes())
    return copy


def _splitter(entry: Entry) -> Splitter:
    separator = entry.attributes.get("separator", "").replace("\\t", "\t")[:1]
    return Splitter(separator if separator and separator in ",\t| " else ";")


def _diary(source: Source, header: UnisensHeader) -> DiaryBuilder:
    """From the entries of markers. Those of beats and artefacts are a program's."""
    markers = {  # by file, so that each is read once, however many entries name it
        source.find(entry.file_name): entry
        for entry in header.entries
        if entry.kind == "eventEntry"
        and _SAYS_MARKER.search(f"{entry.attributes.get('contentClass', '')} {entry.file_name}")
    }
    diary = DiaryBuilder()
    for path, entry in markers.items():
        for event in _events(entry, path) if path else ():
            diary.add(event)
    return diary


def _events(entry: Entry, path: Path) -> Iterator[DiaryEntry]:
    """Each row has a sample number, a type and a comment."""
    rate_hz, splitter = entry.number("sampleRate", 0), _splitter(entry)
    for text, _ in decoded_pieces(path) if rate_hz > 1e-6 else ():
        for line in text.splitlines():
            with suppress(ValueError):
                sample, *words = splitter.cells(line)
                comment = next((word for word in reversed(words) if word.strip()), "Marker")
                yield DiaryEntry(int(sample[:18]) / rate_hz, tidy(comment, 200))
