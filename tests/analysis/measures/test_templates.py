from dataclasses import replace

import numpy as np
import pytest

from analysis.edits.template_queue import Order, members_in_order, queue_templates, smaller_half
from analysis.measures.shapes import describe_shapes
from analysis.measures.templates import MOST_TEMPLATES, group_templates, prematurity
from analysis.reading.beats import BeatClass, Beats
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ, Conditioned

COUNT = 300
WIDE = np.arange(COUNT) % 10 == 5


def drawn(leads=2, gain=1.0, early=False, good=True):
    """Narrow beats with a wide one in every ten, all labelled N; or with an early one instead."""
    random = np.random.default_rng(1)
    time_s = 1 + np.arange(COUNT) + random.uniform(-0.01, 0.01, COUNT) - 0.35 * (WIDE & early)
    clock_s = np.arange((COUNT + 2) * RATE_HZ) / RATE_HZ
    lead = random.normal(0, 0.01, len(clock_s))
    for at_s, wide in zip(time_s, WIDE & (not early), strict=True):
        lead += (-1 if wide else 1) * np.exp(-(((clock_s - at_s) / (0.05 if wide else 0.02)) ** 2))
    samples = (gain * np.outer(np.linspace(1, 2, leads), lead)).astype(np.float32)
    usable = np.broadcast_to(np.c_[good], (leads, len(clock_s) // CELL_SAMPLES))
    return Conditioned(samples, 0.0, usable), Beats.at(time_s)


def grouped(signal, beats):
    beats = replace(beats, shape=describe_shapes(signal, beats))
    return replace(beats, template=group_templates(beats))


@pytest.mark.parametrize("leads", [1, 2, 3, 12])
def test_wide_beats_share_no_template_with_narrow_ones(leads):
    template = grouped(*drawn(leads)).template
    assert not set(template[WIDE]) & set(template[~WIDE])
    assert len(set(template)) <= 4


def test_early_beats_of_normal_shape_get_their_own_template():
    template = grouped(*drawn(early=True)).template
    assert not set(template[WIDE]) & set(template[~WIDE])


@pytest.mark.parametrize("gain", [-1, 1e-6, 1e6])
def test_gain_and_polarity_change_no_template(gain):
    usual, other = grouped(*drawn()).template, grouped(*drawn(gain=gain)).template
    assert len(set(zip(usual, other, strict=True))) == len(set(usual)) == len(set(other))


def test_the_remaining_lead_groups_beats_when_another_is_off():
    beats = grouped(*drawn(3, good=[False, True, False]))
    assert not set(beats.template[WIDE]) & set(beats.template[~WIDE])


def test_a_shape_holds_still_when_the_detector_marks_the_beat_30_ms_late():
    signal, beats = drawn()
    late = replace(beats, time_s=beats.time_s + 0.03)
    assert np.abs(describe_shapes(signal, late) - describe_shapes(signal, beats)).max() < 0.15


@pytest.mark.parametrize(("count", "most"), [(2000, 16), (200_000, MOST_TEMPLATES)])
def test_unlike_beats_make_only_some_tens_of_templates_each_of_one_class(count, most):
    random = np.random.default_rng(0)
    beats = Beats.at(np.cumsum(random.uniform(0.4, 1.4, count)), random.integers(6, size=count))
    beats = replace(beats, shape=random.normal(size=beats.shape.shape).astype(np.float16))
    template = group_templates(beats)
    assert len(set(template)) == most
    assert len(set(zip(template, beats.label, strict=True))) == most


def test_a_day_of_like_beats_makes_one_template_and_its_few_odd_beats_another():
    random, count = np.random.default_rng(0), 100_000
    beats = Beats.at(np.cumsum(random.normal(0.8, 0.01, count)))
    shape, odd = random.normal(0.26, 0.02, beats.shape.shape), np.arange(8) * 9000 + 50
    shape[odd] = random.normal(size=shape[odd].shape)
    confidence = np.where(np.isin(np.arange(count), odd), 0.5, 0.999)
    template = group_templates(replace(beats, shape=shape.astype("f2"), confidence=confidence))
    assert len(set(template)) == 2 and np.sum(template == template[0]) >= count - len(odd)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_few_beats_with_no_signal_are_grouped_too(count):
    assert group_templates(Beats.at(np.arange(count))).tolist() == [0] * count


def test_a_beat_a_third_early_has_a_prematurity_of_two_thirds():
    assert prematurity(np.cumsum([0.9] * 20 + [0.6] + [0.9] * 20))[20] == pytest.approx(2 / 3)


def as_one_template(beats):
    return replace(beats, template=np.zeros(COUNT, np.int32))


def test_a_template_opens_on_its_least_typical_beats():
    order = members_in_order(as_one_template(grouped(*drawn())), 0, Order.LEAST_TYPICAL)
    assert WIDE[order[: WIDE.sum()]].all()


def test_a_template_can_open_on_its_most_premature_beats():
    order = members_in_order(as_one_template(grouped(*drawn(early=True))), 0, Order.MOST_PREMATURE)
    assert WIDE[order[: WIDE.sum()]].all()


def test_a_split_takes_out_the_odd_beats():
    assert smaller_half(as_one_template(grouped(*drawn())), 0).tolist() == [*np.flatnonzero(WIDE)]


def test_a_doubted_template_is_offered_before_a_large_one_with_a_little_doubt_in_each_beat():
    beats = Beats.at(np.arange(COUNT), np.where(WIDE, BeatClass.V, BeatClass.N))
    beats = replace(beats, template=WIDE.astype(np.int32), confidence=np.where(WIDE, 0.6, 0.95))
    first, second = queue_templates(beats, np.zeros(COUNT, bool))
    assert (first.label, first.count, second.count) == (BeatClass.V, 30, 270)
    assert WIDE[np.array(first.overlaid_s, int)].all()
