import pytest

from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from tests.analysis.scripts import SINUS, findings_of, spans


def groups(ectopy):
    return ectopy.singles, ectopy.couplets, ectopy.runs, ectopy.run_beats


def test_singles_couplets_and_runs_are_counted_for_v_and_s_each():
    findings = findings_of(("NNVNNNVVNNVVVVNSNNNSVSSNNSSSN", 0.8))
    assert groups(findings.ventricular) == (2, 1, 1, 4)
    assert groups(findings.supraventricular) == (2, 1, 1, 3)
    assert findings.ventricular.burden_percent == pytest.approx(100 * 8 / 29)


@pytest.mark.parametrize(
    ("symbol", "rr_s", "kind"),
    [
        ("V", 0.59, Kind.VT),
        ("V", 0.6, Kind.IDIOVENTRICULAR),
        ("S", 0.59, Kind.SVT),
        ("S", 0.6, Kind.S_RUN),
    ],
)
def test_a_run_is_a_tachycardia_only_over_100_bpm(symbol, rr_s, kind):
    (run,) = findings_of(SINUS, (symbol * 3, rr_s), SINUS).episodes
    assert (run.kind, run.beats, run.mean_bpm) == (kind, 3, pytest.approx(60 / rr_s))


def test_a_run_does_not_reach_across_noise():
    findings = findings_of(SINUS, ("VVVV", 0.4), SINUS, noise=[(60.9, 61.1)])
    assert groups(findings.ventricular) == (0, 2, 0, 0)


def test_q_beats_do_not_hide_a_vt():
    findings = findings_of(SINUS, ("VVQ" * 12 + "V", 0.35), SINUS)
    assert len(findings.of_kind(Kind.VT)) == 1
    assert groups(findings.ventricular) == (0, 0, 1, 25)
    assert findings.triage.colour == "red"


def test_an_artefact_inside_vt_does_not_raise_its_rate():
    findings = findings_of(SINUS, ("VV", 0.5), ("QV", [0.1, 0.4]), ("V", 0.5), SINUS)
    assert findings.longest(Kind.VT).mean_bpm == pytest.approx(120)


def test_bigeminy_whose_normal_beats_are_unclassified_is_not_vt():
    findings = findings_of(SINUS, ("VQ" * 5, [0.4, 0.7]), SINUS)
    assert groups(findings.ventricular) == (5, 0, 0, 0)


def test_a_fusion_beat_extends_a_run_but_does_not_make_one():
    assert groups(findings_of(SINUS, ("VVVFVV", 0.5), SINUS).ventricular) == (0, 0, 1, 5)
    assert groups(findings_of(SINUS, ("VFVFV", 0.5), SINUS).ventricular) == (3, 0, 0, 0)


def test_vt_that_ends_in_a_slow_escape_rhythm_is_still_vt():
    findings = findings_of(SINUS, ("V" * 40, 0.3), ("V" * 40, 1.5), SINUS)
    assert spans(findings, Kind.VT) == [(60.3, 72)]
    assert spans(findings, Kind.IDIOVENTRICULAR) == [(72, 132)]
    assert findings.triage.colour == "red"


def test_a_fast_run_of_unclassified_beats_is_shown_to_a_person():
    findings = findings_of(SINUS, ("Q" * 30, 0.3), SINUS)
    assert [doubt.cause for doubt in findings.doubts] == ["fast_unclassified"]
    assert findings.triage.colour == "yellow"


@pytest.mark.parametrize(
    ("symbols", "kinds"),
    [
        ("VN" * 2, []),
        ("VN" * 3, [Kind.V_BIGEMINY]),
        ("VNN" * 3, [Kind.V_TRIGEMINY]),
        ("SN" * 3, [Kind.S_BIGEMINY]),
        ("SNN" * 3, [Kind.S_TRIGEMINY]),
        ("VVN" * 4, []),
        ("VNVNNVNVNN", []),
    ],
)
def test_bigeminy_and_trigeminy_need_three_cycles(symbols, kinds):
    assert [e.kind for e in findings_of(SINUS, (symbols, 1.0), SINUS).episodes] == kinds


def test_no_s_beats_are_counted_inside_af():
    findings = findings_of(("NSSSN" * 20, 0.5), ("NSNNN", 1.0), af=[(0, 50.2)])
    assert findings.counts[BeatClass.S] == findings.supraventricular.total == 1
    assert findings.hours.s.sum() == 1
    assert not findings.of_kind(Kind.SVT)


def test_af_parted_only_by_noise_is_one_episode_of_its_analysable_length():
    af = findings_of(("N" * 400, 1.0), af=[(10, 210), (300, 350)], noise=[(100, 120)]).af
    assert (af.episodes, af.longest_s, af.total_s) == (2, 180, 230)
    assert af.burden_percent == pytest.approx(100 * 230 / 380.5)
    assert af.mean_bpm == pytest.approx(60)
