"""The text header of a WFDB record, as WFDB's header(5) page defines it."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.dates import certain_date, possible_dates
from analysis.formats.decoding import text_of
from analysis.formats.identity import sex_of
from analysis.formats.recording import PatientDetails
from analysis.formats.wording import start_not_taken, tidy

DEFAULT_FRAME_HZ = 250.0
_NUMBER = r"[-+]?(?:\d{1,20}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eE][-+]?\d{1,3})?"
_RECORD = re.compile(
    rf"[^\s,;]{{1,1000}}?(?:/(?P<segments>\d{{1,18}}))? (?P<signals>\d{{1,18}})"
    rf"(?: (?P<rate>{_NUMBER})(?:/\S+)?(?: (?P<frames>\d{{1,18}})(?: (?P<start>.*))?)?)?"
)
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,18}))?(?::(\d{1,18}))?(?:\+(\d{1,18}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(\S*))?")
# "Sex: F" or "<sex>: F", but not "Fetal sex: F"; or MIT-BIH's "69 M 1085 1629 x1".
_SEX = re.compile(
    r"(?i:(?:^|<|[^a-z ] +|  |patient )(?:sex|gender)>?: *(\w+))|"
    r"^(?:\d{1,3}|-1|\?) ([MF])(?:$| [\d?])"
)
_TAGGED = re.compile(r"(?m)^<(\w+)>: (.*)")
_SEGMENT = re.compile(r"(\S+) (\d{1,18})")


@dataclass(frozen=True)
class Signal:
    file_name: str
    format: int
    per_frame: int
    skew_frames: int
    offset: int
    gain: float  # counts per unit; 0 means uncalibrated
    baseline: float
    unit: str
    first_value: int
    checksum: int
    name: str


@dataclass(frozen=True)
class Segment:
    name: str  # "~" for a gap
    frames: int


@dataclass(frozen=True)
class WfdbHeader:
    frame_hz: float | None
    frames: int  # 0 when not stated
    start: datetime | None
    signals: tuple[Signal, ...]
    segments: tuple[Segment, ...]
    patient: PatientDetails
    start_warning: str = ""


def looks_like_header(text: str) -> bool:
    lines, _ = _split(text)
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record or len(lines) < 2:
        return False
    if _has_segments(record, lines):
        return bool(_SEGMENT.fullmatch(lines[1]))
    file_name, *fields = lines[1].split()
    is_name = bool(re.search(r"\.[A-Za-z]\w*$|^~$", file_name))
    return is_name and bool(fields and _FORMAT.fullmatch(fields[0]))


def read_header(path: Path) -> WfdbHeader:
    limits.check_header_size(path.stat().st_size)
    lines, comments = _split(text_of(path.read_bytes()))
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record:
        raise _damaged(path, f"its record line reads “{tidy(''.join(lines[:1]))}”")
    limits.check_channel_count(int(record["signals"]))
    has_segments = _has_segments(record, lines)
    count = int(record["segments" if has_segments else "signals"])
    if count > limits.MOST_SEGMENTS:
        raise _damaged(path, f"it claims more segments than the limit, {limits.MOST_SEGMENTS:,}")
    if len(lines) - 1 < count:
        raise _damaged(path, f"it announces {count} lines after the first and has {len(lines) - 1}")
    signals, segments = [], []
    for line in lines[1 : count + 1]:
        if has_segments and (found := _SEGMENT.fullmatch(line)):
            segments.append(Segment(found[1], int(found[2])))
        elif not has_segments and (signal := _signal(line)):
            signals.append(signal)
        else:
            raise _damaged(path, f"the line “{tidy(line)}” cannot be understood")
    frame_hz = float(record["rate"].replace(",", ".")) if record["rate"] else None
    if frame_hz is not None and not 1e-9 < frame_hz < 1e12:
        raise _damaged(path, f"it gives a sampling rate of {record['rate']}")
    stated = record["start"] or ""
    start = _start(stated)
    is_unread = not start and re.search(r"[1-9]\d*[-/.]\d+[-/.]\d", stated)
    doubt = start_not_taken(f"“{tidy(stated)}” is no time and day/month/year") if is_unread else ""
    frames, patient = int(record["frames"] or 0), _patient(comments)
    return WfdbHeader(frame_hz, frames, start, tuple(signals), tuple(segments), patient, doubt)


def _has_segments(record: re.Match[str], lines: list[str]) -> bool:
    """Some writers put a folder before the name, so "data/100" may be a record called 100."""
    names_a_file = len(lines) > 1 and bool(re.match(r"\S+\.[A-Za-z]\w* ", lines[1]))
    return bool(record["segments"]) and not names_a_file


def _split(text: str) -> tuple[list[str], list[str]]:
    """The lines that specify, and the comments."""
    lines = [" ".join(line.split()) for line in text.rstrip("\0\x1a").splitlines()]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    return [line for line in lines if line and not line.startswith("#")], comments


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(
        f"{tidy(path.name)} is not a valid WFDB header: {reason}. Export the record again."
    )


def _signal(line: str) -> Signal | None:
    file_name, format_field, *rest = line.split(" ") if " " in line else (line, "")
    storage, scale = _FORMAT.fullmatch(format_field), _GAIN.fullmatch(rest[0] if rest else "0")
    if not storage or not scale:
        return None
    numbers: list[int] = []  # resolution, zero, first value, checksum, block size
    for word in rest[1:6]:
        if not re.fullmatch(r"[-+]?\d{1,12}(?:\.0*)?", word):
            break
        numbers.append(int(float(word)))
    zero = numbers[1] if len(numbers) > 1 else 0
    gain = float(scale[1].replace(",", "."))
    baseline = float(scale[2].replace(",", ".")) if scale[2] else zero
    if not math.isfinite(gain) or abs(baseline) > 1e12 or 0 < abs(gain) < 1e-12:
        return None
    return Signal(
        file_name=file_name,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew_frames=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=gain,
        baseline=baseline,
        unit=scale[3] or "mV",
        first_value=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else 0,
        name=" ".join(rest[1 + len(numbers) :]),
    )


def _start(text: str) -> datetime | None:
    """Only with a date: a time of day alone would have to be given an invented one."""
    clock = re.search(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:\.\d+)?)", text)
    dates = possible_dates(text.replace(clock[0], " ")) if clock else {}
    if clock and "dmy" in dates:
        since = timedelta(hours=int(clock[1] or 0), minutes=int(clock[2]), seconds=float(clock[3]))
        with suppress(OverflowError):
            return datetime.combine(dates["dmy"], time()) + since
    return None


def _patient(comments: list[str]) -> PatientDetails:
    """WFDB has no field for the patient. Comments give the sex, and in a stream's record more."""
    tagged = dict(_TAGGED.findall("\n".join(comments[:100])))
    sex = next(filter(None, map(_SEX.search, comments[:100])), None)
    return PatientDetails(
        tidy(tagged.get("patient_id", ""), 100),
        tidy(tagged.get("patient_name", ""), 200),
        certain_date(tagged.get("birth_date", "")),
        sex_of(sex[1] or sex[2]) if sex else "",
    )
