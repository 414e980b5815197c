"""Runs the labeller: it gives each candidate its class or drops it, and names the rhythm."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from analysis.common.arrays import Flags, Floats
from analysis.model.context import labeller_inputs
from analysis.model.detection import Candidates, find_p_waves
from analysis.model.encoding import CELL_FRAMES, Encoding
from analysis.model.runtime import Network
from analysis.model.windows import cut_windows
from analysis.reading.atrial_activity import STEP_S, AtrialActivity
from analysis.reading.beats import ARTEFACT, BeatClass, Beats
from analysis.signal.conditioning import Conditioned

_PIECE_BEATS, _CONTEXT_BEATS = 448, 48
_NOISY = -2.0  # log noise of the best lead, past which a doubtful ectopic beat is called Q
_SURE_IN_NOISE = 0.75
_SURE_IF_OBSCURED = 0.97  # under it a beat may be mistimed, and as a Q it stays out of variability
_SURELY_ARTEFACT = 0.7  # over a half, since a missed beat costs more than a false one
# For each BeatClass and for no beat, and for each Pattern. Chosen on validation patients.
_LOG_PRIORS = np.array([0, -0.25, 0.4, 0, 0, 0, 0], np.float32)
_PATTERN_LOG_PRIORS = np.array([0, 1, 1.3, -0.3, 0, 1.3, 1.3, 1], np.float32)


def label_beats(
    scaled: Conditioned,
    candidates: Candidates,
    encoding: Encoding,
    labeller: Network,
    obscured: Flags | None = None,
) -> tuple[Beats, AtrialActivity]:
    """`candidates` were found in `scaled`. The results' times count from the recording's start.

    In the `obscured` cells beats are counted, but neither ectopy nor the rhythm is named.
    """
    is_clear: Flags = np.asarray(scaled.good.any(axis=0)) if obscured is None else ~obscured
    wave_s, chance = find_p_waves(scaled.good & is_clear, encoding)
    atria = replace(
        AtrialActivity.empty(),
        p_wave_s=wave_s + scaled.start_s,
        p_wave_chance=chance.astype(np.float16),
    )
    if not len(candidates.time_s):
        return Beats.at([]), atria
    windows = cut_windows(scaled, candidates, encoding)
    logits = _in_pieces(labeller_inputs(windows, candidates, encoding, (wave_s, chance)), labeller)
    probability = softmax(logits[:, : ARTEFACT + 1] + _LOG_PRIORS, axis=1)
    label = probability[:, :ARTEFACT].argmax(axis=1)
    confidence = probability[np.arange(len(label)), label]
    is_noisy = np.where(windows.good, windows.log_noise, np.inf).min(axis=0) > _NOISY
    is_ectopic = np.isin(label, [BeatClass.S, BeatClass.V, BeatClass.F])
    is_hidden = ~is_clear[windows.frame // CELL_FRAMES]
    label[is_hidden & (is_ectopic | (confidence < _SURE_IF_OBSCURED))] = BeatClass.Q
    label[is_ectopic & is_noisy & (confidence < _SURE_IN_NOISE)] = BeatClass.Q
    is_beat = probability[:, ARTEFACT] < _SURELY_ARTEFACT
    beats = replace(Beats.at(candidates.time_s + scaled.start_s, label), confidence=confidence)
    beats = beats[is_beat]
    if not len(beats):
        return beats, atria

    # Steps are counted from the recording's start, so that chunks agree on them.
    step_s = (np.unique(scaled.cell_s[is_clear] // STEP_S) + 0.5) * STEP_S
    closing = beats.time_s.searchsorted(step_s).clip(max=len(beats) - 1)
    chances = softmax(logits[is_beat, ARTEFACT + 1 :] + _PATTERN_LOG_PRIORS, axis=1)[closing]
    return beats, replace(atria, step_s=step_s, chances=chances.astype(np.float16))


def _in_pieces(inputs: dict[str, Floats], labeller: Network) -> Floats:
    """Of about the length that the LSTM was trained on."""
    pieces = []
    for first in range(0, len(inputs["good"]), _PIECE_BEATS):
        low, high = max(first - _CONTEXT_BEATS, 0), first + _PIECE_BEATS + _CONTEXT_BEATS
        (logits,) = labeller(**{name: each[low:high] for name, each in inputs.items()})
        pieces.append(logits[first - low :][:_PIECE_BEATS])
    return np.concatenate(pieces)
