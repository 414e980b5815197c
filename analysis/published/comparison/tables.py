"""The comparison's tables."""

from collections.abc import Sequence

from analysis.published.comparison.outcome import Outcome
from analysis.published.comparison.results import Result, Trial, count_parameters
from analysis.published.comparison.runs import Protocol, Run
from analysis.published.comparison.scoring import read_scores
from analysis.research.evaluate.table import Cell, Table

NO_BEAT = "no beat"


def claims(results: Sequence[Result]) -> Table:
    rows: list[list[Cell]] = [
        [
            claim.title,
            claim.percent,
            claim.paper.accuracy if claim.paper else None,
            claim.unseen.accuracy,
            claim.unseen.mean_sensitivity,
            f"{result.parameters:,}",
            f"{result.detect_s + result.classify_s:.1f}",
        ]
        for result in results
        for claim in result.claims
    ]
    columns = [
        "method",
        "claimed",
        "its protocol",
        "DS2",
        "DS2 mean Se",
        "parameters",
        "CPU s a day",
    ]
    return Table("Accuracy in per cent, and cost", columns, rows)


def end_to_end(results: Sequence[Result]) -> Table:
    rows: list[list[Cell]] = [
        [result.title, *(share.percent for share in result.ec57.figures().values())]
        for result in results
    ]
    return Table("DS2 end to end, EC57-style", ["method", *results[0].ec57.figures()], rows)


def detectors(trials: Sequence[Trial]) -> Table:
    rows: list[list[Cell]] = [
        [trial.title, trial.claim, trial.sensitivity.percent, trial.predictivity.percent]
        for trial in trials
    ]
    columns = ["method", "claimed Se / +P", "QRS Se", "QRS +P"]
    return Table("Detectors under their papers' protocols", columns, rows)


def speeds(runs: Sequence[Run]) -> Table:
    rows: list[list[Cell]] = []
    for run in (each for each in runs if each.protocol is Protocol.UNSEEN):
        model, beat_ms = run.model, read_scores(run)["beat_ms"]
        sizes = {
            model.title: model.recipe.network,
            f"{model.title}, as wide as published": model.full_size,
        }
        for (title, network), times in zip(sizes.items(), beat_ms, strict=False):
            if network:
                rows.append(
                    [title, f"{count_parameters(network()):,}", *map("{:.3f}".format, times)]
                )
    columns = ["classifier", "parameters", "in bulk", "one at a time"]
    return Table("CPU milliseconds a beat", columns, rows)


def training(runs: Sequence[Run]) -> Table:
    rows: list[list[Cell]] = []
    for run in runs:
        scores = read_scores(run)
        for part, spent_s, passes in zip(
            run.recipes, scores["spent_s"], scores["passes"], strict=True
        ):
            rows.append(
                [f"{run.model.title}: {part}", run.protocol, round(spent_s), f"{passes:.1f}"]
            )
    return Table("Training", ["network", "protocol", "CPU s", "epochs"], rows)


def by_class(title: str, outcome: Outcome) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            int(outcome.counts[number].sum()),
            *(share.percent for share in outcome.measures(number).values()),
            f"{curve.area:.4f}" if curve else None,
        ]
        for number, (name, curve) in enumerate(zip(outcome.names, outcome.curves, strict=True))
    ]
    return Table(title, ["class", "beats", *outcome.measures(0), "ROC area"], rows)


def confusion(outcome: Outcome) -> Table:
    names = [*outcome.names, *[NO_BEAT] * outcome.has_detection_errors]
    counts = outcome.counts[: len(names), : len(names)].tolist()
    rows = [[name, *row] for name, row in zip(names, counts, strict=True)]
    return Table("Confusion matrix", ["reference, found as", *names], rows)
