"""Lines of JSON, as chest straps' apps log them, turned into a table.

Each line is one sample or a packet of them. Its numbers, at any depth, become columns; a list in
it becomes rows. Lines of other sensors or devices are told apart by their keys and their type.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import SAYS_ECG, SAYS_OTHER_SENSOR, Channel, Kind, kind_of
from analysis.formats.dates import is_stamp
from analysis.formats.format_table import EXPORT
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Block, Recording
from analysis.formats.source import Source
from analysis.formats.text.layout import is_comment
from analysis.formats.text.lines import decoded_pieces, in_pieces
from analysis.formats.text.numbers import is_number
from analysis.formats.text.record import text_table
from analysis.formats.text.table import open_table
from analysis.formats.wording import folded, listed, tidy

_JUDGED_PIECES = 6
_DEEPEST = 6
_MOST_NAMED = 16
_MOST_OF_A_PACKET = 4  # values that each of its samples gets a copy of
_NAMES_STREAM = re.compile(
    r"(?i)(?:^|\.)(?:\w*type|kind|sensor|stream|source|signal|metric|lead|channel|device\w*)$"
)
_SAYS_TIME = re.compile(r"(?i)time|stamp|date|epoch|(?<![a-z])ts?(?![a-z])")
Stream = tuple[tuple[str, ...], tuple[str, ...]]  # the names that its lines carry, and its lists


@dataclass
class _Line:
    """By their paths, such as "data.voltage"."""

    scalars: dict[str, Any] = field(default_factory=dict)
    lists: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, path: str, value: Any, depth: int = 0) -> None:
        limits.check_channel_count(len(self.lists))
        if depth > _DEEPEST or len(self.scalars) > limits.MOST_CHANNELS:
            return
        if isinstance(value, dict):
            for key, inner in value.items():
                self.add(f"{path}.{key}".lstrip("."), inner, depth + 1)
        elif not isinstance(value, list):
            self.scalars[path] = value
        elif value and all(isinstance(each, dict) for each in value):
            for key in value[0]:
                self.add(f"{path}.{key}", [each.get(key) for each in value], depth + 1)
        elif value and all(isinstance(each, list) for each in value):
            is_by_lead = len(value) < len(value[0])
            columns = value if is_by_lead else zip(*value, strict=False)
            for number, column in enumerate(columns, 1):
                self.add(f"{path} {number}", list(column), depth + 1)
        elif value:
            self.lists[path] = value

    @cached_property
    def rows(self) -> int:
        return max(map(len, self.lists.values()), default=1)

    @cached_property
    def stream(self) -> Stream:
        names = [
            v for k, v in self.scalars.items() if isinstance(v, str) and _NAMES_STREAM.search(k)
        ]
        lists = [key for key, values in self.lists.items() if len(values) == self.rows]
        if not lists:
            lists = [key for key in self.scalars if SAYS_ECG.search(key)]
        return tuple(map(folded, names)), tuple(sorted(lists))


def open_lines(source: Source, options: ReadOptions, format_name: str = "JSON lines") -> Recording:
    head = [
        line for lines, _ in islice(_parsed(source.path), _JUDGED_PIECES) for line in lines if line
    ]
    streams = Counter[Stream]()
    for line in head:
        streams[line.stream] += line.rows
    if not streams:
        raise InputError(f"The file's lines are not valid JSON objects. {EXPORT}")
    stream = _chosen(streams, options)
    own = [line for line in head if line.stream == stream]
    keys = _column_keys(own)
    if not keys:
        raise InputError(f"The file's JSON lines hold no samples. {EXPORT}")
    notes = [
        line
        for line in head[:20]
        if streams[line.stream] == 1 or line.scalars.keys().isdisjoint(keys)
    ]
    above = [
        f"{_label(key)}: {tidy(str(value))}"
        for line in [own[0], *notes]
        for key, value in line.scalars.items()
        if key not in keys or line is not own[0]
    ]
    titles = [_title(key, keys) for key in keys]
    left_out = Counter[str]()

    def rows(line: _Line | None) -> Iterable[str]:
        if not line:
            left_out["lines that are not valid JSON"] += 1
        elif line.stream == stream:
            return _rows(line, keys)
        elif _may_be_ecg(line.stream, stream) and len(left_out) < _MOST_NAMED:
            left_out[f"lines of {_stream_name(line.stream)}"] += 1
        return ()

    def pieces() -> Iterator[tuple[str, float]]:
        left_out.clear()
        above = ["\t".join(titles)]
        for lines, share in _parsed(source.path):
            yield from in_pieces(chain(above, *map(rows, lines)), share)
            above = []

    streams_by_name = {folded(_stream_name(each)) for each in streams}
    leads = tuple(n for n in options.leads or () if folded(n) not in streams_by_name)
    table = text_table(format_name, pieces, [*above, *stream[1]])
    recording = open_table(source.name, table, replace(options, leads=leads or None))

    def blocks() -> Iterator[Block]:
        block = None
        for block in recording.blocks():
            yield block
        if block and left_out:
            warning = f"Left out: {listed([f'{n:,} {what}' for what, n in left_out.items()])}."
            yield Block(0, block.samples[:0], 1.0, (warning,))

    others = [_stream_name(each) for each in streams if each != stream and each[1]]
    return replace(recording, blocks=blocks).noting(unused=others)


def _parsed(path: Path) -> Iterator[tuple[list[_Line | None], float]]:
    for text, share in decoded_pieces(path):
        lines = (line for line in text.split("\n") if line.strip() and not is_comment(line[:40]))
        yield [_parsed_line(line) for line in lines], share


def _parsed_line(text: str) -> _Line | None:
    with suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(text.rstrip(", ")), dict):
            line = _Line()
            line.add("", value)
            return line
    return None


def _says_ecg(stream: Stream) -> bool:
    return any(SAYS_ECG.search(word) for words in stream for word in words)


def _may_be_ecg(other: Stream, chosen: Stream) -> bool:
    return bool(other[1]) and (_says_ecg(other) or other[1] == chosen[1])


def _stream_name(stream: Stream) -> str:
    return tidy(" ".join(stream[0] or stream[1]), 40)


def _chosen(streams: Counter[Stream], options: ReadOptions) -> Stream:
    wanted = set(map(folded, options.leads or ()))
    stream = max(
        streams,
        key=lambda s: (
            folded(_stream_name(s)) in wanted,
            _says_ecg(s) and streams[s] > 1,
            streams[s],
        ),
    )
    names = stream[0]
    if not (wanted or _says_ecg(stream)) and any(map(SAYS_OTHER_SENSOR.match, names)):
        raise InputError(
            f"The file holds {listed(names)}, and no ECG waveform. Supply the file with the ECG."
        )
    return stream


def _column_keys(lines: list[_Line]) -> list[str]:
    """Lists of samples, and the numbers and times that vary from line to line."""
    first, varying = lines[0], list[str]()
    for key in dict.fromkeys(key for line in lines[:200] for key in line.scalars):
        limits.check_channel_count(len(varying))
        values = {line.scalars.get(key) for line in lines} - {None}
        example = _cell(next(iter(values), None))
        is_lead = kind_of(Channel(_title(key))) is Kind.ECG  # which no value of a whole packet is
        is_wanted = not first.lists if is_lead else len(values) > 1
        if is_wanted and (is_stamp(example) or is_number(example)):
            varying.append(key)
    if first.lists:  # of a packet's own values, only its times and its number can serve
        varying = sorted(varying, key=lambda key: not _SAYS_TIME.search(key))[:_MOST_OF_A_PACKET]
    return [key for key, values in first.lists.items() if len(values) == first.rows] + varying


def _title(key: str, keys: list[str] | None = None) -> str:
    """The last part of the path, unless more is needed to show that it is ECG, or which it is."""
    last = key.rpartition(".")[2]
    is_shared = sum(each.rpartition(".")[2] == last for each in keys or ()) > 1
    is_of_ecg = keys and SAYS_ECG.search(key) and kind_of(Channel(last)) is Kind.UNKNOWN
    return tidy(key.replace(".", " ") if is_shared or is_of_ecg else last, 60)


def _label(key: str) -> str:
    """A name keeps its owner, as in "device name"."""
    parts = key.split(".")
    return tidy(" ".join(parts[-2:]) if parts[-1].casefold() in ("name", "id") else parts[-1], 40)


def _rows(line: _Line, keys: list[str]) -> Iterator[str]:
    columns = [
        map(_cell, line.lists[key])
        if key in line.lists
        else repeat(_cell(line.scalars.get(key)), line.rows)
        for key in keys
    ]
    return map("\t".join, zip(*columns, strict=False))


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return repr(value)[:40]
    return tidy(value, 40) or "nan" if isinstance(value, str) else "nan"
