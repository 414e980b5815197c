"""What the labeller is told of the P waves around each beat."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from analysis.common.arrays import Floats
from analysis.model.detection import Candidates

P_WAVE_FEATURES = 15
_SHORTEST_PR_S, _LONGEST_PR_S = 0.05, 0.5
_LONGEST_AFTER_S = 0.45  # a P wave up to so long after a QRS lies on its ST or T
_NEIGHBOURS = 25


def p_wave_features(candidates: Candidates, wave_s: Floats, chance: Floats) -> list[Floats]:
    time_s, (before_s, after_s) = candidates.time_s, candidates.intervals_s()
    wave_s, chance = np.r_[-99.0, -99.0, -99.0, wave_s, time_s[-1] + 99], np.r_[0, 0, 0, chance, 0]
    last = wave_s.searchsorted(time_s - _SHORTEST_PR_S) - 1
    following = wave_s.searchsorted(time_s + _SHORTEST_PR_S)
    pr_s, trail_s = time_s - wave_s[last], wave_s[following] - time_s
    leading = chance[last] * (pr_s < np.minimum(before_s, _LONGEST_PR_S))
    trailing = chance[following] * (trail_s < np.minimum(after_s - 0.2, _LONGEST_AFTER_S))
    is_led = leading > 0
    summed = np.cumsum(chance)
    since = wave_s.searchsorted(time_s - np.minimum(before_s, 5) - _SHORTEST_PR_S) - 1
    unconducted = summed[last] - summed[since] - leading

    def against_usual(values: Floats) -> Floats:
        """Less the median of the nearby beats that a P wave leads; zero for a beat without."""
        result = np.zeros(len(values))
        if count := np.count_nonzero(is_led):
            result[is_led] = values[is_led] - median_filter(values[is_led], min(_NEIGHBOURS, count))
        return result

    earlier, before, after = np.log(np.diff(wave_s)[last + np.arange(-2, 1)[:, None]].clip(0.15, 4))
    pr_change_s, prematurity = against_usual(pr_s), against_usual(before)
    usual_chance = uniform_filter1d(leading, _NEIGHBOURS)
    return [
        2 * leading - 1,
        2 * usual_chance - 1,
        2 * (leading - usual_chance),
        is_led * (8 * pr_s - 1.3),
        2 * np.tanh(pr_change_s / 0.05),
        np.tanh(np.abs(pr_change_s) / 0.015),
        2 * np.tanh(np.diff(pr_s, prepend=pr_s[0]) / 0.06) * is_led * np.roll(is_led, 1),
        2 * np.tanh(3 * prematurity),
        2 * np.tanh(3 * (after - before + prematurity)) * is_led,
        2 * chance[last + 1] * (following > last + 1),  # a P wave at the beat's own mark
        2 * trailing,
        2 * np.minimum(unconducted, 2),
        2 * np.tanh(4 * (before - earlier)) * (unconducted > 0),  # was the lone wave on time?
        (2 * before + 0.5) * (unconducted > 0),
        2 * np.tanh(np.log(before_s.clip(0.1, 4)) - before),
    ]
