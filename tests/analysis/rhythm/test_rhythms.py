from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.findings import derive_findings
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.reading import Reading
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Ruling
from analysis.rhythm.evidence import likeliest_states
from analysis.thresholds import Thresholds
from tests.analysis.rhythm.scripted_atria import (
    MIDDLE,
    P_S,
    PR_S,
    causes,
    escaping,
    findings_from,
    reading_with,
    seconds,
)
from tests.analysis.scripts import HEADER, findings_of, spans

IRREGULAR_S = np.cumsum(0.3 + np.random.default_rng(0).gamma(5, 0.08, 250))
FLUTTER = reading_with(P_S[~MIDDLE], escaping(0.87), (Pattern.FLUTTER, 40, 80))


def test_flutter_is_found_under_a_regular_pulse():
    findings = findings_from(FLUTTER)
    assert spans(findings, Kind.FLUTTER) == [(40, 80)]
    assert seconds(findings) == {"sinus": 80, "flutter": 40}


def test_a_reviewer_can_reject_flutter_or_call_it_af():
    assert not findings_from(FLUTTER, Ruling(Kind.FLUTTER, 40, 80, False)).of_kind(Kind.FLUTTER)
    assert seconds(findings_from(FLUTTER, Ruling(Kind.AF, 40, 80, True))) == {"sinus": 80, "af": 40}


def test_ten_seconds_of_af_have_a_rhythm_but_are_no_episode():
    reading = reading_with([], IRREGULAR_S[IRREGULAR_S < 10], (Pattern.AF, 0, 10), duration_s=10)
    findings = findings_from(reading)
    assert seconds(findings) == {"af": 10}
    assert not findings.of_kind(Kind.AF)


def test_af_whose_waves_are_regular_for_some_seconds_is_one_episode():
    said = (Pattern.AF, 0, 120), (Pattern.FLUTTER, 50, 70)
    findings = findings_from(reading_with([], IRREGULAR_S[IRREGULAR_S < 120], *said))
    assert spans(findings, Kind.AF) == [(0, 120)]


def test_p_waves_refute_af_however_irregular_the_beats():
    beat_s = IRREGULAR_S[IRREGULAR_S < 120]
    assert seconds(findings_from(reading_with(beat_s - PR_S, beat_s))) == {"sinus": 120}


def test_where_no_p_waves_can_be_seen_the_rhythm_is_undetermined():
    assert seconds(findings_from(reading_with([], P_S))) == {"undetermined": 120}
    said = Pattern.JUNCTIONAL, 0, 120
    assert seconds(findings_from(reading_with([], P_S, said))) == {"undetermined": 120}


def test_regular_beats_that_lose_their_p_waves_are_junctional():
    reading = reading_with(P_S[~MIDDLE], escaping(1.15), (Pattern.JUNCTIONAL, 40, 80))
    (episode,) = findings_from(reading).of_kind(Kind.JUNCTIONAL)
    assert episode.duration_s > 37 and episode.mean_bpm == pytest.approx(52.2, abs=0.1)
    assert not findings_from(reading, Ruling(Kind.JUNCTIONAL, 40, 80, False)).of_kind(episode.kind)


def test_svt_with_no_onset_in_the_recording_is_not_green():
    findings = findings_from(reading_with([], np.arange(0.2, 120, 0.36), (Pattern.SVT, 0, 120)))
    assert seconds(findings) == {"svt": 120}
    assert causes(findings) == ["fast_without_p_waves"]


def test_a_paced_strip_is_named_even_if_its_beats_are_called_v():
    said = Pattern.PACED, 0, 10
    reading = reading_with([], P_S[P_S < 10], said, labels=BeatClass.V, duration_s=10)
    assert seconds(findings_from(reading)) == {"paced": 10}


def test_vt_is_not_flutter():
    said = Pattern.FLUTTER, 0, 120
    reading = reading_with([], np.arange(0.2, 120, 0.3), said, labels=BeatClass.V)
    assert not findings_from(reading).of_kind(Kind.FLUTTER)


def pause_types(*arguments, rulings=()):
    return [
        e.subtype for e in findings_from(reading_with(*arguments), *rulings).of_kind(Kind.PAUSE)
    ]


def test_a_pause_is_sinus_without_p_waves_and_av_block_with_them():
    beat_s = np.delete(P_S, [70, 71, 72, 73]) + PR_S
    assert pause_types(beat_s - PR_S, beat_s) == [Subtype.SINUS]
    assert pause_types(P_S, beat_s) == [Subtype.AV_BLOCK]
    assert pause_types([], beat_s) == [None]
    ruling = Ruling(Kind.PAUSE, beat_s[69], beat_s[70], True, Subtype.AV_BLOCK)
    assert pause_types([], beat_s, rulings=[ruling]) == [Subtype.AV_BLOCK]


def test_a_pause_is_in_af_or_ends_it():
    beat_s = IRREGULAR_S[(IRREGULAR_S < 60) | ((IRREGULAR_S > 63) & (IRREGULAR_S < 120))]
    assert pause_types([], beat_s, (Pattern.AF, 0, 120)) == [Subtype.IN_AF]
    beat_s = np.r_[IRREGULAR_S[IRREGULAR_S < 60], P_S[P_S > 64] + PR_S]
    assert pause_types(P_S[P_S > 64], beat_s, (Pattern.AF, 0, 60)) == [Subtype.CONVERSION]


def lost_captures(spike_s, beat_s, *rulings):
    reading = replace(reading_with([], beat_s), spike_s=np.sort(spike_s))
    return spans(findings_from(reading, *rulings), Kind.LOSS_OF_CAPTURE)


