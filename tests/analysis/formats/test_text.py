"""A table's encodings, numbers, gaps and faults."""

from datetime import date, datetime

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.formats.options import Missing, NeedsAnswer
from analysis.formats.recording import PatientDetails
from analysis.formats.text import lines
from tests.analysis.formats.files import RATE_HZ, ecg_mv, read

MV = ecg_mv(60)[:, 0]
TIME_S = np.arange(len(MV)) / RATE_HZ
TITLES = "Time (s),ECG (mV)"


def rows_of(time_s=TIME_S, mv=MV):
    return [f"{s:.3f},{value:.3f}" for s, value in zip(time_s, mv, strict=True)]


@pytest.fixture
def saved(tmp_path):
    def save(*rows, encoding="utf-8", newline="\n"):
        (tmp_path / "ecg.csv").write_text("\n".join(rows) + "\n", encoding, newline=newline)
        return tmp_path / "ecg.csv"

    return save


@pytest.fixture(params=["one piece", "many pieces"])
def _any_length(request, monkeypatch):
    if request.param == "many pieces":
        monkeypatch.setattr(lines, "PIECE_CHARACTERS", 9001)


any_length = pytest.mark.usefixtures("_any_length")


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r\r\n"),
        ("cp850", "\r\n"),
        ("mac-roman", "\r"),
    ],
)
def test_microvolts_survive_any_encoding_and_line_end(tmp_path, encoding, newline):
    rows = [f"{s:.3f};{mv * 1000:.1f}".replace(".", ",") for s, mv in zip(TIME_S, MV, strict=True)]
    text = newline.join(["Langzeit-EKG", "", "Zeit [s];EKG [µV]", *rows])
    (tmp_path / "ecg.csv").write_bytes(text.encode(encoding))
    found = read(tmp_path / "ecg.csv")
    assert (found.header.rate_hz, found.is_calibrated, found.warnings) == (RATE_HZ, True, "")
    assert found.holds(MV)


def test_a_russian_table_in_its_code_page_is_in_millivolts(saved):
    found = read(saved("Время (с),ЭКГ (мВ)", *rows_of(), encoding="cp1251"))
    assert (found.leads, found.is_calibrated) == (["ЭКГ"], True)
    assert found.holds(MV)


def test_marks_between_thousands_are_not_decimals(saved):
    rows = [f'"{n * 4:,}","{round(mv * 1000):,}"' for n, mv in enumerate(MV)]
    assert read(saved("Time (ms),ECG (uV)", *rows)).holds(MV)


def test_commas_as_both_separator_and_decimal_mark_are_refused(saved):
    with pytest.raises(InputError, match="both as separator and as decimal mark"):
        read(saved(TITLES, *(row.replace(".", ",") for row in rows_of())))


def test_the_preamble_gives_the_patient_and_the_start(saved):
    preamble = ["Patient ID: SYN-7", "Name: Ada Synthetic", "Date of birth: 1960-01-02", "Sex: F"]
    header = read(saved(*preamble, "Start: 19.03.2024 08:30:00", TITLES, *rows_of())).header
    assert header.patient == PatientDetails("SYN-7", "Ada Synthetic", date(1960, 1, 2), "F")
    assert header.start == datetime(2024, 3, 19, 8, 30)


def test_a_date_that_could_be_two_days_gives_no_start(saved):
    rows = [f"01/02/2024 08:00:{s:06.3f},{mv:.3f}" for s, mv in zip(TIME_S, MV, strict=True)]
    found = read(saved("Time,ECG (mV)", *rows))
    assert found.header.start is None
    assert "1 February 2024 or 2 January 2024" in found.warnings
    assert found.holds(MV)


@any_length
@pytest.mark.parametrize("lost", [5, 250, 6000])
def test_lost_rows_stay_a_gap_and_later_times_stay_true(saved, lost):
    is_kept = np.r_[np.ones(4000, bool), np.zeros(lost, bool), np.ones(11000 - lost, bool)]
    found = read(saved(TITLES, *rows_of(TIME_S[is_kept], MV[is_kept])))
    assert found.header.rate_hz == RATE_HZ
    assert found.holds(np.where(is_kept, MV, np.nan))
    assert "Gaps in the file's times: 1," in found.warnings


