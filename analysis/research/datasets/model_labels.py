"""Model-labelled beats and artefact, for records whose database gives only a statement.

A first encoder places the beats, and the statement says what they must be. Where either leaves any
doubt, the label stays vague or missing.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans, in_runs, runs
from analysis.model.detection import Candidates, detect
from analysis.model.encoding import Encoding, encode
from analysis.model.lead_state import LeadState, lead_states
from analysis.model.runtime import Network
from analysis.model.windows import QRS, Windows, breadth, cut_windows
from analysis.reading.beats import BeatClass
from analysis.research.datasets.example import BEATS, HIDDEN, VF, Example
from analysis.research.datasets.readers import Statement
from analysis.research.datasets.wave_parts import without_qrs
from analysis.research.simulator import label_sets as sets
from analysis.signal.amplitude import normalised
from analysis.signal.conditioning import CELL_SAMPLES, Conditioned

_SURE, _DOUBTFUL = 0.75, 0.2  # the encoder's probability of a beat
_LONGEST_RR_S = 2.0  # a longer interval may hold a missed beat
_ALIKE, _UNLIKE = 0.4, 0.6  # a QRS's distance from the usual one, over the size of that
_NOISY, _BURIED = -1.5, -0.9  # log noise
_BROAD_SAMPLES = 2.6  # as `breadth` gives it
_FEWEST_VT_BEATS, _SLOWEST_VT_RR_S = 4, 0.62
_FLUTTER_RR_S = 0.32  # a faster VT may as well be called flutter
_FEWEST_ARTEFACT_CELLS = 8


def model_labelled(
    example: Example, statement: Statement, encoder: Network
) -> tuple[Example, list[Floats]]:
    """The example with its beats, and each stretch of artefact in one of its leads."""
    good = np.repeat(example.samples.std(axis=1, keepdims=True) > 1e-3, example.cells, axis=1)
    scaled = Conditioned(normalised(example.samples, good), 0.0, good)
    encoding = encode(scaled.samples, good, encoder)
    found = detect(scaled.samples, good, encoding)
    found = found.chosen(found.probability > _DOUBTFUL)
    if np.count_nonzero(found.is_likely) < 3:
        return example, _artefacts(example, scaled, encoding, found.time_s)

    is_sure = found.probability > _SURE
    sure_s, doubtful_s = found.time_s[is_sure], found.time_s[~is_sure]
    bounds_s = np.r_[0, sure_s, example.duration_s]
    is_close = np.diff(bounds_s) < min(_LONGEST_RR_S, 1.7 * float(np.median(np.diff(bounds_s))))
    known = Spans.merged(bounds_s[:-1][is_close] - 0.2, bounds_s[1:][is_close] + 0.2)
    known -= Spans.merged(doubtful_s - 0.4, doubtful_s + 0.4)
    least_noise = np.where(good, encoding.log_noise, np.inf).min(axis=0)
    may_beat = (example.states[0] & BEATS > 0) & (least_noise < _BURIED)
    has_beats = known.contain(example.cell_s) & may_beat

    windows = cut_windows(scaled, found, encoding)
    classes = _classes(found, windows, statement, example.patterns[0] == sets.PACING)
    cell = scaled.index(found.time_s) // CELL_SAMPLES
    classes[~(is_sure & has_beats[cell]) & (classes != sets.V)] |= sets.NO_BEAT
    classes[example.states[0, cell] == VF] = sets.UNKNOWN
    labelled = replace(example, beat_s=found.time_s, classes=classes, has_beats=has_beats)
    # A lead keeps its vague state unless it shows the beats plainly.
    chance = lead_states(encoding.state_logits, scaled.samples, good).of(LeadState.BEATS)
    is_plain = (chance > 0.5) & (encoding.log_noise < _NOISY) & (example.states & VF == 0)
    states = np.where(is_plain, labelled.with_beat_states().states, example.states)
    likely_s = found.time_s[found.is_likely]
    rr_s = np.interp(example.cell_s, likely_s[1:], median_filter(np.diff(likely_s), 7))
    is_slow_vt = (rr_s > _FLUTTER_RR_S) & (rr_s < _SLOWEST_VT_RR_S)
    states[:, is_slow_vt & statement.vt.contain(example.cell_s)] = BEATS
    return replace(labelled, states=states), _artefacts(example, scaled, encoding, sure_s)


def _classes(found: Candidates, windows: Windows, statement: Statement, is_paced: bool) -> Ints:
    time_s, (before_s, after_s) = found.time_s, found.intervals_s()
    trust = np.exp(-windows.log_noise.clip(-2.5, None))[..., None]
    own, usual = (np.hstack(list(each[..., QRS] * trust)) for each in (windows.own, windows.usual))
    own, usual = (each - each.mean(axis=1, keepdims=True) for each in (own, usual))
    distance = np.linalg.norm(own - usual, axis=1) / (np.linalg.norm(usual, axis=1) + 1e-9)
    is_clean = np.where(windows.good, windows.log_noise, np.inf).min(axis=0) < _NOISY
    usual_s = median_filter(np.where(np.isinf(before_s), after_s, before_s), 15)
    is_early = (before_s < 0.82 * np.minimum(after_s, 1.6 * usual_s)) & np.isfinite(after_s)
    is_early &= before_s < 0.88 * np.minimum(np.r_[0, before_s[:-1]], 1.6 * usual_s)
    is_on_time = (before_s > 0.9 * usual_s) & (before_s > 0.85 * np.minimum(after_s, 1.4 * usual_s))
    in_step: Flags = (np.abs(before_s / usual_s - 1) < 0.08) & (
        np.abs(after_s / usual_s - 1) < 0.08
    )

    classes = np.full(len(time_s), sets.ANY_BEAT, np.uint8)
    is_alike = distance < _ALIKE
    classes[is_alike] = statement.usual | statement.early
    classes[is_alike & is_on_time] = statement.usual
    is_odd = (distance > _UNLIKE) & is_clean
    classes[in_step & ~is_odd & (statement.usual == sets.N)] = sets.N  # however noise has bent it
    classes[is_alike & is_early] = statement.early
    classes[is_odd & (before_s < 0.85 * after_s)] = statement.odd
    if is_paced and _is_ventricle_paced(windows, is_alike):
        classes[is_alike & is_on_time | in_step] = sets.PACED
    classes[~statement.holds.contain(time_s)] = sets.ANY_BEAT
    is_fast_and_odd = (distance > _UNLIKE) & (np.minimum(before_s, after_s) < _SLOWEST_VT_RR_S)
    in_vt = in_runs(is_fast_and_odd, _FEWEST_VT_BEATS) & statement.vt_within.contain(time_s)
    classes[in_vt | (statement.vt.contain(time_s) & found.is_likely)] = sets.V
    # An isolated broad beat in a clean signal may be a true V beat even there.
    no_vt = statement.no_vt.contain(time_s) & (~is_clean | in_runs(is_fast_and_odd, 5))
    classes[no_vt & (classes == sets.ANY_BEAT)] = sets.NOT_VENTRICULAR
    return classes


def _is_ventricle_paced(windows: Windows, is_usual: Flags) -> bool:
    """In a strip that is said to be paced. Only the atria are, if its QRS looks conducted."""
    conducted = windows.classes[[BeatClass.N, BeatClass.S]].sum(axis=0)[is_usual]
    is_broad = np.median(breadth(windows.usual)) > _BROAD_SAMPLES
    return bool(is_broad or (len(conducted) and conducted.mean() < _SURE))


def _artefacts(
    example: Example, scaled: Conditioned, encoding: Encoding, beat_s: Floats
) -> list[Floats]:
    """Where VF is ruled out. Each QRS is bridged, or it would be taught to be no beat."""
    is_buried = uniform_filter1d(encoding.log_noise, 5, axis=1) > _BURIED
    is_buried &= scaled.good & (example.states & (VF | HIDDEN) == HIDDEN)
    found = []
    for lead, flags in zip(scaled.samples, is_buried, strict=True):
        first, after = runs(in_runs(flags, _FEWEST_ARTEFACT_CELLS))
        if len(first):
            (bridged,) = without_qrs(lead[None], beat_s)
            pieces = zip(first * CELL_SAMPLES, after * CELL_SAMPLES, strict=True)
            found += [bridged[low:high] for low, high in pieces]
    return found
