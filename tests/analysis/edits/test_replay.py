import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.edits import decisions
from analysis.edits.events import KINDS, list_events
from analysis.edits.history import Move, history_of
from analysis.edits.replay import CHECKED, apply_edits
from analysis.edits.steps import (
    Conclude,
    Delete,
    DropStrip,
    Insert,
    Judge,
    MarkSignal,
    PickStrip,
    Regroup,
    Relabel,
    steps_from_json,
    steps_to_json,
)
from analysis.edits.template_queue import least_sure, queue_templates
from analysis.errors import InputError
from analysis.findings import derive_findings
from analysis.formats.recording import Header, Lead
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.episode import Episode, Ruling
from analysis.thresholds import Thresholds

N, S, V = BeatClass.N, BeatClass.S, BeatClass.V
RUN_S = 50.4 + 0.4 * np.arange(5)
TIME_S = np.r_[1:51, RUN_S, 53:80, 83:120].astype(float)  # a VT, and a pause from 79 to 83 s
IN_RUN = np.isin(TIME_S, RUN_S)
BEATS = replace(Beats.at(TIME_S, np.where(IN_RUN, V, N)), template=IN_RUN.astype(np.int32))
MACHINE = Reading.of_beats(BEATS, 120, leads=1)
VT, PAUSE = Episode(Kind.VT, RUN_S[0], RUN_S[-1]), Episode(Kind.PAUSE, 79, 83)


def findings_after(*steps):
    edited = apply_edits(MACHINE, steps)
    header = Header("test", 250, (Lead("II"),))
    return derive_findings(edited.reading, header, Thresholds(), edited.rulings)


def spans(findings, kind):
    return [(round(e.start_s, 3), round(e.end_s, 3)) for e in findings.of_kind(kind)]


def test_with_no_edit_nothing_is_checked_and_the_findings_stand():
    findings = findings_after()
    assert (findings.beats.confidence < CHECKED).all()
    assert (spans(findings, Kind.VT), spans(findings, Kind.PAUSE)) == ([(50.4, 52)], [(79, 83)])


def test_a_template_relabelled_whole_keeps_its_number():
    beats = findings_after(Relabel(RUN_S, S)).beats
    assert beats.template[IN_RUN].tolist() == [1] * 5
    assert ((beats.label == S) == IN_RUN).all() and ((beats.confidence == CHECKED) == IN_RUN).all()


@pytest.mark.parametrize(
    ("label", "by_overlay", "unsure"), [(V, True, 1), (V, False, 0), (S, True, 0)]
)
def test_accepting_a_template_leaves_its_unsure_beats_in_their_queue(label, by_overlay, unsure):
    doubted = replace(BEATS, confidence=np.where(RUN_S[2] == TIME_S, 0.5, 0.99).astype(np.float32))
    edited = apply_edits(replace(MACHINE, beats=doubted), [Relabel(RUN_S, label, by_overlay)])
    beats = edited.reading.beats
    assert len(least_sure(beats.confidence)) == unsure
    offered = queue_templates(beats, edited.decided)
    assert [(each.label, each.checked) for each in offered] == [(N, False), (label, True)]


def test_a_log_that_release_0_2_0_wrote_replays_to_the_beats_that_it_gave():
    stored = json.loads(Path(__file__).with_name("written_by_0_2_0.json").read_text())
    edited = apply_edits(MACHINE, steps_from_json(stored["log"]))
    for column in ("time_s", "label", "template"):
        assert getattr(edited.reading.beats, column).tolist() == stored[column]
    assert (edited.strips, edited.conclusions[-1].text) == ((PickStrip(10, "Look"),), "Seen.")


def test_inserted_beats_end_a_pause():
    findings = findings_after(*(Insert(at_s, N) for at_s in (80, 81, 82)))
    assert (len(findings.beats), spans(findings, Kind.PAUSE)) == (len(BEATS) + 3, [])


def test_noise_hides_beats_without_making_a_pause_and_readable_brings_them_back():
    noise = MarkSignal(10.5, 20.5, readable=False)
    findings = findings_after(noise)
    assert (len(findings.beats), spans(findings, Kind.PAUSE)) == (len(BEATS) - 10, [(79, 83)])
    assert len(findings_after(noise, replace(noise, readable=True)).beats) == len(BEATS)


def test_a_rejected_vt_leaves_no_v_beats_behind():
    findings = findings_after(*decisions.reject_episode(BEATS, VT))
    assert (spans(findings, Kind.VT), findings.ventricular.total) == ([], 0)


def test_a_rejected_vt_returns_when_its_beats_are_labelled_v_again():
    findings = findings_after(*decisions.reject_episode(BEATS, VT), Relabel(RUN_S, V))
    assert spans(findings, Kind.VT) == [(50.4, 52)]


def test_an_added_vt_goes_when_its_beats_are_labelled_n():
    assert not findings_after(*decisions.add_episode(BEATS, VT), Relabel(RUN_S, N)).of_kind(Kind.VT)


