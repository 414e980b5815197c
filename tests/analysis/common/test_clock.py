from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analysis.common.clock import Clock

BERLIN = ZoneInfo("Europe/Berlin")


def hours(clock):
    return [clock.time(edge_s, seconds=False) for edge_s in clock.hour_edges_s[:-1]]


def test_the_date_changes_at_midnight():
    clock = Clock(datetime(2024, 12, 31, 23, 30), 7200)
    assert [clock.dated_time(s) for s in (1799.9, 1800)] == ["31 Dec 23:59:59", "1 Jan 00:00:00"]
    assert list(clock.hour_edges_s) == [0, 1800, 5400, 7200]


def test_the_hour_that_spring_skips_has_no_row():
    clock = Clock(datetime(2025, 3, 30, 0, 30, tzinfo=BERLIN), 3 * 3600)
    assert hours(clock) == ["00:30 CET", "01:00 CET", "03:00 CEST", "04:00 CEST"]
    assert "changed on 30 Mar" in clock.note


def test_the_hour_that_autumn_repeats_has_two_rows_that_can_be_told_apart():
    clock = Clock(datetime(2025, 10, 26, 1, 0, tzinfo=BERLIN), 4 * 3600)
    assert hours(clock) == ["01:00 CEST", "02:00 CEST", "02:00 CET", "03:00 CET"]
    assert clock.iso(7200) == "2025-10-26T02:00:00.000+01:00"


def test_a_change_of_half_an_hour_keeps_rows_on_the_hour():
    clock = Clock(datetime(2025, 10, 5, 1, 0, tzinfo=ZoneInfo("Australia/Lord_Howe")), 9000)
    assert list(np.diff(clock.hour_edges_s)) == [3600, 1800, 3600]


def test_with_no_start_the_time_is_elapsed_and_says_so():
    clock = Clock(None, 200_000)
    assert (clock.dated_time(90_061), clock.day(90_061), clock.iso(0)) == (
        "+25:01:01",
        "Day 2",
        None,
    )
    assert "elapsed" in clock.note


@pytest.mark.parametrize(
    ("time_s", "shown"), [(-86400, "5 Jan 09:00:00"), (3.6e13, "+10000000000:00:00")]
)
def test_a_diary_time_far_outside_the_recording_is_shown_as_such(time_s, shown):
    assert Clock(datetime(2025, 1, 6, 9), 60).dated_time(time_s) == shown
