from dataclasses import replace

import numpy as np
import pytest

from analysis.common.spans import Spans
from analysis.edits.replay import OVERLAID_BEATS, apply_edits
from analysis.edits.s_limit import Timings
from analysis.edits.steps import Relabel
from analysis.edits.suggestions import suggest
from analysis.reading import Reading
from analysis.reading.beats import SHAPE_FEATURES, BeatClass, Beats

N, S, V = BeatClass.N, BeatClass.S, BeatClass.V
NOWHERE = Spans.of()


def machine(count, odd_shape=(), early=(), confidence=0.97):
    """All labelled N."""
    rr_s, shape = np.ones(count), np.zeros((count, SHAPE_FEATURES))
    rr_s[list(early)], shape[:, [6, 22]] = 0.7, 1
    shape[list(odd_shape), 6:8] = 0, 1
    shape += np.random.default_rng(0).normal(0, 0.01, shape.shape)
    beats = replace(
        Beats.at(np.cumsum(rr_s).round(3)),
        shape=shape.astype(np.float16),
        template=np.zeros(count, np.int32),
        confidence=np.full(count, confidence, np.float32),
    )
    return Reading.of_beats(beats, count + 1, leads=2)


def offer_after(reading, steps, no_s=NOWHERE):
    edited = apply_edits(reading, steps)
    return suggest(edited.reading.beats, edited.looks, edited.examples, reading, no_s)


@pytest.mark.parametrize("count", [600, 20_000])
@pytest.mark.parametrize(("how", "label"), [("odd_shape", V), ("early", S)])
def test_two_corrected_beats_bring_up_the_others_like_them(count, how, label):
    odd = np.arange(10, count, count // 30)
    reading = machine(count, **{how: odd})
    time_s = reading.beats.time_s
    usual = Relabel(np.delete(time_s, odd)[:200], N, by_overlay=True)
    offer = offer_after(reading, [usual, *(Relabel(time_s[[at]], label) for at in odd[:2])])
    assert (offer.label, offer.proposed) == (N, label) and offer.chance > 0.5
    assert np.isin(offer.members, odd[2:]).mean() > 0.95 and len(offer.members) >= 20


def test_no_beat_is_offered_as_s_inside_af():
    early = np.arange(10, 600, 20)
    reading = machine(600, early=early)
    taught = [Relabel(reading.beats.time_s[[at]], S) for at in early[:2]]
    assert offer_after(reading, taught).proposed is S
    offer = offer_after(reading, taught, no_s=Spans.of((0, 300)))
    offered_s = reading.beats.time_s[offer.members]
    assert offer.proposed is S and len(offered_s) >= 10 and offered_s.min() > 300


def with_v_beats(groups):
    """Each group is V beats of a shape and a template of their own, with this confidence."""
    reading = machine(2000, early=np.concatenate([at for at, _ in groups]))
    beats = replace(reading.beats, label=reading.beats.label.copy())
    for number, (at, confidence) in enumerate(groups, 1):
        beats.shape[at, 6], beats.shape[at, 6 + number] = 0, 1
        beats.label[at], beats.template[at], beats.confidence[at] = V, number, confidence
    return replace(reading, beats=beats)


def test_a_correction_brings_up_no_beat_of_another_shape():
    few, many = np.arange(15, 100, 20), np.arange(110, 2000, 10)
    reading = with_v_beats([(few, 0.65), (many, 0.9)])
    offer = offer_after(reading, [Relabel(reading.beats.time_s[few[:1]], S)])
    assert offer.proposed is S and offer.follows_correction and set(offer.members) <= set(few)


def test_one_correction_brings_up_no_more_beats_than_the_screen_shows():
    v = np.arange(4, 2000, 4)
    reading = with_v_beats([(v, 0.97)])
    offer = offer_after(reading, [Relabel(reading.beats.time_s[v[:1]], N)])
    assert offer.proposed is N and offer.chance > 0.5 and len(offer.members) <= OVERLAID_BEATS


def test_beats_labelled_by_hand_are_never_offered():
    reading = machine(100, confidence=0.5)
    assert offer_after(reading, []) is not None
    assert offer_after(reading, [Relabel(reading.beats.time_s, N)]) is None


def test_the_s_limit_relabels_both_sides_but_not_a_run_or_a_beat_labelled_by_hand():
    rr_s, label = np.ones(200), np.zeros(200, np.uint8)
    rr_s[[20, 40, 60]], rr_s[80], rr_s[100:103] = 0.75, 0.9, (0.6, 0.95, 0.95)
    label[[80, 100, 101, 102]] = S
    reading = Reading.of_beats(Beats.at(np.cumsum(rr_s), label), 201)
    edited = apply_edits(reading, [Relabel(reading.beats.time_s[[60]], N)])
    timings = Timings.of(edited.reading.beats, edited.looks, 1000 * rr_s, NOWHERE)
    assert [each.tolist() for each in timings.changed(20)] == [[20, 40], [80]]
    assert timings.beside(20, early=False)[0] == 80
    assert (timings.histogram(of_s=True).sum(), timings.histogram(of_s=False).sum()) == (2, 195)