def test_pacing_spikes_with_no_qrs_are_loss_of_capture():
    beat_s = np.delete(P_S, [70, 71]) + 0.08
    assert lost_captures(P_S, beat_s) == [(56.4, 57.6)]
    assert lost_captures(P_S, P_S + 0.08) == []
    assert lost_captures(P_S, beat_s, Ruling(Kind.LOSS_OF_CAPTURE, 56, 58, False)) == []


def test_stray_spikes_in_a_patient_with_no_pacemaker_are_not_loss_of_capture():
    assert lost_captures(np.random.default_rng(0).uniform(0, 120, 40), P_S[::2]) == []


def test_vf_that_lasts_to_the_end_of_the_recording_is_open_ended():
    findings = findings_of(("N" * 60, 1.0), vf=[(10, 20), (61, 70.5)], tail_s=10.5)
    assert [each.open_ended for each in findings.of_kind(Kind.VF)] == [False, True]


def test_three_fast_v_beats_in_a_slow_run_are_vt():
    findings = findings_of(("N" * 20, 1.0), ("V" * 12, [0.9] * 5 + [0.4] * 2), ("N" * 20, 1.0))
    assert [each.beats for each in findings.of_kind(Kind.VT)] == [3]


@pytest.mark.parametrize("seed", range(8))
def test_the_rhythms_share_out_the_analysable_time_whatever_is_said(seed):
    rng = np.random.default_rng(seed)
    said = [(rng.choice(list(Pattern)), at, at + 40) for at in rng.uniform(0, 100, 5)]
    beat_s = IRREGULAR_S[(IRREGULAR_S < 120) & (rng.random(250) < 0.8)]
    reading = reading_with(P_S, beat_s, *said, labels=rng.choice([0, 0, 0, 1, 2, 4], len(beat_s)))
    usable = reading.usable - Spans.of(*((at, at + 4) for at in rng.uniform(0, 120, 4)))
    reading = replace(reading, usable=usable, beats=reading.beats[usable.contain(beat_s)])
    kinds = [list(Kind)[at] for at in rng.integers(len(Kind), size=6)]
    rulings = [Ruling(k, at, at + 9, at % 2 < 1) for k, at in zip(kinds, P_S[::23], strict=False)]
    findings = findings_from(reading, *rulings)
    shares = findings.rhythms.values()
    assert sum(each.total_s for each in shares) == pytest.approx(findings.usable.total_s)
    assert Spans.union(shares) == findings.usable


@pytest.mark.parametrize("seed", range(10))
def test_the_path_through_the_odds_is_the_best_of_all_paths(seed):
    log_odds = np.random.default_rng(seed).normal(0, 3, 9)
    paths = np.array(list(product([False, True], repeat=9)))
    best = paths[np.argmax(paths @ log_odds - 2.5 * np.diff(paths).sum(axis=1))]
    assert likeliest_states(log_odds, 2.5).tolist() == best.tolist()


def test_a_reading_that_release_0_2_0_wrote_has_its_episodes_and_no_p_waves(tmp_path):
    """The file is of a drawn ECG: sinus rhythm with a pause, and then AF."""
    Reading.load(Path(__file__).with_name("reading_0.2.0.npz")).save(tmp_path / "again.npz")
    header = replace(HEADER, leads=HEADER.leads[:1])
    findings = derive_findings(Reading.load(tmp_path / "again.npz"), header, Thresholds())
    pause, af = findings.episodes
    assert (pause.kind, af.kind) == (Kind.PAUSE, Kind.AF)
    assert (pause.start_s, pause.end_s) == pytest.approx((33.99, 37.39), abs=0.01)
    assert (af.start_s, af.end_s) == pytest.approx((54.4, 136.49), abs=4)
    assert findings.p_wave_s is None and len(findings.beats) == 171
    assert seconds(findings).keys() == {"af", "asystole", "undetermined"}


def test_a_spell_of_broad_beats_is_not_paced_without_any_other_sign_of_a_pacemaker():
    beat_s = escaping(1.0)
    labels = BeatClass.V * ((beat_s > 40) & (beat_s < 80))
    reading = reading_with(P_S[~MIDDLE], beat_s, (Pattern.PACED, 40, 80), labels=labels)
    assert "paced" not in seconds(findings_from(reading))
    spike_s = beat_s[labels > 0] - 0.06
    assert seconds(findings_from(replace(reading, spike_s=spike_s)))["paced"] == 40


def test_an_unsure_junctional_rhythm_with_no_change_of_rate_is_undetermined():
    reading = reading_with(P_S[~MIDDLE], P_S + PR_S, (Pattern.JUNCTIONAL, 40, 80))
    reading.atria.chances[40:80, [Pattern.SINUS, Pattern.JUNCTIONAL]] = 0.15, 0.85
    findings = findings_from(reading)
    assert seconds(findings).keys() == {"sinus", "undetermined"} and not findings.doubts


def test_block_whose_dropped_p_waves_are_barely_plain_is_doubtful_and_no_episode():
    is_dropped = MIDDLE & (np.arange(len(P_S)) % 2 == 1)
    plain = reading_with(P_S, P_S[~is_dropped] + PR_S, (Pattern.AV_BLOCK_2, 40, 80))
    chance = np.where(is_dropped, 0.55, 0.95).astype(np.float16)
    faint = findings_from(replace(plain, atria=replace(plain.atria, p_wave_chance=chance)))
    assert findings_from(plain).of_kind(Kind.AV_BLOCK_2)
    assert not faint.of_kind(Kind.AV_BLOCK_2) and faint.doubts
