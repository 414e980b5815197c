"""What the labeller is given: each window, the encoder's features, timing, and likeness."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.special import logit

from analysis.common.arrays import Floats
from analysis.model.detection import Candidates, lead_trust
from analysis.model.encoding import CELL_FRAMES, FAR_WIDTH, NEAR_WIDTH, Encoding
from analysis.model.p_wave_features import P_WAVE_FEATURES, p_wave_features
from analysis.model.rr_features import RR_FEATURES, rr_features
from analysis.model.windows import P_WAVE, QRS, Windows, breadth, spread, unit
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.signal.conditioning import CELL_S

LEAD_FEATURES = 13
BEAT_FEATURES = RR_FEATURES + P_WAVE_FEATURES + 12
ENCODED_FEATURES = NEAR_WIDTH + FAR_WIDTH + 4 + len(Pattern)
_PATTERN_CELLS = 41
_BLOCK_BEATS, _PEER_BEATS = 64, 64  # a block's beats are compared with so many on either side
_QRS_SHARPNESS, _P_WAVE_SHARPNESS = 25.0, 6.0


def labeller_inputs(
    windows: Windows, candidates: Candidates, encoding: Encoding, p_waves: tuple[Floats, Floats]
) -> dict[str, Floats]:
    """The network's float32 inputs by name, each with beats on its first axis."""
    qrs, p_wave = windows.qrs_shape, unit(windows.own[..., P_WAVE])
    timing, trust = rr_features(candidates), windows.good * lead_trust(windows.log_noise)
    trust = np.sqrt(trust / (trust.sum(axis=0) + 1e-9))[..., None].astype(np.float32)
    ventricular, paced = windows.classes[[BeatClass.V, BeatClass.PACED]]
    shared = np.stack([*timing[:3], candidates.probability, ventricular, paced], axis=1)
    *like_qrs, like_ventricular, like_paced = _of_like_beats(qrs * trust, shared, _QRS_SHARPNESS)
    of_beat = [
        *timing,
        *p_wave_features(candidates, *p_waves),
        *like_qrs,
        *_of_like_beats(p_wave * trust, shared[:, :3], _P_WAVE_SHARPNESS),
        logit(candidates.probability.clip(0.01, 0.99)) / 2 - 1.5,
        np.where(windows.good, windows.log_noise, 1).min(axis=0) + 2.5,
        np.log(windows.good.sum(axis=0).clip(1, 2)),
    ]
    # The atria are seen best in the interval before the beat.
    earlier_s = 0.4 * np.minimum(candidates.intervals_s()[0], 1.5)
    cell = (windows.frame // CELL_FRAMES - np.rint(earlier_s / CELL_S).astype(int)).clip(0)
    chances = np.stack([ventricular, paced, like_ventricular, like_paced]) * 3
    patterns = uniform_filter1d(encoding.patterns, _PATTERN_CELLS, axis=1)[:, cell]
    patterns = np.maximum(patterns - patterns.max(axis=0), -7) / 3 + 2
    encoded = [encoding.near[:, windows.frame] / 3, encoding.far[:, cell] / 3, chances, patterns]
    inputs = {
        "windows": windows.three_beats.transpose(1, 0, 2),
        "usual": windows.usual.transpose(1, 0, 2),
        "of_lead": np.stack(_likeness(windows, qrs, p_wave), axis=2).transpose(1, 0, 2),
        "good": windows.good.T,
        "of_beat": np.stack(of_beat, axis=1),
        "encoded": np.concatenate(encoded).T,
    }
    return {name: np.ascontiguousarray(each, np.float32) for name, each in inputs.items()}


def _of_like_beats(shapes: Floats, values: Floats, sharpness: float) -> list[Floats]:
    """How common each beat's shape is nearby, and the mean `values` of the beats of that shape."""
    joined = np.concatenate(list(shapes), axis=1)
    values = np.column_stack([np.ones(len(joined)), values]).astype(np.float32)
    sums = np.empty_like(values)
    for first in range(0, len(joined), _BLOCK_BEATS):
        block = slice(first, first + _BLOCK_BEATS)
        peers = slice(max(first - _PEER_BEATS, 0), block.stop + _PEER_BEATS)
        likeness = np.exp(sharpness * (joined[block] @ joined[peers].T - 1))
        np.fill_diagonal(likeness[:, first - peers.start :], 0.02)
        sums[block] = likeness @ values[peers] / likeness.shape[1]
    return [np.log(sums[:, 0] + 1e-3) / 2 + 1.5, *(sums[:, 1:] / sums[:, :1]).T]


def _likeness(windows: Windows, qrs: Floats, p_wave: Floats) -> list[Floats]:
    """(leads, beats) each: a beat against the usual one, and against its neighbours."""

    def distance(these: Floats, those: Floats) -> Floats:
        return np.asarray(np.log(1.005 - np.einsum("lbs,lbs->lb", these, those)) / 2 + 1)

    def typical(values: Floats) -> Floats:
        return np.stack([median_filter(lead, min(31, len(lead))) for lead in values])

    own, usual = windows.own, windows.usual
    from_usual = distance(qrs, unit(usual[..., QRS]))
    p_from_usual = distance(p_wave, unit(usual[..., P_WAVE]))
    from_previous = distance(qrs, np.roll(qrs, 1, axis=1))
    usual_breadth = np.log(breadth(usual))
    return [
        from_usual,
        typical(from_usual),
        p_from_usual,
        typical(p_from_usual),
        from_previous,
        np.roll(from_previous, -1, axis=1),
        distance(p_wave, np.roll(p_wave, 1, axis=1)),
        distance(unit(own), unit(usual)),
        2 * np.log(spread(own[..., QRS]) / (spread(usual[..., QRS]) + 0.01) + 0.05),
        (3 * (np.log(breadth(own)) - usual_breadth)).clip(-5, 5),
        (3 * usual_breadth - 2).clip(-5, 5),
        np.log(spread(usual[..., P_WAVE]) + 0.003) + 3.5,
        windows.log_noise + 2.5,
    ]
