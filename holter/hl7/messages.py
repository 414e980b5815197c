"""Messages as plain text values: the character set and the escapes are dealt with here alone.

python-hl7 splits a message. Its escapes are not used: they log the field that they fail on, and
write hexadecimal data as code points, where senders mean bytes of the character set.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any

import hl7
from django.utils import timezone

from analysis.formats.wording import without_controls
from holter.hl7.configuration import CODECS, UTF_8

Value = list[list[str]]  # one repetition of a field: its components, each of subcomponents

NULL = '""'  # says that a value is to be deleted, where an empty field says nothing
LONGEST_READ_TEXT = 64 << 10  # of the segments that are read
_READ = {"MSH", "MSA", "ERR", "PID", "MRG", "PV1", "ORC", "OBR", "TQ1", "NTE", "DG1"}
_ESCAPES = str.maketrans(
    {"|": "\\F\\", "^": "\\S\\", "~": "\\R\\", "\\": "\\E\\", "&": "\\T\\", "\n": "\\.br\\"}
)


class Fault(Enum):
    """HL7's table 0357."""

    SEGMENT = (100, "Segment sequence error")
    MISSING = (101, "Required field missing")
    DATA_TYPE = (102, "Data type error")
    TABLE_VALUE = (103, "Table value not found")
    MESSAGE_TYPE = (200, "Unsupported message type")
    EVENT = (201, "Unsupported event code")
    VERSION = (203, "Unsupported version id")
    UNKNOWN_KEY = (204, "Unknown key identifier")
    DUPLICATE_KEY = (205, "Duplicate key identifier")
    INTERNAL = (207, "Application internal error")


class Refusal(Exception):
    """Its text goes into the answer and the log, so it quotes nothing of the message."""

    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(cause)
        self.fault = fault


@dataclass(frozen=True)
class Segment:
    name: str
    fields: Sequence[list[Value]] = ()  # the first is field 1

    def repeats(self, number: int) -> list[Value]:
        return self.fields[number - 1] if number <= len(self.fields) else []

    def value(self, number: int) -> Value:
        return next(iter(self.repeats(number)), [])

    def text(self, number: int, component: int = 1) -> str:
        return part(self.value(number), component)

    def is_null(self, number: int) -> bool:
        return self.value(number) == [[NULL]]

    def moment(self, number: int, component: int = 1) -> datetime | None:
        """A time with no offset is by the clinic's clock."""
        if not (text := self.text(number, component)):
            return None
        try:
            if re.fullmatch(r"(1[89]|2\d)(\d\d){3,6}(\.\d{1,4})?([+-](0\d|1[0-4])[0-5]\d)?", text):
                found: datetime = hl7.parse_datetime(text)
                return found if found.tzinfo else timezone.make_aware(found)
        except ValueError:
            pass
        raise Refusal(Fault.DATA_TYPE, f"{self.name}-{number} is no date: give YYYYMMDD[HHMM[SS]].")


@dataclass(frozen=True)
class Message:
    segments: Sequence[Segment]
    charset: str

    @property
    def header(self) -> Segment:
        return self.segments[0]

    def first(self, name: str) -> Segment:
        """An empty one if there is none."""
        return first_of(self.segments, name)

    def groups(self, name: str) -> Iterator[Sequence[Segment]]:
        """Each segment of that name, with those that follow it up to the next."""
        starts = [at for at, segment in enumerate(self.segments) if segment.name == name]
        for start, end in zip(starts, [*starts[1:], len(self.segments)], strict=False):
            yield self.segments[start:end]


def first_of(segments: Sequence[Segment], name: str) -> Segment:
    return next((each for each in segments if each.name == name), Segment(name))


def part(value: Value, component: int = 1, subcomponent: int = 1) -> str:
    try:
        text = value[component - 1][subcomponent - 1].strip()
    except IndexError:
        return ""
    return "" if text == NULL else text


def components(*texts: str) -> Value:
    return [[text] for text in texts]


