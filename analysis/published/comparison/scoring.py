"""Measures a trained run on its test beats, and keeps the answers so that it is done once."""

import time
from collections.abc import Callable

import numpy as np

from analysis.common.array_files import Arrays, load_arrays, save_arrays
from analysis.common.arrays import Floats, Ints
from analysis.published.comparison.runs import Protocol, Run
from analysis.published.comparison.training import forget_examples, write_method
from analysis.published.lead import RATE_HZ, read_lead
from analysis.published.model import DetectorTrial
from analysis.published.networks import torch_predictor
from analysis.published.trained import TrainedMethod
from analysis.research.datasets.patients import DS2
from analysis.research.datasets.rhythm_reference import read_reference
from analysis.research.evaluate.matching import LEARNING_S, Confusion, pair_beats

FORMAT_VERSION = 1
DAY_S = 86_400
_SCORES_FILE = "scores.npz"
_TIMED_BEATS = 256


def score(run: Run) -> None:
    """Write the run's folder, and score it unless these very weights have been scored."""
    efforts = write_method(run).values()
    forget_examples(run)
    trained = {
        "spent_s": np.array([effort.spent_s for effort in efforts]),
        "passes": np.array([effort.passes for effort in efforts]),
    }
    path = run.folder / _SCORES_FILE
    if path.exists() and np.array_equal(read_scores(run)["spent_s"], trained["spent_s"]):
        return
    method = TrainedMethod.load(run.folder)
    if run.protocol is Protocol.PAPER:
        test = run.papers_test_set()
        scores = {"label": test.label, "probability": method.classifier(test.segments)}
    else:
        scores = _on_ds2(run, method) | _speeds(run, method)
        if trial := run.model.detector_trial:
            scores["trial"] = _try_detector(run, method, trial)
    save_arrays(path, FORMAT_VERSION, scores | trained)


def read_scores(run: Run) -> Arrays:
    return load_arrays(run.folder / _SCORES_FILE, FORMAT_VERSION)


def _on_ds2(run: Run, method: TrainedMethod) -> Arrays:
    """End to end. There is a row for each beat, whether found, missed or false."""
    rows, confusions = [], []
    cost_s, duration_s = np.zeros(2), 0.0
    for path in map(run.setting.record, DS2):
        record, reference = read_lead(path), read_reference(path)
        clock_s = [time.process_time()]
        at = method.find(record.lead)
        clock_s.append(time.process_time())
        probability = method.probabilities(record.lead, at)
        cost_s += np.diff([*clock_s, time.process_time()])
        duration_s += len(record.lead) / RATE_HZ

        beats = method.beats(at / RATE_HZ, probability)
        confusions.append(Confusion.of(reference.beats, beats, reference.bracketed, LEARNING_S))
        true, found = pair_beats(record.at / RATE_HZ, at / RATE_HZ).T
        rows.append(
            {
                "symbol": np.append(record.symbol, "")[true],
                "true_at": np.append(record.at, np.nan)[true],
                "found_at": np.append(at, np.nan)[found],
                "probability": np.pad(probability, ((0, 1), (0, 0)))[found],
            }
        )
    return {
        **{name: np.concatenate([each[name] for each in rows]) for name in rows[0]},
        "ec57": np.sum([each.counts for each in confusions], axis=0),
        "day_s": cost_s * DAY_S / duration_s,  # to detect, and to classify
    }


def _try_detector(run: Run, method: TrainedMethod, trial: DetectorTrial) -> Ints:
    """How many beats were found within the paper's tolerance, were there, and were claimed."""
    counts = np.zeros(3, np.int64)
    for name in trial.records:
        record = read_lead(run.setting.record(name))
        lead = record.lead[: int(min(trial.first_s * RATE_HZ, len(record.lead)))]
        true_at, found_at = record.at[record.at < len(lead)], method.find(lead)
        pairs = pair_beats(true_at / RATE_HZ, found_at / RATE_HZ)
        true, found = pairs[(pairs >= 0).all(axis=1)].T
        close = np.abs(true_at[true] - found_at[found]) <= trial.tolerance
        counts += (close.sum(), len(true_at), len(found_at))
    return counts


def _speeds(run: Run, method: TrainedMethod) -> Arrays:
    """Milliseconds a beat, in bulk and one at a time: as trained, then at the published size."""
    model, record = run.model, read_lead(run.setting.record(DS2[0]))
    segments = model.cut(record.lead, record.at)[:_TIMED_BEATS]
    predictors = [method.classifier]
    if model.full_size:
        predictors.append(torch_predictor(model.recipe, model.full_size()))
    beat_ms = [
        [_beat_ms(predict, [segments]), _beat_ms(predict, list(segments[:32, None]))]
        for predict in predictors
    ]
    return {"beat_ms": np.array(beat_ms)}


def _beat_ms(predict: Callable[[Floats], Floats], batches: list[Floats]) -> float:
    predict(batches[0])  # the first call of a shape also chooses the kernels
    began_s = time.process_time()
    beats = sum(len(predict(batch)) for batch in batches)
    return 1000 * (time.process_time() - began_s) / beats
