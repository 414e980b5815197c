import numpy as np
import pytest

from analysis.atrial.inputs import lead_views
from analysis.signal.conditioning import RATE_HZ


@pytest.mark.parametrize("count", [5, 14, 15, 37])
def test_each_of_like_beats_gets_their_slope_and_a_pause_gets_none(count):
    at = 10 + np.cumsum(np.random.default_rng(count).integers(80, 300, count))
    offsets = np.arange(at[-1] + 30) - at[:, None]
    lead = np.exp(-np.square(offsets / 2)).sum(0) + 0.1 * np.exp(-np.square(offsets + 20) / 9).sum(
        0
    )
    views = lead_views(np.array([lead, -2 * lead], np.float32), at / RATE_HZ)
    assert views[:, 2] == pytest.approx(views[:, 1], rel=0.02, abs=1e-4)
    assert not views[:, 2, np.abs(offsets).min(axis=0) > 84].any()


def test_a_wave_on_one_beat_alone_is_not_in_its_average():
    at = 100 + 120 * np.arange(20)
    lead = np.exp(-np.square((np.arange(2600) - at[:, None]) / 2)).sum(0)
    lead[at[17] + 40] = 0.3
    _, slope, average = lead_views(lead[None].astype(np.float32), at / RATE_HZ)[0]
    wave = slice(at[17] + 35, at[17] + 45)
    assert np.abs(slope[wave]).max() == pytest.approx(0.3)
    assert np.abs(average[wave]).max() < 1e-6
