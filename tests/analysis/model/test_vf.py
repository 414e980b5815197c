from dataclasses import replace

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.model import vf
from analysis.model.encoding import encode
from analysis.model.lead_state import lead_states
from analysis.model.loading import Model
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.readers import read_signal
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.in_memory import findings_of
from analysis.signal.amplitude import normalised
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ, Conditioned, band_pass

TIME_S = np.arange(120 * RATE_HZ) / RATE_HZ
DURING = (TIME_S >= 50) & (TIME_S < 70)


@pytest.fixture(scope="module")
def ecg(toy_ecg):
    return band_pass(*toy_ecg)[: len(TIME_S)]


def waves(low_hz, high_hz, size=0.4, seed=0):
    """Noise in a band: between 4 and 7 Hz it looks like VF."""
    hz = np.fft.rfftfreq(len(TIME_S), 1 / RATE_HZ)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=len(TIME_S)))
    wave = np.fft.irfft(spectrum * (hz > low_hz) * (hz < high_hz))
    return size * wave / wave.std()


def find_vf(signal):
    scaled = replace(signal, samples=normalised(signal.samples, signal.good))
    encoding = encode(scaled.samples, scaled.good, Model().encoder)
    return vf.find_vf(lead_states(encoding.state_logits, scaled.samples, scaled.good), scaled)


def signal_of(*leads, start_s=0.0):
    samples = np.array(leads, np.float32)
    return Conditioned(samples, start_s, np.ones(samples[:, ::CELL_SAMPLES].shape, bool))


@pytest.mark.parametrize(
    "wave",
    [waves(4, 7), *(np.sin(2 * np.pi * hz * TIME_S) for hz in (3.5, 4.7, 6.5))],
    ids=["fibrillation", "flutter at 210", "flutter at 280", "flutter at 390"],
)
def test_vf_between_beats_is_found_with_its_onset_and_end(ecg, wave):
    ((start_s, end_s),) = find_vf(signal_of(np.where(DURING, wave, ecg), start_s=1000)).vf
    assert (start_s, end_s) == pytest.approx((1050, 1070), abs=1.5)


def test_vf_from_start_to_end_is_found_with_no_beats_to_compare():
    assert find_vf(signal_of(waves(4, 7))).vf.total_s > 115


@pytest.mark.parametrize("gain", [-1, 1e-3, 2000])
def test_gain_and_polarity_do_not_move_vf(ecg, gain):
    lead = np.where(DURING, waves(4, 7), ecg)
    assert find_vf(signal_of(gain * lead)).vf == find_vf(signal_of(lead)).vf != Spans.of()


@pytest.mark.parametrize("shaken", [1, 11])
def test_vf_in_some_leads_while_another_shows_beats_is_artefact(ecg, shaken):
    found = find_vf(signal_of(ecg, *[np.where(DURING, waves(4, 7), ecg)] * shaken))
    assert len(found.vf) == len(found.doubtful) == 0


def test_a_dead_or_noisy_lead_does_not_hide_vf_in_the_other(ecg):
    lead = np.where(DURING, waves(4, 7), ecg)
    dead = signal_of(lead, 0 * lead)
    dead.good[1] = False
    assert find_vf(dead).vf.total_s > 17
    assert find_vf(signal_of(lead, waves(0.5, 40))).vf.total_s > 17


def test_no_vf_is_reported_where_no_lead_can_be_read():
    signal = signal_of(waves(4, 7))
    signal.good[:, 200:208] = False
    assert find_vf(signal).vf.seconds_within([40, 50], [50, 52]).tolist() == [10, 0]


def test_vf_that_clips_the_amplifier_for_a_moment_is_one_episode():
    signal = signal_of(waves(4, 7))
    signal.good[:, 200:202] = False
    assert len(find_vf(signal).vf) == 1


@pytest.mark.parametrize(
    ("kept", "added"),
    [
        (1, 0),
        (1, waves(4, 7, size=0.25)),
        (0, waves(0.5, 40)),
        (0, waves(0.5, 2, size=1)),
        (0, waves(5, 8, size=0.03)),
        (0, 0),
    ],
    ids=["beats", "tremor", "muscle", "motion", "pause with f waves", "flat line"],
)
def test_these_are_not_vf(ecg, kept, added):
    assert len(find_vf(signal_of(np.where(DURING, kept * ecg + added, ecg))).vf) == 0


@pytest.mark.parametrize("cells", [1, 15, 33])
def test_a_scrap_of_signal_is_no_error(ecg, cells):
    assert len(find_vf(signal_of(ecg[: cells * CELL_SAMPLES])).vf) == 0


def test_a_validation_patients_flutter_and_vf_are_reported_as_vt_or_vf_throughout(data_dir):
    record = data_dir / "cudb/cu16"
    findings = findings_of(read_signal(record).samples, RATE_HZ, ChunkPool())
    true = read_reference(record).vf
    assert (true & findings.spans_of(Kind.VF, Kind.VT)).total_s > 0.9 * true.total_s
    assert findings.spans_of(Kind.VF).total_s > 0.4 * true.total_s
    assert (findings.spans_of(Kind.VF) - true).total_s < 2


@pytest.mark.parametrize("record", ["nstdb/ma", "mitdb/107", "mitdb/109", "vfdb/611"])
def test_muscle_noise_pacing_bundle_branch_block_and_slow_vt_are_not_vf(data_dir, record):
    assert len(find_vf(signal_of(*read_signal(data_dir / record).samples)).vf) == 0
