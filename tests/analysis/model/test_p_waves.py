"""The shipped network, on drawn ECGs of a kind that it was not trained on."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.kinds import Kind
from analysis.model.detection import Candidates
from analysis.model.encoding import encode
from analysis.model.labelling import label_beats
from analysis.model.loading import Model
from analysis.pipeline.pool import ChunkPool
from analysis.reading.atrial_activity import JoinedActivity, Pattern
from analysis.research.evaluate.in_memory import findings_of
from analysis.signal.amplitude import normalised
from analysis.signal.conditioning import CELL_SAMPLES, Conditioned, band_pass
from tests.analysis.drawn_ecg import RATE_HZ, drawn_ecg

P_S = np.arange(0.5, 59, 0.8)
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ


def lead(p_wave_s, beat_s, p_mv=0.15):
    qrst = drawn_ecg(np.r_[beat_s, 61], p_mv=0)[: len(TIME_S)]
    return qrst + p_mv * np.exp(-0.5 * ((TIME_S[:, None] - p_wave_s) / 0.022) ** 2).sum(axis=1)


def conditioned(*leads, good=True, start_s=0.0):
    samples = np.stack([band_pass(each, RATE_HZ) for each in leads])
    cells = samples.shape[1] // CELL_SAMPLES
    on = np.broadcast_to(np.reshape(good, (-1, 1)), (len(leads), cells))
    return Conditioned(samples[:, : cells * CELL_SAMPLES], start_s, on)


def read_atria(signal, beat_s):
    scaled = replace(signal, samples=normalised(signal.samples, signal.good))
    encoding = encode(scaled.samples, scaled.good, Model().encoder)
    candidates = Candidates.certain(beat_s - signal.start_s)
    return label_beats(scaled, candidates, encoding, Model().labeller)[1]


TWO_TO_ONE, BEAT_S = lead(P_S, P_S[::2] + 0.16), P_S[::2] + 0.16


@pytest.mark.parametrize("leads", [1, 2, 12])
def test_every_p_wave_is_marked_conducted_or_not(leads):
    atria = read_atria(conditioned(*[TWO_TO_ONE] * leads, start_s=100), BEAT_S + 100)
    assert atria.p_wave_s == pytest.approx(P_S + 100, abs=0.025)
    assert atria.chances.mean(axis=0, dtype=float).argmax() == Pattern.AV_BLOCK_2


def test_gain_polarity_and_a_bad_lead_change_nothing():
    plain = read_atria(conditioned(TWO_TO_ONE), BEAT_S)
    noise = np.random.default_rng(0).normal(size=len(TIME_S))
    other = read_atria(conditioned(noise, -500 * TWO_TO_ONE, good=[False, True]), BEAT_S)
    assert other.p_wave_s == pytest.approx(plain.p_wave_s, abs=1e-3)
    assert other.chances == pytest.approx(plain.chances, abs=0.01)


def test_nothing_is_read_where_no_lead_is_good():
    atria = read_atria(conditioned(TWO_TO_ONE, good=False), np.empty(0))
    assert not len(atria.p_wave_s) and not len(atria.step_s)


@pytest.mark.parametrize("seconds", [1, 2])
def test_a_moment_of_signal_can_be_read(seconds):
    atria = read_atria(conditioned(TWO_TO_ONE[: int(seconds * RATE_HZ)]), BEAT_S[seconds > BEAT_S])
    assert atria.chances.sum(axis=1) == pytest.approx(np.ones(seconds), abs=0.01)


def test_a_p_wave_on_a_seam_is_counted_once():
    atria = read_atria(conditioned(TWO_TO_ONE), BEAT_S)
    seam_s = atria.p_wave_s[20]
    parts = JoinedActivity()
    for part in atria.between(0, seam_s + 1e-6), atria.between(seam_s, 60):
        parts.add(part)
    joined = parts.whole()
    assert joined.p_wave_s.tolist() == atria.p_wave_s.tolist()


def test_tall_p_waves_are_not_beats():
    findings = findings_of(lead(P_S, BEAT_S, p_mv=0.4)[None], RATE_HZ, ChunkPool())
    assert findings.beats.time_s == pytest.approx(BEAT_S, abs=0.03)


@pytest.mark.parametrize(
    ("samples", "kinds"),
    [
        (lambda: lead(P_S, np.arange(1, 59, 1.47)), [Kind.AV_BLOCK_3]),
        (lambda: TWO_TO_ONE, [Kind.AV_BLOCK_2]),
        (lambda: lead(P_S[:0], np.arange(1, 60, 0.88)) + 0.2 * (TIME_S / 0.22 % 1), [Kind.FLUTTER]),
        (lambda: lead(P_S[::2], BEAT_S), []),
    ],
    ids=["complete block", "2:1 block", "flutter", "sinus bradycardia"],
)
def test_the_rhythm_is_named_from_the_signal(samples, kinds):
    findings = findings_of(samples()[None], RATE_HZ, ChunkPool())
    assert [each.kind for each in findings.episodes if each.kind.record.rhythm] == kinds
