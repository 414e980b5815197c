"""Beats from an annotation file are those that wfdb reads, whatever bytes the file holds."""

import struct

import numpy as np
import pytest
import wfdb
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis.reading.given_beats import read_beats


def word(code, value):
    return struct.pack("<H", code << 10 | value)


def note(text):
    return word(63, len(text)) + text + bytes(len(text) % 2)


def record(folder, content):
    (folder / "r.hea").write_text("r 0 1000\n")
    (folder / "r.atr").write_bytes(content + word(1, 1000) * 10 + bytes(2))
    return folder / "r.hea"


beats = st.builds(word, st.sampled_from([1, 5, 8]), st.integers(1, 1023))
skips = st.integers(0, 9000).map(lambda ticks: word(59, 0) + struct.pack("<2H", 0, ticks))
notes = st.sampled_from([b"## ", b"(AFIB", b"## time resolution: 5"]).map(note)
annotations = st.tuples(st.just(b"") | skips, beats, st.just(b"") | notes).map(b"".join)


def test_the_times_are_those_of_rdann(tmp_path):
    @settings(derandomize=True, max_examples=25)
    @given(st.lists(annotations, max_size=12))
    @example([word(1, 900), b"##", b" #"])  # two premature beats whose bytes spell a note's mark
    def check(parts):
        _, reading = read_beats(record(tmp_path, b"".join(parts)), "atr")
        np.testing.assert_allclose(
            reading.beats.time_s, wfdb.rdann(str(tmp_path / "r"), "atr").sample / 1000
        )

    check()


@pytest.mark.parametrize("first", [b"## made by a recorder", b"## time resolution: 500"])
def test_a_note_that_wfdb_never_returns_from_is_passed_over(tmp_path, first):
    content = word(22, 0) + note(first) + word(22, 0) + note(b"## time resolution: 500")
    _, reading = read_beats(record(tmp_path, content), "atr")
    assert reading.beats.time_s.tolist() == list(range(2, 22, 2))