@any_length
def test_packets_stamped_on_arrival_are_no_gaps_but_a_lost_one_is(saved):
    packet = np.arange(len(MV)) // 75
    arrival_s = packet * 0.3 + np.random.default_rng(0).uniform(0, 0.03, 200)[packet]
    is_kept = (packet < 100) | (packet >= 110)
    found = read(saved(TITLES, *rows_of(arrival_s[is_kept], MV[is_kept])))
    assert found.header.rate_hz == pytest.approx(RATE_HZ, rel=0.002)
    assert np.isnan(found.samples).sum() == pytest.approx(750, abs=10)
    np.testing.assert_allclose(found.samples[~np.isnan(found.samples)], MV[is_kept], atol=1e-4)


@any_length
@pytest.mark.parametrize(("packet_rows", "jitter_s"), [(1, 0.002), (73, 0.01)])
def test_unsteady_times_neither_shuffle_the_samples_nor_make_gaps(saved, packet_rows, jitter_s):
    errors_s = np.random.default_rng(0).normal(0, jitter_s, len(MV))
    found = read(saved(TITLES, *rows_of(TIME_S + errors_s[np.arange(len(MV)) // packet_rows])))
    assert found.header.rate_hz == pytest.approx(RATE_HZ, rel=0.001)
    assert found.warnings == ""
    assert found.holds(MV)


def test_single_dropped_samples_change_neither_the_rate_nor_later_times(saved):
    is_kept = np.arange(len(MV)) % 37 != 5
    found = read(saved(TITLES, *rows_of(TIME_S[is_kept], MV[is_kept])))
    assert found.header.rate_hz == RATE_HZ
    assert found.holds(np.interp(TIME_S, TIME_S[is_kept], MV[is_kept]))


def test_times_that_a_spreadsheet_cut_to_minutes_still_give_the_rate(saved):
    mv = np.tile(MV, 5)
    rows = [f"19/03/2024 10:0{(n // RATE_HZ + 17) // 60},{each:.3f}" for n, each in enumerate(mv)]
    found = read(saved("Time,ECG (mV)", *rows))
    assert found.header.rate_hz == RATE_HZ
    assert found.holds(mv)


def test_a_skip_in_the_sample_numbers_is_a_gap(saved):
    rows = [f"{n},{mv:.3f}" for n, mv in enumerate(MV) if not 4000 <= n < 5000]
    found = read(saved("sample,ECG (mV)", *rows), rate_hz=RATE_HZ)
    assert found.holds(np.r_[MV[:4000], np.full(1000, np.nan), MV[5000:]])


@any_length
@pytest.mark.parametrize("cell", ["", "NaN", "-", "#N/A", "null"])
@pytest.mark.parametrize("is_timed", [True, False])
def test_cells_with_no_value_are_missing_samples(saved, cell, is_timed):
    cells = [cell if 4000 <= n < 5000 else f"{mv:.3f}" for n, mv in enumerate(MV)]
    rows = [f"{s:.3f},{each}" for s, each in zip(TIME_S, cells, strict=True)]
    path = saved(TITLES, *rows) if is_timed else saved("ECG (mV)", *cells)
    assert read(path, rate_hz=RATE_HZ).holds(np.r_[MV[:4000], np.full(1000, np.nan), MV[5000:]])


def test_a_lead_that_is_blank_at_first_is_still_read(saved, monkeypatch):
    monkeypatch.setattr(lines, "PIECE_CHARACTERS", 9001)
    late = np.where(TIME_S < 30, np.nan, MV)
    rows = [f"{row},{each:.3f}" for row, each in zip(rows_of(), late, strict=True)]
    assert read(saved("Time (s),I (mV),II (mV)", *rows)).holds(np.c_[MV, late])


@any_length
def test_a_garbled_row_is_a_missing_sample_with_a_warning(saved):
    rows = rows_of()
    rows[7000] = "28.000,1.2#%x"
    found = read(saved(TITLES, *rows))
    assert found.holds(np.r_[MV[:7000], np.nan, MV[7001:]])
    assert "could not be read" in found.warnings


@any_length
def test_titles_repeated_where_files_were_joined_change_nothing(saved):
    rows = rows_of()
    assert read(saved(TITLES, *rows[:7000], TITLES, *rows[7000:])).holds(MV)


@any_length
def test_a_table_sorted_newest_first_is_read_oldest_first(saved):
    assert read(saved(TITLES, *reversed(rows_of()))).holds(MV)


@any_length
def test_rows_sent_late_or_twice_are_put_in_order(saved):
    rows = rows_of()
    found = read(saved(TITLES, *rows[:7000], *rows[7100:7200], *rows[7000:]))
    assert found.holds(MV)
    assert "out of order" in found.warnings


def test_every_row_written_twice_does_not_double_the_rate(saved):
    found = read(saved(TITLES, *np.repeat(rows_of(), 2)))
    assert len(found.samples) / found.header.rate_hz == pytest.approx(60, abs=0.01)


def test_a_clock_that_starts_again_leaves_a_gap_and_a_warning(saved):
    found = read(saved(TITLES, *rows_of(TIME_S % 30)))
    assert "clock jumps back" in found.warnings
    assert np.isnan(found.samples[7500:7900]).all()
    np.testing.assert_allclose(found.samples[-7500:, 0], MV[7500:], atol=1e-4)


def test_the_end_of_summer_time_is_no_gap(saved):
    clocks = [f"02:59:{s + 30:06.3f}" if s < 30 else f"02:00:{s - 30:06.3f}" for s in TIME_S]
    rows = [f"2024-10-27 {clock},{mv:.3f}" for clock, mv in zip(clocks, MV, strict=True)]
    assert read(saved("Time,ECG (mV)", *rows)).holds(MV)


def test_the_times_overrule_a_stated_rate_with_a_warning(saved):
    found = read(saved("Sample rate: 500 Hz", TITLES, *rows_of()))
    assert found.header.rate_hz == RATE_HZ
    assert "states a rate of 500 Hz" in found.warnings


def test_a_filter_frequency_is_not_the_rate(saved):
    with pytest.raises(NeedsAnswer, match="--fs") as asked:
        read(saved("Low-pass filter: 150 Hz", "ECG (mV)", *(f"{mv:.3f}" for mv in MV)))
    assert asked.value.missing is Missing.RATE


def test_a_wrong_unit_is_not_believed(saved):
    found = read(saved(TITLES, *rows_of(mv=MV * 1000)))
    assert not found.is_calibrated
    assert "unit is not believed" in found.warnings


def test_columns_that_look_alike_are_asked_about(saved):
    rows = [f"{s:.3f},{np.sin(s):.3f},{np.cos(7 * s):.3f}" for s in TIME_S]
    with pytest.raises(NeedsAnswer, match="which column") as asked:
        read(saved("time,a,b", *rows))
    assert (asked.value.missing, asked.value.choices) == (Missing.LEADS, ("a", "b"))
    assert read(saved("time,a,b", *rows), leads=("b",)).holds(np.cos(7 * TIME_S), 1e-3)


@pytest.mark.parametrize("titles", ["time,hr", "time,RR-interval [ms]", "time,Heart Rate (bpm)"])
def test_heart_rates_are_refused_as_such(saved, titles):
    rows = [f"{n},{70 + n * n % 9}" for n in range(600)]
    with pytest.raises(InputError, match="heart rates or beat intervals"):
        read(saved(titles, *rows))


def test_leads_that_take_turns_by_row_are_not_read_as_one(saved):
    rows = [f"{row},{lead}" for row in rows_of() for lead in ("I", "II")]
    with pytest.raises(InputError, match="one column for each lead"):
        read(saved(f"{TITLES},lead", *rows))


@pytest.mark.parametrize("leads", [2, 3, 12])
@pytest.mark.parametrize("has_times", [True, False])
def test_leads_that_take_turns_are_refused_though_no_column_names_them(saved, leads, has_times):
    turns = (ecg_mv(60) @ np.random.default_rng(leads).normal(size=(2, leads))).ravel()
    rows = [TITLES, *rows_of(np.repeat(TIME_S, leads), turns)] if has_times else turns.round(3)
    with pytest.raises(InputError, match="take turns among several leads"):
        read(saved(*map(str, rows)), rate_hz=None if has_times else RATE_HZ)


@pytest.mark.parametrize(
    "mv",
    [
        MV + 2 * np.sin(2 * np.pi * 50 * TIME_S),
        MV + np.sign(np.sin(2 * np.pi * 50.02 * TIME_S)) * (np.sin(2 * TIME_S) > 0),
        MV + 0.5 * (-1) ** np.arange(len(MV)),
        np.repeat(MV[::2], 2),
        np.resize(MV[:240], len(MV)),
    ],
    ids=["hum", "bursts of hum", "hum at half the rate", "each sample twice", "a simulator"],
)
def test_one_lead_with_a_pattern_in_its_rows_is_read(saved, mv):
    assert read(saved(TITLES, *rows_of(mv=mv))).holds(mv, tolerance=1e-3)
