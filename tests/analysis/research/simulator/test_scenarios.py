"""The simulator's labels are true of what it plays."""

import numpy as np
import pytest

from analysis.research.simulator import label_sets as sets
from analysis.research.simulator import scenarios
from analysis.research.simulator.scenarios import LABELLER_SCENARIOS, Script


def timelines(scenario, count=25):
    for seed in range(count):
        script = Script(np.random.default_rng(seed), 60, pr_s=0.16)
        script.foci = []
        scenario(script)
        yield script.finished()


@pytest.mark.parametrize("scenario", LABELLER_SCENARIOS, ids=lambda each: each.__name__)
def test_beats_come_in_order_and_fill_the_time(scenario):
    for timeline in timelines(scenario):
        time_s = np.array([beat.time_s for beat in timeline.beats])
        assert time_s[0] < 0 and time_s[-1] > 60
        assert np.diff(time_s).min() > 0.1


def test_exercise_is_sinus_rhythm_with_a_p_wave_before_every_beat():
    fastest_bpm = []
    for timeline in timelines(scenarios.exercise):
        time_s, _, classes, patterns = np.array(timeline.beats[1:]).T
        assert set(classes) == {sets.N} and set(patterns) == {sets.SINUS}
        pr_s = time_s - [wave_s for wave_s, _ in timeline.p_waves]
        assert pr_s.min() > 0.1 and pr_s.max() < 0.2
        fastest_bpm.append(60 / np.diff(time_s).min())
    assert min(fastest_bpm) < 125 and max(fastest_bpm) > 170


def test_second_degree_block_has_more_p_waves_than_beats():
    for timeline in timelines(scenarios.second_degree_block):
        assert any(beat.patterns == sets.BLOCK_2 for beat in timeline.beats)
        assert len(timeline.p_waves) >= len(timeline.beats)


@pytest.mark.parametrize(
    ("scenario", "patterns"), [(scenarios.af, sets.AF), (scenarios.flutter, sets.FLUTTER)]
)
def test_af_and_flutter_have_no_p_waves(scenario, patterns):
    for timeline in timelines(scenario):
        inside_s = [beat.time_s for beat in timeline.beats if beat.patterns == patterns]
        assert len(inside_s) > 3
        assert not [at_s for at_s, _ in timeline.p_waves if inside_s[0] < at_s < inside_s[-1]]
