"""One recording through the whole analysis, in every format and at a wrong rate."""

from itertools import pairwise

import numpy as np
import pytest

from analysis.findings.rate_warnings import rate_warnings
from analysis.formats import limits
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from analysis.formats.text import lines
from analysis.signal.store import write_store
from tests.analysis.formats.files import RATE_HZ, WRITERS, ecg_counts, write_edf
from tests.analysis.signals import reading_of

COUNTS = ecg_counts(60)


def analysed(path, folder, rate_hz=None):
    (recording,) = open_recordings(path, folder, ReadOptions(rate_hz))
    return reading_of(write_store(recording, folder))


def test_every_format_gives_the_same_beats(tmp_path):
    readings = [
        analysed(write(tmp_path / name, COUNTS), tmp_path / "store")
        for name, write in WRITERS.items()
    ]
    assert len(readings[0].beats) > 50
    for one, other in pairwise(readings):
        np.testing.assert_allclose(one.beats.time_s, other.beats.time_s, atol=0.001)
        assert one.beats.label.tolist() == other.beats.label.tolist()


@pytest.mark.parametrize(("factor", "hint"), [(1, None), (0.45, "too low"), (2.8, "too high")])
def test_a_wrong_rate_shows_in_the_beats_and_is_warned_of(tmp_path, factor, hint):
    reading = analysed(write_edf(tmp_path / "a", COUNTS), tmp_path, RATE_HZ * factor)
    assert [hint in warning for warning in rate_warnings(reading)] == ([True] if hint else [])


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "workbook"])  # read as text
def test_every_reader_streams_and_tells_its_progress(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "BLOCK_SAMPLES", 10_000)
    monkeypatch.setattr(lines, "PIECE_CHARACTERS", 100_000)
    (recording,) = open_recordings(WRITERS[name](tmp_path / name, ecg_counts(180)), tmp_path)
    shares = [block.progress for block in recording.blocks()]
    assert len(shares) >= 3
    assert shares == sorted(shares)
    assert (shares[0] < 0.7, shares[-1]) == (True, 1)