def test_a_vt_retyped_as_svt_is_counted_once_as_s_beats():
    findings = findings_after(*decisions.change_episode(BEATS, VT, replace(VT, kind=Kind.SVT)))
    assert (spans(findings, Kind.VT), spans(findings, Kind.SVT)) == ([], [(50.4, 52)])
    assert (findings.ventricular.total, findings.supraventricular.total) == (0, 5)


def test_moving_the_end_of_a_vt_relabels_the_beats_left_outside():
    findings = findings_after(*decisions.change_episode(BEATS, VT, replace(VT, end_s=51.4)))
    assert (spans(findings, Kind.VT), findings.ventricular.total) == ([(50.4, 51.2)], 3)


@pytest.mark.parametrize("episode", [VT, PAUSE, Episode(Kind.VF, 20.5, 30.5)])
def test_an_added_episode_that_is_then_called_noise_is_gone(episode):
    events = list_events(findings_after(*decisions.add_episode(BEATS, episode)), [])
    (event,) = events[events["kind"] == KINDS.index(episode.kind)]
    noise = decisions.call_noise(event)
    findings = findings_after(*decisions.add_episode(BEATS, episode), *noise)
    assert not findings.of_kind(episode.kind) and findings.unusable.total_s > 1


def test_edits_follow_their_beats_into_another_analysis():
    again = np.sort(np.r_[TIME_S + 0.02, 81.01])
    steps = [Relabel(RUN_S, S), Delete(TIME_S[:1]), Insert(81, V)]
    beats = apply_edits(Reading.of_beats(Beats.at(again), 120), steps).reading.beats
    assert len(beats) == len(BEATS)
    assert beats.time_s[beats.label != N] == pytest.approx([*RUN_S + 0.02, 81.01])


moments = st.integers(1, 1190).map(lambda tenths: tenths / 10)
some_beats = st.one_of(
    st.sets(st.sampled_from([*TIME_S, 80.0, 81.0])).map(lambda each: np.array(sorted(each))),
    st.sampled_from([RUN_S, TIME_S[~IN_RUN]]),
)
labels = st.sampled_from(BeatClass)
any_step = st.one_of(
    st.builds(Relabel, some_beats, labels, st.booleans()),
    st.builds(Regroup, some_beats, labels),
    st.builds(Delete, some_beats),
    st.builds(Insert, st.sampled_from([80.0, 81.0, 10.0]), labels),
    st.builds(MarkSignal, moments, moments, st.booleans()),
    st.builds(Ruling, st.sampled_from(Kind), moments, moments, st.booleans()),
    st.builds(Judge, st.just("vt"), moments, moments, st.booleans()),
    st.builds(PickStrip, moments, st.text()),
    st.builds(DropStrip, moments),
    st.builds(Conclude, st.text(), st.text()),
)


@given(st.lists(any_step, max_size=12))
def test_after_any_edits_each_template_has_one_class_and_each_beat_is_in_usable_signal(steps):
    reading = apply_edits(MACHINE, steps).reading
    beats = reading.beats
    assert len(set(zip(beats.template, beats.label, strict=True))) == len(set(beats.template))
    assert (np.diff(beats.time_s) > 0).all() and reading.usable.contain(beats.time_s).all()
    assert (MACHINE.beats.label == np.where(IN_RUN, V, N)).all()


@given(st.lists(any_step, max_size=8))
def test_stored_steps_do_what_they_did(steps):
    stored = steps_from_json(json.loads(json.dumps(steps_to_json(steps))))
    one, other = apply_edits(MACHINE, steps), apply_edits(MACHINE, stored)
    assert one.reading.beats.label.tolist() == other.reading.beats.label.tolist()
    assert one.reading.beats.template.tolist() == other.reading.beats.template.tolist()
    assert one.reading.beats.confidence.tolist() == other.reading.beats.confidence.tolist()
    arrays = dict.fromkeys(["reading", "decided", "looks", "examples"])
    assert vars(one) | arrays == vars(other) | arrays


def test_steps_of_a_later_release_are_refused():
    with pytest.raises(InputError, match="Upgrade"):
        steps_from_json({"format_version": 99, "steps": []})


@pytest.mark.parametrize(
    ("moves", "in_force"),
    [
        ("edit:1 edit:1 undo:1", (1,)),
        ("edit:1 edit:1 undo:1 undo:1 redo:1", (1,)),
        ("edit:1 undo:1 edit:1 redo:1", (3,)),
        ("edit:1 edit:2 undo:1", (2,)),
        ("edit:1 undo:2", (1,)),
        ("edit:1 sign:1 amend:1 undo:1", (1,)),
        ("edit:1 edit:2 discard:1 undo:2 edit:2", (3, 5)),
        ("edit:1 sign:1 amend:1 discard:1 edit:1 cancel:1 amend:1 undo:1", (1,)),
    ],
)
def test_each_person_takes_back_only_their_own_unsigned_edits(moves, in_force):
    log = [(number, Move(move[:-2]), int(move[-1])) for number, move in enumerate(moves.split(), 1)]
    assert history_of(log).in_force == in_force
