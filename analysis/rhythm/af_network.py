"""The odds of AF from beat times and classes: a small convolutional network, run in numpy.

The first layers read a dozen beats at a time and give one step for each STEP_BEATS. Dilated
residual layers then widen the view to about 130 beats on either side.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from analysis.common.array_files import Arrays, load_arrays
from analysis.common.arrays import Flags, Floats, Ints
from analysis.model.weights import weights_path
from analysis.reading.beats import BeatClass

RHYTHM_FILE = "af_rhythm.npz"
FORMAT_VERSION = 1
FEATURES = 15
STEP_BEATS = 4
DILATIONS = (1, 2, 4, 8, 16)
_LOOKALIKE_BEATS = 14
_ALIKE = 0.035  # of an interval
_PIECE_S = 7200  # short enough for every layer to stay in the processor's cache
_THREADS = 2  # someone waits for this, and most of it is products of matrices, outside the GIL
_FIELD_BEATS = STEP_BEATS * (sum(DILATIONS) + 1)  # what the network sees on either side of a step
_REACH_BEATS = _FIELD_BEATS + 16  # and what the features of those beats see
_STEP = np.dtype([("log_odds", "<f4"), ("labels", "<u4")])  # a byte for each beat's label

Steps = NDArray[np.void]


@cache
def rhythm_weights() -> Arrays:
    return load_arrays(weights_path(RHYTHM_FILE), FORMAT_VERSION)


def rr_features(rr_s: Floats, label: Ints, known: Flags) -> Floats:
    """float32 (..., FEATURES, beats) from the interval before each beat; zero where not `known`."""
    beats, margin = rr_s.shape[-1], _LOOKALIKE_BEATS + 1
    padded = np.full((*rr_s.shape[:-1], beats + 2 * margin), np.nan, np.float32)
    level = padded[..., margin:-margin]
    np.log(np.clip(rr_s, 0.15, 4.0) / 0.75, out=level, where=known, dtype=np.float32)
    change = [level - padded[..., margin - lag : -margin - lag] for lag in (1, 2, 3)]
    # Each beat and the one before it, against those at each distance on either side.
    shifted = np.lib.stride_tricks.sliding_window_view(padded[..., :-1], beats + 1, axis=-1)
    longer = shifted[..., margin - 1 : margin, :] - np.delete(shifted, margin - 1, axis=-2)
    # The ranks of AF's intervals are as good as random, whatever the shape of their histogram.
    rank = _count(longer[..., 1:] > 0) - _count(longer[..., 1:] < 0)
    # Ectopy repeats its intervals, singly and in pairs. AF does so only by chance.
    np.abs(longer, out=longer)
    apart, pair = longer[..., 1:], longer[..., 1:] + longer[..., :-1]
    nearest, nearest_pair = (np.fmin.reduce(each, axis=-2, initial=1) for each in (apart, pair))
    alike, alike_pairs = _count(apart < _ALIKE), _count(pair < 2 * _ALIKE)
    columns = [
        2 * level,
        2 * np.tanh(2 * change[0]),
        np.tanh(12 * change[0]),
        *(2 * np.tanh(8 * np.abs(each)) - 1 for each in change),
        2 * np.tanh(30 * nearest) - 1,
        2 * np.tanh(10 * nearest_pair) - 1,
        np.sqrt(alike, dtype=np.float32) / 1.5 - 1.5,
        np.sqrt(alike_pairs, dtype=np.float32) / 1.5 - 1,
        rank / np.float32(_LOOKALIKE_BEATS),
        (label == BeatClass.V) | (label == BeatClass.F),
        label == BeatClass.S,
        label == BeatClass.PACED,
        known,
    ]
    features = np.stack(columns, axis=-2, dtype=np.float32)
    features[np.isnan(features) | ~known[..., None, :]] = 0
    return features


def _count(flags: Flags) -> Ints:
    return np.asarray(flags.view(np.int8).sum(axis=-2, dtype=np.int8))


def rhythm_log_odds(
    time_s: Floats, rr_s: Floats, label: Ints, known: Flags, pieces: Arrays | None = None
) -> Floats:
    """The log odds that each beat is in AF.

    `pieces` keeps the latest answer for each two hours of intervals, and is brought up to date.
    With it, an edit runs the network only around a changed label, or on a deleted beat's piece.
    """
    pieces = {} if pieces is None else pieces
    rr_s = rr_s.astype(np.float32, copy=False)

    def answer(first: int, after: int) -> Floats:
        lead_in = min(first, _REACH_BEATS)
        piece = slice(first - lead_in, after + _REACH_BEATS)
        name = hashlib.sha256(rr_s[piece].tobytes() + known[piece].tobytes()).hexdigest()
        steps = pieces[name] = _steps(rr_s[piece], label[piece], known[piece], pieces.get(name))
        return steps["log_odds"].repeat(STEP_BEATS)[lead_in : lead_in + after - first]

    cuts = np.searchsorted(time_s, np.arange(_PIECE_S, time_s[-1], _PIECE_S))
    edges = np.unique([0, *cuts, len(time_s)])
    with ThreadPoolExecutor(_THREADS) as threads:  # which start only if they are given work
        each = threads.map if len(edges) > 2 and not pieces else map
        return np.concatenate(list(each(answer, edges[:-1], edges[1:])))


def _steps(rr_s: Floats, label: Ints, known: Flags, earlier: Steps | None) -> Steps:
    """`earlier` is for the same intervals. The stretches around its other labels run end to end."""
    steps = np.zeros(-(-len(label) // STEP_BEATS), _STEP)
    padded = np.zeros((len(steps), STEP_BEATS), np.uint8)
    padded.ravel()[: len(label)] = label
    steps["labels"] = padded.view("<u4")[:, 0]
    is_due = is_read = np.ones(len(steps), bool)
    if earlier is not None:
        if not (is_changed := steps["labels"] != earlier["labels"]).any():
            return earlier
        steps["log_odds"] = earlier["log_odds"]
        is_due = maximum_filter1d(is_changed, 2 * (_REACH_BEATS // STEP_BEATS) + 1)
        is_read = maximum_filter1d(is_due, 2 * (_REACH_BEATS // STEP_BEATS) + 1)
    read = is_read.repeat(STEP_BEATS)[: len(label)]
    log_odds = run_network(rr_features(rr_s[read], label[read], known[read]), rhythm_weights())
    steps["log_odds"][is_due] = log_odds[is_due[is_read]]
    return steps


def run_network(features: Floats, weights: Arrays) -> Floats:
    """One log odds for each STEP_BEATS of `features`, with silence supposed beyond both ends."""

    def layer(name: str, inputs: Floats, stride: int = 1, dilation: int = 1) -> Floats:
        """An unpadded convolution, as one product of matrices."""
        kernel = weights[f"{name}.weight"]
        starts = inputs.shape[1] - (kernel.shape[2] - 1) * dilation
        taps = [inputs[:, tap * dilation :][:, :starts:stride] for tap in range(kernel.shape[2])]
        flat = kernel.transpose(0, 2, 1).reshape(len(kernel), -1)
        outputs: Floats = flat @ np.concatenate(taps)
        outputs += weights[f"{name}.bias"][:, None]
        return outputs

    silence = (_FIELD_BEATS, _FIELD_BEATS + -features.shape[1] % STEP_BEATS)
    hidden = np.pad(features, ((0, 0), silence))
    hidden = _rectified(layer("beats", hidden, stride=2))
    hidden = _rectified(layer("phrases", hidden, stride=2))
    for number, dilation in enumerate(DILATIONS):
        wider = _rectified(layer(f"context.{number}", hidden, dilation=dilation))
        wider += hidden[:, dilation:-dilation]
        hidden = wider
    steps: Floats = layer("verdict", hidden)[0]
    return steps


def _rectified(values: Floats) -> Floats:
    # Against a row of zeros, which numpy does several times faster than against one zero.
    np.maximum(values, np.zeros(values.shape[1], values.dtype), out=values)
    return values
