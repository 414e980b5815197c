from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm import af_network
from analysis.rhythm.af import find_af


def sinus(count, rr_s=0.8, depth=0.03, breath_beats=5.3, seed=0):
    breathing = depth * np.sin(2 * np.pi * np.arange(count) / breath_beats)
    return rr_s * (1 + breathing + np.random.default_rng(seed).normal(0, 0.01, count))


def fibrillation(count, rr_s=0.7, seed=0):
    return 0.45 * rr_s + np.random.default_rng(seed).gamma(6, 0.55 * rr_s / 6, count)


def premature(rr_s, at, pause=1.35):
    rr_s = rr_s.copy()
    rr_s[at] *= np.random.default_rng(1).uniform(0.58, 0.7, len(at))
    rr_s[at + 1] *= pause
    return rr_s


def beats_of(*parts):
    return Beats.at(np.cumsum(np.concatenate(parts)))


def af_in(beats, unusable=(), shortest_s=30):
    usable = Spans.of((0, beats.time_s[-1] + 0.3)) - Spans.of(*unusable)
    return find_af(beats[usable.contain(beats.time_s)], usable, shortest_s)


def with_atrial(beats, evidence):
    return replace(beats, atrial=np.full_like(beats.atrial, evidence))


@pytest.mark.parametrize("rr_s", [0.38, 0.7, 1.25])
def test_a_paroxysm_is_found_from_beat_times_to_within_a_few_beats(rr_s):
    beats = beats_of(sinus(400), fibrillation(300, rr_s), sinus(400))
    ((start_s, end_s),) = af_in(beats)
    assert start_s == pytest.approx(beats.time_s[399], abs=7)
    assert end_s == pytest.approx(beats.time_s[699], abs=7)


def test_af_throughout_has_a_burden_of_all_the_usable_time():
    beats = beats_of(fibrillation(3000))
    assert af_in(beats) == Spans.of((0, beats.time_s[-1] + 0.3))


def test_af_shorter_than_the_threshold_is_not_listed():
    beats = beats_of(sinus(400), fibrillation(100), sinus(400))
    assert len(af_in(beats, shortest_s=30)) == 1
    assert len(af_in(beats, shortest_s=120)) == 0


_SCATTERED = np.cumsum(np.random.default_rng(2).integers(2, 8, 170))
NOT_AF = {
    "deep sinus arrhythmia": sinus(1000, 1.05, depth=0.2, breath_beats=4.4),
    "exercise": sinus(1000, 1, depth=0.01)
    * np.interp(range(1000), [0, 400, 999], [0.9, 0.33, 0.7]),
    "bigeminy": premature(sinus(1000), np.arange(1, 998, 2)),
    "trigeminy": premature(sinus(1000), np.arange(1, 998, 3)),
    "frequent V beats": premature(sinus(1000), _SCATTERED),
    "frequent S beats": premature(sinus(1000), _SCATTERED, pause=1.1),
    "Wenckebach block": sinus(1000, 1, depth=0.01) * np.resize([0.92, 0.84, 1.44], 1000),
    "missed beats": np.diff(np.delete(np.cumsum(sinus(1000)), _SCATTERED)),
}


@pytest.mark.parametrize("rhythm", NOT_AF)
def test_other_irregular_rhythms_are_not_af_even_with_every_beat_called_n(rhythm):
    assert len(af_in(beats_of(NOT_AF[rhythm]))) == 0


def test_af_is_found_though_the_labeller_calls_its_early_beats_s():
    rr_s = fibrillation(1000)
    beats = Beats.at(np.cumsum(rr_s), np.where(rr_s < 0.65, BeatClass.S, BeatClass.N))
    assert af_in(replace(beats, confidence=beats.confidence * 0.9)).total_s > 0.98 * rr_s.sum()


def test_missing_p_waves_do_not_make_a_regular_rhythm_af():
    assert len(af_in(with_atrial(beats_of(sinus(1000, 1.2, depth=0.005)), 5))) == 0


def test_plain_p_waves_refute_af_in_a_chaotic_sinus_rhythm():
    beats = beats_of(np.random.default_rng(0).normal(0.9, 0.085, 1000))
    assert af_in(with_atrial(beats, 3)).total_s > 800
    assert len(af_in(with_atrial(beats, -6))) == 0


def test_af_goes_on_across_short_noise_but_is_not_reported_inside_it():
    beats = beats_of(fibrillation(100))
    assert list(af_in(beats, [(25, 45)])) == [(0, 25), (45, beats.time_s[-1] + 0.3)]