def read_header(block: bytes) -> Segment:
    """Without knowing the character set: enough to learn it, and to address an answer."""
    line = block.lstrip(b"\xef\xbb\xbf \r\n")[:4096].replace(b"\n", b"\r").partition(b"\r")[0]
    text = line.decode(errors="replace")
    marks = re.match(r"MSH(([^\w\s])[^\w\s]{4})\2", text)
    if not marks or len(set(marks[1])) != 5:
        raise Refusal(Fault.SEGMENT, "The message does not begin with MSH and its separators.")
    return _segments([text], "utf-8")[0]


def read_message(block: bytes, default_charset: str = UTF_8) -> Message:
    charset = read_header(block).text(18).upper() or default_charset
    if charset not in CODECS:
        raise Refusal(Fault.TABLE_VALUE, f"MSH-18 must be one of: {', '.join(CODECS)}.")
    try:
        text = block.removeprefix(b"\xef\xbb\xbf").decode(CODECS[charset]).strip()
        # Some senders end segments with a line feed. Where others do not, one is part of a text.
        lines = re.split(r"\r\n?" if "\r" in text else "\n", text)
        wanted = [line for line in lines if line[:3] in _READ and line[3:4] == text[3]]
        if sum(line.startswith("MSH") for line in wanted) > 1:
            raise Refusal(Fault.SEGMENT, "Send each message in a block of its own.")
        if sum(map(len, wanted)) > LONGEST_READ_TEXT:
            limit = f"{LONGEST_READ_TEXT} characters"
            raise Refusal(Fault.DATA_TYPE, f"The segments that Holter reads hold over {limit}.")
        return Message(_segments(wanted, CODECS[charset]), charset)
    except UnicodeDecodeError:
        cause = f"The text is not {charset}. Name its character set in MSH-18."
        raise Refusal(Fault.DATA_TYPE, cause) from None


def write_segment(name: str, fields: Mapping[int, str | Value | tuple[Value, ...]]) -> str:
    """With the usual separators. A tuple holds the repetitions of a field."""
    first = 3 if name == "MSH" else 1
    written = [_written(fields.get(number, "")) for number in range(first, max(fields) + 1)]
    return "|".join(["MSH|^~\\&" if name == "MSH" else name, *written]).rstrip("|") + "\r"


def timestamp(moment: datetime | None) -> str:
    return f"{timezone.localtime(moment):%Y%m%d%H%M%S%z}" if moment else ""


def _written(field: str | Value | tuple[Value, ...]) -> str:
    if isinstance(field, str):
        return without_controls(field.replace("\r\n", "\n")).translate(_ESCAPES)
    if isinstance(field, tuple):
        return "~".join(map(_written, field))
    return "^".join("&".join(map(_written, component)) for component in field).rstrip("^")


def _segments(lines: Sequence[str], codec: str) -> list[Segment]:
    marks = dict(zip("FSRET", lines[0][3:8], strict=True))
    escape = re.escape(marks["E"])
    sequence = re.compile(
        rf"{escape}([FSRETHN]|X(?:[0-9A-Fa-f]{{2}})+|\.[a-z]{{2}}[ +\d-]*){escape}"
    )

    def meaning(found: re.Match[str]) -> str:
        code = found[1]
        if code[0] == "X":
            return bytes.fromhex(code[1:]).decode(codec, "replace").replace("\r\n", "\n")
        return marks.get(code) or {".br": "\n", ".sp": "\n", ".sk": " "}.get(code[:3], "")

    def plain(tree: Any, depth: int) -> Any:
        """python-hl7 leaves out the levels below the last separator that a field holds."""
        if depth:
            return [plain(each, depth - 1) for each in ([tree] if isinstance(tree, str) else tree)]
        return without_controls(sequence.sub(meaning, tree).replace("\r", "\n"))

    parsed = hl7.parse("\r".join(lines))
    return [Segment(str(each[0]), [plain(field, 3) for field in list(each)[1:]]) for each in parsed]
