import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analysis.common.spans import Spans, flags_of_runs, runs

pairs = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


def seconds(spans):
    return {second for start, end in spans for second in range(int(start), int(end))}


@given(pairs, pairs)
def test_spans_behave_as_sets_of_seconds(these, those):
    a, b = Spans.of(*these), Spans.of(*those)
    assert seconds(a | b) == seconds(these) | seconds(those)
    assert seconds(a & b) == seconds(these) & seconds(those)
    assert seconds(a - b) == seconds(these) - seconds(those)
    assert a.total_s == len(seconds(these))
    assert np.all(a.start_s[1:] > a.end_s[:-1])


@given(pairs, st.integers(0, 30), st.integers(1, 10))
def test_cover_and_overlap_agree_with_counting(these, start, length):
    spans, asked = Spans.of(*these), set(range(start, start + length))
    assert spans.seconds_within(start, start + length) == len(asked & seconds(these))
    assert spans.cover(start, start + length) == (asked <= seconds(these))


@given(st.lists(st.booleans(), max_size=12))
def test_flags_come_back_from_their_runs(flags):
    assert flags_of_runs(*runs(np.array(flags, bool)), len(flags)).tolist() == flags