def test_scraps_of_af_on_both_sides_of_long_noise_are_not_added_up():
    beats = beats_of(fibrillation(1000))
    assert len(af_in(beats, [(20, beats.time_s[-1] - 20)])) == 0


def test_af_is_not_carried_over_a_long_hole_in_the_beats():
    beats = beats_of(fibrillation(300), [600], fibrillation(300))
    before, after = af_in(beats)
    assert (before[1], after[0]) == pytest.approx(beats.time_s[299:301])


@pytest.mark.parametrize("time_s", [[], [1], [1, 2], [1, 1, 1], [5, 50, 95]])
def test_a_handful_of_beats_is_no_af(time_s):
    assert len(find_af(Beats.at(time_s), Spans.of((0, 100)), 30)) == 0


@given(st.lists(st.tuples(st.floats(0, 400), st.floats(0.1, 90)), max_size=8))
def test_no_af_lies_in_unusable_signal(holes):
    beats = beats_of(fibrillation(600))
    usable = Spans.of((0, 420)) - Spans.of(*((at, at + length) for at, length in holes))
    found = find_af(beats, usable, 30)
    assert usable.cover(found.start_s, found.end_s).all()


def odds_of(rr_s, pieces=None, label=None):
    everywhere = np.ones(len(rr_s), bool)
    label = 0 * everywhere if label is None else label
    return af_network.rhythm_log_odds(np.cumsum(rr_s), rr_s, label, everywhere, pieces)


def test_working_in_pieces_changes_no_odds(monkeypatch):
    rr_s = np.r_[sinus(700), fibrillation(601)]
    whole = odds_of(rr_s)
    monkeypatch.setattr(af_network, "_PIECE_S", rr_s[:800].sum() + 0.01)
    assert odds_of(rr_s) == pytest.approx(whole, abs=1e-3)


@pytest.fixture
def beats_run(monkeypatch):
    """How many the network was given, each time."""
    counts, run = [], af_network.run_network

    def counting(features, weights):
        counts.append(features.shape[1])
        return run(features, weights)

    monkeypatch.setattr(af_network, "run_network", counting)
    return counts


def test_deleting_a_beat_runs_the_network_again_on_its_own_two_hours_only(beats_run):
    rr_s, pieces = fibrillation(40_000, seed=5), {}
    odds_of(rr_s, pieces)
    before = len(beats_run)
    odds_of(np.r_[rr_s[:5000], rr_s[5000:5002].sum(), rr_s[5002:]], pieces)
    assert len(beats_run) == before + 1 > 3


@pytest.mark.parametrize("seed", range(4))
def test_new_labels_run_the_network_around_them_only_and_give_a_fresh_runs_odds(beats_run, seed):
    rng = np.random.default_rng(seed)
    rr_s, pieces = np.r_[sinus(6000), fibrillation(14_000 + seed)], {}
    label = np.zeros(len(rr_s), np.uint8)
    odds_of(rr_s, pieces)
    seam = np.cumsum(rr_s).searchsorted(7200)
    for changed in ([0, -1], [seam - 150, seam], rng.integers(0, len(label), 12), [0]):
        label[changed] = (label[changed] + rng.integers(1, 3)) % 3
        beats_run.clear()
        odds = odds_of(rr_s, pieces, label)
        assert 0 < sum(beats_run) < 600 * len(changed) + 300
        assert odds == pytest.approx(odds_of(rr_s, None, label), abs=1e-4)


def test_numpy_runs_the_network_as_pytorch_does():
    import torch

    from analysis.research.training.af import RhythmNetwork

    weights, network = af_network.rhythm_weights(), RhythmNetwork()
    network.load_state_dict({name: torch.from_numpy(each) for name, each in weights.items()})
    rr_s = np.r_[sinus(200), fibrillation(200)]
    features = af_network.rr_features(rr_s, np.zeros(400, np.uint8), np.ones(400, bool))
    padded = torch.from_numpy(np.pad(features, ((0, 0), (160, 160))))
    expected = network(padded[None])[0, 40:-40].detach().numpy()
    assert af_network.run_network(features, weights) == pytest.approx(expected, abs=1e-3)


def test_pieces_from_another_process_spare_the_network_and_change_nothing(beats_run):
    beats = Beats.at(np.cumsum(np.random.default_rng(0).uniform(0.4, 1.2, 20_000)))
    usable, pieces = Spans.of((0, beats.time_s[-1] + 1)), {}
    first = find_af(beats, usable, 30, pieces)
    beats_run.clear()
    assert len(first)
    assert find_af(beats, usable, 30, pieces) == first
    assert not beats_run
