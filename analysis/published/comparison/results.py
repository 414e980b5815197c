"""Gathers what was measured of each method, and measures ours in the same way."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import wfdb
from torch import nn

from analysis.model.detection import detect
from analysis.model.encoder_network import EncoderNetwork
from analysis.model.encoding import encode
from analysis.model.labeller_network import LabellerNetwork
from analysis.model.labelling import label_beats
from analysis.model.loading import Model
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.published.comparison.outcome import Outcome
from analysis.published.comparison.runs import Protocol, Run, Setting
from analysis.published.comparison.scoring import DAY_S, read_scores
from analysis.published.model import EndToEnd, View
from analysis.reading.beats import BeatClass
from analysis.research.datasets.patients import DS2
from analysis.research.evaluate.matching import NO_BEAT, Confusion, Share
from analysis.research.evaluate.scoring import score_records
from analysis.signal.amplitude import normalised
from analysis.signal.conditioning import CELL_SAMPLES, Conditioned, band_pass


@dataclass(frozen=True)
class Claim:
    """One figure of a paper, and ours under each protocol. Our own method has only `unseen`."""

    title: str
    stem: str  # of its plots' files
    percent: float | None
    paper: Outcome | None
    unseen: Outcome


@dataclass(frozen=True)
class Result:
    title: str
    claims: Sequence[Claim]
    ec57: Confusion
    parameters: int
    detect_s: float  # of CPU, for a day
    classify_s: float


@dataclass(frozen=True)
class Trial:
    title: str
    claim: str
    sensitivity: Share
    predictivity: Share


def count_parameters(*networks: nn.Module) -> int:
    return sum(weight.numel() for network in networks for weight in network.parameters())


def published_result(unseen: Run) -> Result:
    scores = read_scores(unseen)
    return Result(
        unseen.model.title,
        [_claim(unseen, view) for view in unseen.model.views],
        Confusion(scores["ec57"]),
        count_parameters(*(recipe.network() for recipe in unseen.recipes.values())),
        *scores["day_s"].tolist(),
    )


def detector_trial(unseen: Run) -> Trial | None:
    if not unseen.model.detector_trial:
        return None
    hits, true, found = read_scores(unseen)["trial"].tolist()
    claim = unseen.model.detector_trial.claim
    return Trial(unseen.model.title, claim, Share(hits, true), Share(hits, found))


def _claim(unseen: Run, view: View) -> Claim:
    model, scores = unseen.model, read_scores(unseen)
    if isinstance(model.protocol, EndToEnd):
        paper = Outcome.end_to_end(model.classes, view.classes, scores, model.protocol.tolerance)
    else:
        own = read_scores(Run(unseen.setting, model.name, Protocol.PAPER))
        paper = Outcome.of(model.classes, view.classes, own["label"], own["probability"])
    return Claim(
        f"{model.title}, {len(view.classes)} classes",
        f"{model.name}-{len(view.classes)}",
        view.claim_percent,
        paper,
        Outcome.of_found_beats(model.classes, view.classes, scores),
    )


def our_result(setting: Setting) -> Result:
    """By the whole pipeline, as `holter evaluate` scores it. It gives no curves."""
    scored = score_records(Batch(ChunkPool()), [setting.record(name) for name in DS2])
    ec57 = reduce(add, (each.confusion() for each in scored))
    names = "NSVFQ"
    merged = np.minimum(np.arange(NO_BEAT), BeatClass.PACED)  # the papers' Q holds paced beats
    counts = np.zeros((len(names) + 1, len(names) + 1), np.int64)
    np.add.at(counts, (merged[:, None], merged), ec57.counts[:NO_BEAT, :NO_BEAT])
    outcome = Outcome(list(names), counts, [None] * len(names))
    return Result(
        "Holter",
        [Claim("Holter, 5 classes", "holter-5", None, None, outcome)],
        ec57,
        count_parameters(EncoderNetwork(), LabellerNetwork()),
        *_our_day_s(setting),
    )


def _our_day_s(setting: Setting) -> list[float]:
    """Filtering, detecting and classifying only, as for the others; but of both leads."""
    method, cost_s, duration_s = Model(), np.zeros(2), 0.0
    for name in DS2:
        record = wfdb.rdrecord(str(setting.record(name)))
        raw = record.p_signal.T.astype(np.float32)
        clock_s = [time.process_time()]
        samples = np.stack([band_pass(lead, record.fs) for lead in raw])
        good = np.ones((len(raw), samples.shape[1] // CELL_SAMPLES), bool)
        scaled = normalised(samples[:, : good.shape[1] * CELL_SAMPLES], good)
        encoding = encode(scaled, good, method.encoder)
        candidates = detect(scaled, good, encoding)
        clock_s.append(time.process_time())
        label_beats(Conditioned(scaled, 0.0, good), candidates, encoding, method.labeller)
        cost_s += np.diff([*clock_s, time.process_time()])
        duration_s += record.sig_len / record.fs
    return list(cost_s * DAY_S / duration_s)
