"""What the labeller is told beside each window: rhythm, likeness to other beats, and noise."""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.beats.detection import Candidates
from analysis.beats.windows import P_WAVE, QRS, Windows, breadth, spread, unit
from analysis.signal.smoothing import rolling_median

LEAD_FEATURES = 12
BEAT_FEATURES = 24
_PEERS = 192  # each beat is compared with this many, spread over the chunk


def labeller_inputs(windows: Windows, candidates: Candidates) -> dict[str, Floats]:
    """The network's float32 inputs by name, each with beats on its first axis."""
    log_noise = candidates.log_noise_at_beats
    qrs, p_wave = windows.qrs_shape, unit(windows.own[..., P_WAVE])
    rhythm = _rhythm(candidates.time_s, windows)
    trust = lead_weights(windows, log_noise)
    doubt = np.log(1.01 - candidates.probability) / 2 + 1
    of_beat = [
        *rhythm,
        *_of_like_beats(qrs, trust, rhythm, sharpness=25),
        *_of_like_beats(p_wave, trust, rhythm, sharpness=6),
        doubt,
    ]
    inputs = {
        "windows": windows.three_beats.transpose(1, 0, 2),
        "usual": windows.usual.transpose(1, 0, 2),
        "of_lead": np.stack(_likeness(windows, qrs, p_wave, log_noise), axis=2).transpose(1, 0, 2),
        "of_beat": np.stack(of_beat, axis=1),
        "good": windows.good.T,
    }
    return {name: np.ascontiguousarray(each, np.float32) for name, each in inputs.items()}


def single_prematurity(inputs: dict[str, Floats]) -> Floats:
    """Negative for a beat that is early both for the rhythm around and for its next interval.

    Zero for any other, so also inside a fast run.
    """
    against_rhythm, _, against_next = inputs["of_beat"].T[:3]
    return np.asarray(np.minimum(np.maximum(against_rhythm, against_next), 0))


def lead_weights(windows: Windows, log_noise: Floats) -> Floats:
    """(leads, beats), larger for cleaner leads. Their squares add up to one for each beat."""
    trust = windows.good * np.exp(-np.maximum(log_noise, -3.0))
    return np.asarray(np.sqrt(trust / (trust.sum(axis=0) + 1e-9)), np.float32)


def spread_peers(beats: int, most: int) -> Ints:
    """Drawn at the golden ratio, which no bigeminy or trigeminy can fall in step with."""
    return np.flatnonzero(np.bincount((np.arange(most) * 0.6180339887 % 1 * beats).astype(int)))


def _rhythm(time_s: Floats, windows: Windows) -> list[Floats]:
    """Log RR intervals, absolute and against the rhythm of seconds and of minutes around."""
    rr_s = np.pad(np.diff(time_s), 1, mode="edge") if len(time_s) > 1 else np.ones(2)
    log_rr = np.log(np.clip(rr_s, 0.15, 3)).astype(np.float32)
    before, after = log_rr[:-1], log_rr[1:]
    earlier = np.r_[before[0], before[:-1]]
    on_time_s, on_time_rr = time_s[windows.on_time], before[windows.on_time]
    near, far = (np.interp(time_s, on_time_s, rolling_median(on_time_rr, n)) for n in (4, 100))
    local = rolling_median(before, 15)
    change = np.abs(after - before)
    unrest = rolling_median(change, 15)
    ratios = [before - near, after - near, before - after, before - earlier]
    ratios += [before - local, after - local, before - far]
    return [
        *(np.tanh(1.5 * each) * 2.5 for each in ratios),
        np.tanh((before - local) / (4 * unrest + 0.02)) * 2,
        np.tanh((before - earlier) / (4 * unrest + 0.02)) * 2,
        np.tanh(8 * (before - near)),
        2 * before + 0.5,
        2 * after + 0.5,
        np.log(unrest + 0.01) + 3,
        np.log(rolling_median(change, 60) + 0.01) + 3,
        np.log(rolling_median(np.abs(after - earlier), 15) + 0.01) + 3,
    ]


def _of_like_beats(
    shapes: Floats, trust: Floats, rhythm: list[Floats], sharpness: float
) -> list[Floats]:
    """How common each beat's shape is, and how early the beats of that shape come on average."""
    joined = np.concatenate(list(shapes * trust[..., None]), axis=1)
    peers = spread_peers(len(joined), _PEERS)
    likeness = joined @ (np.float32(sharpness) * joined[peers]).T
    likeness -= np.float32(sharpness)
    np.exp(likeness, out=likeness)
    likeness[peers, np.arange(len(peers))] = 0
    timing = np.stack([np.ones(len(joined)), *rhythm[:3]], axis=1).astype(np.float32)
    sums = likeness @ timing[peers] + 0.02 * timing
    return [np.log(sums[:, 0] / len(peers) + 1e-3) / 2 + 1.5, *(sums[:, 1:] / sums[:, :1]).T]


def _likeness(windows: Windows, qrs: Floats, p_wave: Floats, log_noise: Floats) -> list[Floats]:
    """(leads, beats) each: a beat against the usual one, and against its neighbours."""

    def distance(these: Floats, those: Floats) -> Floats:
        return np.asarray(np.log(1.005 - np.einsum("lbs,lbs->lb", these, those)) / 2 + 1)

    def typical(values: Floats) -> Floats:
        return np.stack([rolling_median(lead, 15) for lead in values])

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
        2 * np.log(windows.height + 0.05),
        3 * (np.log(breadth(own)) - usual_breadth),
        3 * usual_breadth - 2,
        np.log(spread(usual[..., P_WAVE]) + 0.003) + 3.5,
        log_noise + 3,
    ]
