"""The header of an EDF, EDF+ or BDF file (Kemp and Olivan 2003).

The edfio package is not used here: it joins the parts of an EDF+D file, hiding the gaps, does not
expose the time-keeping channel that would restore them, and loads a BDF file whole.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path

from analysis.formats import limits
from analysis.formats.dates import certain_date, either_day
from analysis.formats.identity import sex_of
from analysis.formats.recording import PatientDetails
from analysis.formats.wording import damaged_header, decoded, start_not_taken, tidy

_BDF_MAGIC = b"\xffBIOSEMI"
_HIDDEN_DAY = date(1985, 1, 1)  # the standard's mark of a date that was removed
_SIGNAL_FIELD_BYTES = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32]
_damaged = partial(damaged_header, "EDF")


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    unit: str
    step: float | None  # units per count; None if the header's ranges are unusable
    zero: float  # the value of count 0
    first: int  # its place among the samples of a record
    per_record: int

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    variant: str  # "EDF", "EDF+C", "BDF+D" and so on
    sample_bytes: int
    stated_records: int  # -1 while still recording
    record_s: float
    start: datetime | None
    patient: PatientDetails
    signals: tuple[Signal, ...]
    start_warning: str = ""

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.per_record for signal in self.signals)


def looks_like_edf(head: bytes) -> bool:
    versioned = head[:1] == b"0" and not head[1:8].strip(b" \0")
    is_one_line = not re.search(rb"[\r\n]", head[:256])
    has_start = bool(re.fullmatch(rb"(?:\d\d\.\d\d\.\d\d){2}", head[168:184]))
    has_size = _number(head[184:192]) == 256 * (_number(head[252:256]) + 1)  # any version will do
    is_edf = (versioned and (is_one_line or has_start)) or (has_size and is_one_line)
    return is_edf or head.startswith(_BDF_MAGIC)


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256)
        count = _number(fixed[252:256])
        if len(fixed) < 256 or not count >= 0 or not count.is_integer():
            raise _damaged("the number of signals is unreadable")
        limits.check_channel_count(int(count))
        table = file.read(256 * int(count))
    if len(table) < 256 * count:
        raise _damaged("the file ends inside it")
    stated_size = _number(fixed[184:192])
    if stated_size % 256 == 0 and stated_size not in (0, len(table) + 256):
        raise _damaged("its size disagrees with its number of signals")
    record_s, records = _number(fixed[244:252]), _number(fixed[236:244])
    if not (record_s == 0 or 1e-6 <= record_s <= 1e7):
        raise _damaged("the duration of a data record is unreadable")
    family = "BDF" if fixed.startswith(_BDF_MAGIC) else "EDF"
    plus = re.match(rb"[EB]DF(\+[CD])", fixed[192:236])
    start, doubt = _start(_text(fixed[168:176]), _text(fixed[176:184]), _text(fixed[88:168]))
    header = EdfHeader(
        variant=family + (plus[1].decode() if plus else ""),
        sample_bytes=3 if family == "BDF" else 2,
        stated_records=int(records) if records >= 0 else -1,
        record_s=record_s,
        start=start,
        start_warning=doubt,
        patient=_patient(_text(fixed[8:88]), is_plus=bool(plus)),
        signals=_signals(table, int(count)),
    )
    limits.check_frame(header.record_bytes // header.sample_bytes)
    return header


def _text(raw: bytes) -> str:
    return tidy(decoded(raw))


def _number(raw: bytes) -> float:
    """NaN if it is none."""
    with suppress(ValueError):
        value = float(raw.replace(b",", b".").strip(b" \0"))
        return value if math.isfinite(value) else math.nan
    return math.nan


def _signals(table: bytes, count: int) -> tuple[Signal, ...]:
    columns, at = [], 0
    for size in _SIGNAL_FIELD_BYTES:
        columns.append([table[at + n * size : at + (n + 1) * size] for n in range(count)])
        at += size * count
    signals, first = [], 0
    for label, transducer, unit, *ranges, _, samples, _ in zip(*columns, strict=True):
        low, high, low_count, high_count = map(_number, ranges)
        per_record = _number(samples)
        if not per_record >= 0 or not per_record.is_integer():
            raise _damaged(f"the number of samples of “{_text(label)}” is unreadable")
        step = (high - low) / (high_count - low_count) if high_count != low_count else 0.0
        usable = 1e-20 < abs(step) < 1e9 and abs(low - low_count * step) < 1e15
        words = _text(label), _text(transducer), _text(unit)
        zero = low - low_count * step if usable else 0.0
        signals.append(Signal(*words, step if usable else None, zero, first, int(per_record)))
        first += int(per_record)
    return tuple(signals)


def _long_date(text: str) -> date | None:
    return certain_date(text) if re.fullmatch(r"\d\d?-[A-Za-z]{3}-\d{4}", text) else None


def _start(day_field: str, time_field: str, recording: str) -> tuple[datetime | None, str]:
    """With a warning where the header leaves doubt. EDF+ repeats the date, with its century."""
    words = recording.split()
    repeated = words[1] if words[:1] == ["Startdate"] and len(words) > 1 else ""
    long_day, short_day = _long_date(repeated), None
    with suppress(ValueError):
        day_number, month, year = map(int, re.findall(r"[0-9]+", day_field))
        short_day = date(year + (1900 if year >= 85 else 2000), month, day_number)
    if repeated.upper() == "X" and short_day and (short_day.month, short_day.day) != (1, 1):
        cause = f"The header marks the date as unknown, but also gives {either_day([short_day])}"
        return None, start_not_taken(cause)
    if repeated.upper() == "X" or (not long_day and short_day == _HIDDEN_DAY):
        return None, ""
    with suppress(ValueError):
        hour, minute, second = map(int, re.findall(r"[0-9]+", time_field))
        if day := long_day or short_day:
            other = day if short_day in (None, _HIDDEN_DAY) else short_day
            differ = f"{day:%d%m%y}" != f"{other:%d%m%y}"
            doubt = f"The header gives two dates, {repeated} and {day_field}. The first was taken."
            return datetime(day.year, day.month, day.day, hour, minute, second), doubt * differ
    if not re.search("[1-9]", day_field + time_field):
        return None, ""
    return None, start_not_taken(f"“{day_field} {time_field}” is no date and time")


def _patient(field: str, is_plus: bool) -> PatientDetails:
    """EDF+ has code, sex, birth date and name, with X for unknown. Plain EDF has free text."""
    words = ["" if word == "X" else word.replace("_", " ") for word in field.split()]
    if len(words) >= 3 + (not is_plus):
        identifier, sex, born, name, *_ = [*words, ""]
        birth_date = certain_date(born) if re.search(r"\d{4}", born) else None
        is_date = not born or bool(_long_date(born)) or (is_plus and born[:1].isdigit())
        if is_date and (sex_of(sex) or not sex or (is_plus and len(sex) == 1)):
            return PatientDetails(identifier, name, birth_date, sex_of(sex))
    if len(words) == 1 and any(character.isdigit() for character in field):
        return PatientDetails(identifier=field)
    return PatientDetails(name=" ".join(filter(None, words)))
