import importlib.util
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.common.spans import Spans
from analysis.reading.beats import CLASS_OF_SYMBOL, Beats
from analysis.research.evaluate.matching import Confusion, Share, pair_beats


def beats(symbols, time_s):
    return Beats.at(time_s, [CLASS_OF_SYMBOL[each] for each in symbols])


def test_beats_match_within_150_ms_and_the_nearer_one_wins():
    pairs = pair_beats(np.array([1.0, 2.0, 3.0]), np.array([1.15, 1.9, 2.02, 3.151]))
    assert pairs.tolist() == [[0, 0], [-1, 1], [1, 2], [2, -1], [-1, 3]]


def test_v_on_a_fusion_beat_is_no_error_but_on_no_beat_it_is():
    reference, test = beats("VVFN", [1, 2, 3, 4]), beats("VNVNV", [1, 2, 3, 4, 5])
    figures = Confusion.of(reference, test, Spans.of(), 0).figures()
    assert (figures["V Se"], figures["V +P"]) == (Share(1, 2), Share(1, 2))
    assert (figures["QRS Se"], figures["QRS +P"]) == (Share(4, 4), Share(4, 5))
    assert figures["S Se"].percent is None


def test_the_learning_period_and_flutter_are_left_out():
    confusion = Confusion.of(beats("NNN", [1, 5, 9]), Beats.at([]), Spans.of((4, 6)), 2)
    assert confusion.figures()["QRS Se"] == Share(0, 1)


@pytest.fixture(scope="module")
def outside_scorer(outside):
    spec = importlib.util.spec_from_file_location("ec57", outside / "tools" / "ec57.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


crowded = st.dictionaries(st.integers(0, 300), st.sampled_from("NSVFQ"), max_size=25)


@given(crowded, crowded)
def test_the_outside_scorer_pairs_crowded_beats_the_same_way(outside_scorer, reference, test):
    sides = [
        (np.array(sorted(side)) / 100, np.array([side[at] for at in sorted(side)], "U1"))
        for side in (reference, test)
    ]
    ours = Confusion.of(*(beats(symbols, time_s) for time_s, symbols in sides), Spans.of(), 0)
    cells = np.ndenumerate(ours.counts)
    named = Counter({("NSVF/QO"[r], "NSVF/QO"[t]): count for (r, t), count in cells})
    assert named == outside_scorer.match(*sides)
