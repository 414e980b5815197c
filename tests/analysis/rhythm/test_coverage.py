import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analysis.common.spans import Spans
from analysis.rhythm.coverage import beats_in, intervals_in, stretches_in

seconds = st.integers(0, 30)


@given(st.lists(st.tuples(seconds, seconds), max_size=6), st.lists(seconds, max_size=20))
def test_coverage_of_ordered_beats_agrees_with_the_spans_own(pairs, times):
    spans, time_s = Spans.of(*pairs), np.sort(np.array(times, float))
    assert np.array_equal(beats_in(spans, time_s), spans.contain(time_s))
    assert np.array_equal(intervals_in(spans, time_s), spans.cover(time_s[:-1], time_s[1:]))
    start_s, end_s = time_s[:-4], time_s[4:]
    assert np.array_equal(stretches_in(spans, start_s, end_s), spans.cover(start_s, end_s))
