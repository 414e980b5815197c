"""Runs the encoder over a stretch of leads, and holds what it gave."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.model.runtime import Network
from analysis.signal.conditioning import CELL_SAMPLES

CELL_FRAMES = 4
FRAME_SAMPLES = CELL_SAMPLES // CELL_FRAMES
MARK_SAMPLES = FRAME_SAMPLES // 2  # a QRS and a P wave each get one logit for this many samples
NEAR_WIDTH, FAR_WIDTH = 48, 64
_PIECE_CELLS = 1024  # longer pieces are no faster, and take more memory
_CONTEXT_CELLS = 24


@dataclass(frozen=True, eq=False)
class Encoding:
    """Time runs along the last axis of each."""

    marks: Floats  # logits for each frame: two of a QRS, two of a P wave, one for each BeatClass
    near: Floats  # (NEAR_WIDTH, frames)
    patterns: Floats  # logits (Pattern, cells), from ten seconds: the labeller has the last word
    far: Floats  # (FAR_WIDTH, cells)
    leads: Floats  # (leads, LeadState + 1, cells): logits, then `log_noise`

    @property
    def qrs_logits(self) -> Floats:
        return self.marks[:2].T.ravel()

    @property
    def p_wave_logits(self) -> Floats:
        return self.marks[2:4].T.ravel()

    @property
    def class_logits(self) -> Floats:
        return self.marks[4:]

    @property
    def state_logits(self) -> Floats:
        return self.leads[:, :-1]

    @property
    def log_noise(self) -> Floats:
        """(leads, cells): of the noise's slope over the QRS's."""
        return self.leads[:, -1]


def encode(scaled: Floats, good: Flags, encoder: Network) -> Encoding:
    """Of normalised (leads, samples), of which `good` (leads, cells) are read."""
    pieces = []
    for first in range(0, good.shape[1], _PIECE_CELLS):
        low, high = max(first - _CONTEXT_CELLS, 0), first + _PIECE_CELLS + _CONTEXT_CELLS
        read = good[:, low:high].astype(np.float32)
        signal = np.ascontiguousarray(scaled[:, low * CELL_SAMPLES : high * CELL_SAMPLES])
        kept = []
        for each in encoder(signal=signal, good=read):
            steps = each.shape[-1] // read.shape[1]
            kept.append(each[..., (first - low) * steps :][..., : _PIECE_CELLS * steps])
        pieces.append(kept)
    *pooled, leads = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
    marks, near, patterns, far = (each[0] for each in pooled)
    return Encoding(marks, near, patterns, far, leads)
