"""The patient's diary: from a recording's annotations, or from lines such as `09:35 Dizzy`."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.dates import moment_in
from analysis.formats.decoding import text_of
from analysis.formats.recording import DiaryEntry, Header
from analysis.formats.wording import listed, tidy

LARGEST_BYTES = 1 << 20
MOST_LINES = 1000
LONGEST_TEXT = 500
NO_WORDS = "Symptom not named"

_MINUTE_S = 60  # a diary is written to the minute, so 09:35 is in a recording begun at 09:35:20
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = re.compile(
    r"(?i)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* )?"
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/](?:\d\d){1,2}|\d\d?\.\d\d?\.(?:\d\d){1,2}"
    rf"|(?:\d\d?\.?[ -]{_MONTH}|{_MONTH} \d\d?)(?:,?[ -]\d{{4}})?)(?:T|[ ,;]+|:?$)"
)
_TIME = re.compile(
    r"(?i)(?P<hour>[01]?\d|2[0-3])"
    r"(?:[:.h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?)?|(?= ?[ap]\.?m\b))"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?(?![:.]?\d|\. ?\d\d?:)"
)
_OFFSET = re.compile(r"Z\b|[+-](?:0\d|1[0-4]):?(?:00|30|45)\b")
_ELAPSED = re.compile(r"\+(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(?![:.]?\d)")
_TITLE = r"(?:date|time|clock|when|symptom|event|activity|note|comment|text|description|diary)s?"
_TITLES = re.compile(rf"(?i)(?:\W*{_TITLE})+\W*")


@dataclass(frozen=True)
class DiaryLine:
    """It has a `clock`, or a `time_s` from the start, or neither if its time cannot be read."""

    text: str
    clock: str = ""  # a time in ISO 8601, after a space and its date as written, if it has one
    time_s: float | None = None


@dataclass(frozen=True)
class PlacedDiary:
    entries: dict[int, DiaryEntry]  # by the keys of the lines
    unplaced: dict[int, str]  # each line that cannot be set beside the signal
    warnings: tuple[str, ...]


def is_diary(name: str) -> bool:
    return name.casefold() in ("diary.txt", "diary.csv")


def read_diary(path: Path) -> list[DiaryLine]:
    with path.open("rb") as file:
        return diary_in_file(file.read(LARGEST_BYTES + 1), path.name)


def diary_in_file(content: bytes, name: str) -> list[DiaryLine]:
    if len(content) > LARGEST_BYTES:
        raise InputError(f"The diary is over {LARGEST_BYTES >> 20} MB, which is the limit.")
    text = text_of(content).lstrip("\ufeff").rstrip("\0\x1a")
    if re.search(r"[\0-\x08]", text):
        raise InputError("The diary is not plain text. Save it as text or as CSV.")
    is_table = name.casefold().endswith(".csv")
    return _diary_of(_rows_as_lines(text) if is_table else text.splitlines())


def diary_in_text(text: str) -> list[DiaryLine]:
    return _diary_of(text.splitlines())


def place_diary(
    lines: Mapping[int, DiaryLine], start: datetime | None, duration_s: float | None
) -> PlacedDiary:
    """A time that the recording holds twice is the first that keeps the lines in their order."""
    entries, unplaced, repeated, previous_s = {}, {}, [], 0.0
    for key, line in lines.items():
        if line.time_s is not None:
            entries[key] = DiaryEntry(line.time_s, line.text)
        elif line.clock and start and (times_s := _times_s(line.clock, start, duration_s)):
            previous_s = next((each for each in times_s if each >= previous_s), times_s[0])
            entries[key] = DiaryEntry(previous_s, line.text)
            repeated += [line.clock] * (len(times_s) > 1)
        else:
            unplaced[key] = f"{line.clock} {line.text}".strip()
    warnings = [
        f"The diary entry “{words}” is not matched to the rhythm, since "
        + ("the start is unknown." if lines[key].clock and not start else "it has no time.")
        for key, words in unplaced.items()
    ]
    if repeated:
        warnings.append(
            f"The recording holds these times of the diary more than once: {listed(repeated, 8)}. "
            "They were placed by the order of the entries. Check their dates."
        )
    return PlacedDiary(entries, unplaced, tuple(warnings))


def with_diary(header: Header, lines: Sequence[DiaryLine], duration_s: float | None) -> Header:
    placed = place_diary(dict(enumerate(lines)), header.start, duration_s)
    diary = sorted([*header.diary, *placed.entries.values()], key=lambda entry: entry.time_s)
    return replace(header, diary=tuple(diary), warnings=(*header.warnings, *placed.warnings))


def _rows_as_lines(text: str) -> list[str]:
    """Each row with its date and time first, in whichever columns they were."""
    text = re.sub(r"(?i)\Asep=.\s*", "", text)  # Excel's hint
    delimiter = max("\t;,", key=lambda mark: sum(mark in row for row in text.splitlines()[:20]))
    try:
        rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=True))
    except csv.Error:  # a stray quotation mark, which must not swallow the lines after it
        rows = [line.split(delimiter) for line in text.splitlines()]
    stripped = ([cell.strip() for cell in row if cell.strip()] for row in rows)
    return [", ".join(sorted(cells, key=_column_order)) for cells in stripped]


def _column_order(cell: str) -> int:
    return 0 if _DATE.match(cell) else 1 if _TIME.match(cell) or _ELAPSED.match(cell) else 2


def _diary_of(raw_lines: Iterable[str]) -> list[DiaryLine]:
    """A date on a line of its own is that of the lines after it, until their times go back."""
    lines: list[DiaryLine] = []
    heading, latest = "", ""
    for number, raw in enumerate(raw_lines, 1):
        written = tidy(raw, 2 * LONGEST_TEXT).lstrip("-*•– ")
        if not written.strip(",; ") or (not lines and _TITLES.fullmatch(written)):
            continue
        dated = _DATE.match(written)
        day, rest = (dated[1], written[dated.end() :]) if dated else ("", written)
        if dated and not rest:
            heading, latest = day, ""
            continue
        if elapsed := _ELAPSED.match(written):
            hours, minutes, seconds = (int(part or 0) for part in elapsed.groups())
            time_s = float(hours * 3600 + minutes * 60 + seconds)
            line = DiaryLine(_words(written[elapsed.end() :]), time_s=time_s)
        elif timed := _TIME.match(rest):
            of_day, rest = _time_of_day(timed), rest[timed.end() :]
            heading, latest = "" if day or of_day < latest else heading, of_day
            # In 09:35-10:00 the second time ends a span, and is no offset.
            is_iso = dated and (dated[0].endswith("T") or timed["second"] or rest[:1] != "-")
            if is_iso and (z := _OFFSET.match(rest)):
                of_day, rest = of_day + z[0], rest[z.end() :]
            line = DiaryLine(_words(rest), f"{day or heading} {of_day}".strip())
        else:
            line = DiaryLine(written)
        if len(line.text) > LONGEST_TEXT:
            raise InputError(f"Line {number} of the diary is over {LONGEST_TEXT} characters long.")
        lines.append(line)
        if len(lines) > MOST_LINES:
            raise InputError(f"The diary has over {MOST_LINES:,} entries, which is the limit.")
    return lines


def _time_of_day(found: re.Match[str]) -> str:
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].casefold() == "p")
    return f"{hour:02}:{found['minute'] or '00'}" + f":{found['second']}" * bool(found["second"])


def _words(after_time: str) -> str:
    spelled = re.sub(r"^ ?[-–] ?(?=\d\d?:\d\d)", "until ", after_time)
    return spelled.lstrip(" ,;:|-–—") or NO_WORDS


def _times_s(clock: str, start: datetime, duration_s: float | None) -> list[float]:
    """Every moment of the recording that `clock` can mean, or else the nearest outside it."""
    day_text, _, time_text = clock.rpartition(" ")
    of_day = time.fromisoformat(time_text)
    length_s = 86400 - _MINUTE_S if duration_s is None else duration_s
    days = [start.date() + timedelta(days=n) for n in range(-1, int(length_s // 86400) + 3)]
    if day_text:
        days = _days_written(day_text, {day.year for day in days})
    # With no zone for the start, an entry is taken by the same clock, whatever offset it gives.
    zone = (of_day.tzinfo or start.tzinfo) if start.tzinfo else UTC
    start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
    moments = (datetime.combine(d, of_day, zone).replace(fold=f) for d in days for f in (0, 1))
    times_s = sorted({moment.timestamp() - start_s for moment in moments})
    inside = [max(each, 0.0) for each in times_s if -_MINUTE_S < each <= length_s]
    return inside or sorted(times_s, key=lambda each: abs(each - length_s / 2))[:1]


def _days_written(text: str, years: set[int]) -> list[date]:
    texts = [text] if len(re.findall(r"\d+", text)) > 1 else [f"{text} {year}" for year in years]
    return [day for each in texts for day in moment_in(each).days if 1900 <= day.year <= 9000]


@dataclass
class DiaryBuilder:
    _entries: list[DiaryEntry] = field(default_factory=list)
    _repeats: Counter[str] = field(default_factory=Counter)
    _total: int = 0

    def add(self, entry: DiaryEntry) -> None:
        self._total += 1
        if len(self._entries) < limits.MOST_DIARY_ENTRIES:
            self._repeats[entry.text] += 1
            if self._repeats[entry.text] <= limits.MOST_DIARY_REPEATS:
                self._entries.append(entry)

    @property
    def entries(self) -> list[DiaryEntry]:
        kept = (e for e in self._entries if self._repeats[e.text] <= limits.MOST_DIARY_REPEATS)
        return sorted(kept, key=lambda entry: entry.time_s)

    @property
    def warnings(self) -> list[str]:
        left_out = self._total - len(self.entries)
        warning = (
            f"{left_out:,} annotations are not in the diary: those past the first "
            f"{limits.MOST_DIARY_ENTRIES:,}, and any that occur over {limits.MOST_DIARY_REPEATS} "
            "times, as the labels of beats do."
        )
        return [warning] if left_out else []
