"""The odds of AF from beat times and classes: a small convolutional network, run in numpy.

The first layers read a dozen beats at a time and give one step for each STEP_BEATS. Dilated
residual layers then widen the view to about 130 beats on either side.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from analysis.array_files import Arrays, load_arrays
from analysis.arrays import Flags, Floats, Ints
from analysis.beats.series import BeatClass
from analysis.weights import weights_path

RHYTHM_FILE = "af_rhythm.npz"
FORMAT_VERSION = 1
FEATURES = 15
STEP_BEATS = 4
DILATIONS = (1, 2, 4, 8, 16)
_LOOKALIKE_BEATS = 14
_ALIKE = 0.035  # of an interval
_PIECE_S = 7200  # short enough for every layer to stay in the processor's cache
_REMEMBERED_PIECES = 400  # over a month, in about 25 MB
_THREADS = 2  # someone waits for this, and most of it is products of matrices, outside the GIL
_FIELD_BEATS = STEP_BEATS * (sum(DILATIONS) + 1)  # what the network sees on either side of a step
_REACH_BEATS = _FIELD_BEATS + 16  # and what the features of those beats see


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
    # Ectopy repeats its intervals, singly and in pairs. AF does so only by chance.
    nearest, nearest_pair = np.ones_like(level), np.ones_like(level)
    # The ranks of AF's intervals are as good as random, whatever the shape of their histogram.
    alike, alike_pairs, rank = np.zeros((3, *level.shape), np.int8)
    for lag in range(1, margin):
        longer = padded[..., lag:] - padded[..., :-lag]
        apart = np.abs(longer)
        pair = apart[..., 1:] + apart[..., :-1]
        order = (longer > 0).view(np.int8) - (longer < 0).view(np.int8)
        for first, sign in [(margin - lag, 1), (margin, -1)]:  # the earlier beat, and the later
            own, with_last = slice(first, first + beats), slice(first - 1, first - 1 + beats)
            np.fmin(nearest, apart[..., own], out=nearest)
            np.fmin(nearest_pair, pair[..., with_last], out=nearest_pair)
            alike += apart[..., own] < _ALIKE
            alike_pairs += pair[..., with_last] < 2 * _ALIKE
            rank += sign * order[..., own]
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


def rhythm_log_odds(
    time_s: Floats, rr_s: Floats, label: Ints, known: Flags, pieces: Arrays | None = None
) -> Floats:
    """The log odds that each beat is in AF.

    Pieces are cut by the clock and remembered, so after an edit only its own piece is run again.
    `pieces` carries answers between processes, by a digest of their input. New ones are added.
    """
    pieces = {} if pieces is None else pieces
    columns = rr_s.astype(np.float32), label.astype(np.uint8), known
    edges = np.searchsorted(time_s, np.arange(_PIECE_S, time_s[-1], _PIECE_S))
    parts, new = [], {}
    for first, after in pairwise(np.unique([0, *edges, len(time_s)])):
        lead_in = min(first, _REACH_BEATS)
        piece = slice(first - lead_in, after + _REACH_BEATS)
        inputs = [column[piece].tobytes() for column in columns]
        if (name := hashlib.sha256(b"".join(inputs)).hexdigest()) not in pieces:
            new[name] = inputs
        parts.append((name, slice(lead_in, lead_in + after - first)))
    with ThreadPoolExecutor(_THREADS) as threads:  # which start only if they are given work
        each = threads.map if len(new) > 1 else map
        pieces.update(zip(new, each(lambda own: piece_log_odds(*own), new.values()), strict=True))
    return np.concatenate([np.repeat(pieces[name], STEP_BEATS)[own] for name, own in parts])


@lru_cache(maxsize=_REMEMBERED_PIECES)
def piece_log_odds(rr_s: bytes, label: bytes, known: bytes) -> Floats:
    features = rr_features(
        np.frombuffer(rr_s, np.float32), np.frombuffer(label, np.uint8), np.frombuffer(known, bool)
    )
    return run_network(features, rhythm_weights())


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
