"""A diary as patients and clinics write it, placed by the patient's clock."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from analysis.errors import InputError
from analysis.formats.diary import NO_WORDS, diary_in_file, diary_in_text, place_diary

HOUR_S = 3600
PARIS = ZoneInfo("Europe/Paris")
START = datetime(2025, 1, 6, 9, 0, tzinfo=PARIS)


def placed(text, start=START, hours=24):
    return place_diary(dict(enumerate(diary_in_text(text))), start, hours * HOUR_S)


def hours_of(diary):
    return [entry.time_s / HOUR_S for entry in diary.entries.values()]


@pytest.mark.parametrize(
    "line",
    [
        "14:30 Dizzy",
        "14:30:00\tDizzy",
        "- 14.30 - Dizzy",
        "14h30: Dizzy",
        "2:30 p.m. Dizzy",
        "2025-01-06 14:30 Dizzy",
        "2025-01-06T13:30:00Z,Dizzy",
        "2025-01-06T08:30-05:00 Dizzy",
        "2025-01-06 08:30:00-05:00 Dizzy",
        "Mon 6 Jan 2025, 14:30 Dizzy",
        "6 Jan 14:30 Dizzy",
        "January 6, 2025 2:30PM Dizzy",
        "06.01.25 14:30;Dizzy",
        "06/01/2025 14:30 Dizzy",
        "01/06/2025 14:30 Dizzy",
        "+05:30 Dizzy",
        "Time, Symptom\n\n6 January 2025\n14:30 Dizzy",
    ],
)
def test_a_time_is_read_however_it_is_written(line):
    diary = placed(line)
    assert [(e.time_s, e.text) for e in diary.entries.values()] == [(5.5 * HOUR_S, "Dizzy")]
    assert not diary.warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "table",
    [
        'time,symptom\r\n09:35,"Übel, 3 min"\r\n22:00,\r\n',
        "sep=;\nSymptom;Time\nÜbel, 3 min;09:35\n;22:00\n;\n",
        '"09:35"\t"Übel,\n3 min"\r"22:00"\t""',
        "09:35 Übel, 3 min\n22:00",
    ],
)
def test_a_table_gives_the_same_however_it_was_saved(table, encoding):
    lines = diary_in_file(table.encode(encoding), "Diary.CSV")
    assert [(e.clock, e.text) for e in lines] == [("09:35", "Übel, 3 min"), ("22:00", NO_WORDS)]


def test_a_stray_quotation_mark_hides_no_later_entry():
    assert len(diary_in_file(b'09:35,"Dizzy\n10:00,Faint\n', "diary.csv")) == 2


def test_a_time_before_the_start_is_on_the_next_morning():
    assert hours_of(placed("6 Jan 2025\n23:00 Bed\n03:00 Woke\n10:00 Late entry")) == [14, 18, 1]


def test_the_first_minute_is_in_the_recording():
    assert hours_of(placed("09:00 Fitted", START.replace(second=20), hours=23)) == [0]


def test_a_time_outside_the_recording_stays_outside():
    assert hours_of(placed("08:00 Early\n8 Jan 2025 10:00 Late", hours=2)) == [-1, 49]


def test_a_time_that_comes_twice_follows_the_order_and_warns():
    diary = placed("15:00 One\n10:00 Two\n15:00 Three", hours=48)
    assert hours_of(diary) == [6, 25, 30]
    assert "more than once" in diary.warnings[0]


def test_the_night_when_the_clocks_go_back_is_an_hour_longer():
    start = datetime(2025, 10, 25, 22, 0, tzinfo=PARIS)
    assert hours_of(placed("06:00 Woke", start, hours=12)) == [9]
    assert "more than once" in placed("02:30 Woke", start, hours=12).warnings[0]


def test_a_span_of_time_is_not_an_offset():
    (entry,) = placed("2025-01-06 10:00-11:00 Walk").entries.values()
    assert (entry.time_s, entry.text) == (HOUR_S, "until 11:00 Walk")


@pytest.mark.parametrize(
    "line", ["Fainted after lunch", "25:10 Dizzy", "06.01. 09:35 Dizzy", "31/02/2025 09:35 Dizzy"]
)
def test_a_line_with_no_time_is_quoted_and_not_placed(line):
    diary = placed(line)
    assert not diary.entries
    assert line in diary.warnings[0]


def test_a_clock_time_needs_a_start():
    diary = placed("09:35 Dizzy\n+0:01 Faint", start=None)
    assert [entry.text for entry in diary.entries.values()] == ["Faint"]
    assert "the start is unknown" in diary.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\3\4\0\0\1\2 binary" * 9, "not plain text"),
        (b"09:35 Dizzy\n" * 1001, "1,000 entries"),
        (b"09:35 " + b"x" * 501, "Line 1"),
        (b" " * (2 << 20), "1 MB"),
    ],
    ids=["binary", "many", "long", "large"],
)
def test_what_is_no_diary_is_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        diary_in_file(content, "diary.txt")
