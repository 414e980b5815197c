import numpy as np
import pytest

from analysis.signal.conditioning import RATE_HZ, band_pass


def sine(hz, rate_hz, duration_s):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


@pytest.mark.parametrize(
    ("hz", "gain"), [(0.1, 0), (0.5, 0.5), (2, 1), (10, 1), (25, 1), (40, 0.5), (60, 0), (100, 0)]
)
def test_the_pass_band_runs_from_half_a_hertz_to_forty(hz, gain):
    middle = band_pass(sine(hz, 500, 60) + 7, 500)[20 * RATE_HZ : 40 * RATE_HZ]
    assert middle.std() * np.sqrt(2) == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("rate_hz", [60, 128, 130.16, 249.89, 360, 2000])
def test_time_does_not_drift_over_a_chunk_at_any_rate(rate_hz):
    filtered, expected = band_pass(sine(5, rate_hz, 1900), rate_hz), sine(5, RATE_HZ, 1900)
    late = slice(1880 * RATE_HZ, 1890 * RATE_HZ)
    assert filtered[late] == pytest.approx(expected[late], abs=0.03)


@pytest.mark.parametrize("rate_hz", [100, 257, 360])
def test_a_long_lead_filtered_in_blocks_shows_no_seams(rate_hz):
    lead = np.random.default_rng(0).normal(size=400 * rate_hz).cumsum() / 20
    in_blocks, at_once = band_pass(lead, rate_hz), band_pass(lead[: 200 * rate_hz], rate_hz)
    assert len(in_blocks) == 400 * 128
    middle = slice(10 * 128, 190 * 128)
    assert np.abs(in_blocks[middle] - at_once[middle]).max() < 0.01 * at_once.std()


@pytest.mark.parametrize(("rate_hz", "duration_s"), [(360, 30), (249.89, 30), (128, 300)])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_leads_filtered_together_are_as_each_alone(rate_hz, duration_s, count):
    leads = np.random.default_rng(0).normal(size=(count, round(duration_s * rate_hz))).cumsum(1)
    leads[-1, 100:400] = np.nan
    alone = np.stack([band_pass(lead, rate_hz) for lead in leads])
    np.testing.assert_allclose(band_pass(leads, rate_hz), alone, atol=1e-3, strict=True)
