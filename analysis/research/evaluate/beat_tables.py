"""Tables of beat-by-beat accuracy: by record, pooled, and as a confusion matrix."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
import wfdb

from analysis.reading.beats import CLASS_OF_SYMBOL, BeatClass, Beats
from analysis.research.evaluate.matching import LEARNING_S, NO_BEAT, Confusion, pair_beats
from analysis.research.evaluate.scoring import Scored
from analysis.research.evaluate.table import Cell, Table

POOLED = "pooled"
_RESAMPLES = 2000
_BANDS = (0, 0.6, 0.8, 0.95, 0.99, 1)
_ESCAPES = ["e", "j", "n"]


def by_record(title: str, scored: Sequence[Scored]) -> Table:
    """Sensitivity and positive predictivity in per cent, with the reference's counts."""
    confusions = [each.confusion() for each in scored]
    rows = [_row(each.record.name, of) for each, of in zip(scored, confusions, strict=True)]
    rows.append(_row(POOLED, reduce(add, confusions)))
    if len(scored) > 1:
        rows.append(["95 % interval", "", "", "", *_intervals(confusions)])
    escapes_as_n = reduce(add, (each.confusion(_escapes_as_n(each)) for each in scored))
    rows.append(_row("escapes as N", escapes_as_n))
    return Table(title, ["record", "beats", "V", "S", *confusions[0].figures()], rows)


def confusion_matrix(title: str, scored: Sequence[Scored]) -> Table:
    counts = reduce(add, (each.confusion() for each in scored)).counts.tolist()
    names = [*(label.name if label is not BeatClass.PACED else "paced" for label in BeatClass)]
    names.append("no beat")
    rows = [[name, *row] for name, row in zip(names, counts, strict=True)]
    return Table(title, ["reference, found as", *names], rows)


def calibration(title: str, scored: Sequence[Scored]) -> Table:
    """Of the beats found and not called Q, in bands of confidence."""
    confidence, is_right = [], []
    for each in scored:
        true, found = each.reference.beats, each.beats
        ours, theirs = pair_beats(true.time_s, found.time_s).T
        true_label = np.r_[true.label, NO_BEAT][ours[theirs >= 0]]
        kept = (found.label != BeatClass.Q) & (found.time_s >= LEARNING_S)
        confidence.append(found.confidence[kept])
        is_right.append((true_label == found.label)[kept])
    sure, right = np.concatenate(confidence), np.concatenate(is_right)
    band = np.searchsorted(_BANDS[1:-1], sure, side="right")
    rows: list[list[Cell]] = [
        [
            f"{low} to {high}",
            int(inside.sum()),
            *(100 * float(of[inside].mean()) for of in (sure, right)),
        ]
        for number, (low, high) in enumerate(pairwise(_BANDS))
        if (inside := band == number).any()
    ]
    return Table(title, ["confidence", "beats", "mean confidence %", "right %"], rows)


def _row(name: str, confusion: Confusion) -> list[Cell]:
    true = confusion.counts.sum(axis=1).tolist()
    counts = [sum(true[:NO_BEAT]), true[BeatClass.V], true[BeatClass.S]]
    return [name, *counts, *(share.percent for share in confusion.figures().values())]


def _intervals(confusions: Sequence[Confusion]) -> list[str]:
    """By a bootstrap over patients, since one patient's beats are right or wrong together."""
    shares = np.array([[(s.part, s.whole) for s in each.figures().values()] for each in confusions])
    drawn = np.random.default_rng(0).integers(len(shares), size=(_RESAMPLES, len(shares)))
    intervals = []
    for part, whole in shares[drawn].sum(axis=1).transpose(1, 2, 0):
        percent = 100 * part[whole > 0] / whole[whole > 0]
        bounds = np.quantile(percent, [0.025, 0.975]).tolist() if len(percent) else []
        intervals.append(" to ".join(f"{bound:.2f}" for bound in bounds) or "-")
    return intervals


def _escapes_as_n(scored: Scored) -> Beats:
    """Most papers count supraventricular escape beats as N; the standard counts them as S."""
    beats = scored.reference.beats
    symbols = [s for s in wfdb.rdann(str(scored.record), "atr").symbol if s in CLASS_OF_SYMBOL]
    if len(symbols) != len(beats):  # the beats came from another file
        return beats
    return replace(beats, label=np.where(np.isin(symbols, _ESCAPES), BeatClass.N, beats.label))
