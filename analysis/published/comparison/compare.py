"""The whole comparison: train, score, and write the tables and plots."""

from collections.abc import Sequence
from functools import partial

from tqdm import tqdm

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from analysis.published.comparison import tables
from analysis.published.comparison.plots import plot_claims, plot_outcome
from analysis.published.comparison.results import (
    Claim,
    detector_trial,
    our_result,
    published_result,
)
from analysis.published.comparison.runs import Protocol, Setting, runs_of
from analysis.published.comparison.schedule import train, workers
from analysis.published.comparison.scoring import score
from analysis.published.lead import MITDB
from analysis.research.evaluate.table import Table

REPORT_FILE = "comparison.md"
_CAUTION = (
    "Each paper's networks shared {minutes:g} CPU minutes of training, with seed {seed}. Some are "
    "far from converged and several sizes are guesses, so a figure below a paper's claim does not "
    "refute it. Holter's own model reads both leads and was trained for longer, on more patients. "
    "docs/published.md explains each column."
)


def compare(setting: Setting, papers: Sequence[str], jobs: int) -> list[Table]:
    """Returns the summary tables; REPORT_FILE has them all."""
    for path in (setting.record(f"{name}.{suffix}") for name in MITDB for suffix in ("hea", "atr")):
        if not path.is_file():
            raise InputError(f"There is no {path}. `holter train DATA --fetch` gets the databases.")
    runs = runs_of(setting, papers)
    (setting.out / "plots").mkdir(parents=True, exist_ok=True)
    with workers(jobs) as perform:
        train(runs, perform)
        scoring = perform([partial(score, run) for run in reversed(runs)])  # the slowest are last
        list(tqdm(scoring, "Scoring", len(runs), unit="run"))

    unseen = [run for run in runs if run.protocol is Protocol.UNSEEN]
    results = [*map(published_result, unseen), our_result(setting)]
    claims = [claim for result in results for claim in result.claims]
    summary = [
        tables.claims(results),
        tables.end_to_end(results),
        tables.detectors(list(filter(None, map(detector_trial, unseen)))),
        tables.speeds(runs),
        tables.training(runs),
    ]
    summary = [table for table in summary if table.rows]
    plot_claims(claims, setting.out / "plots" / "claims.png")
    parts = [
        "# The published methods beside Holter's",
        _CAUTION.format(minutes=setting.budget_s / 60, seed=setting.seed),
        "![Claimed and measured accuracy](plots/claims.png)",
        *(f"## {table}" for table in summary),
        *(part for claim in claims for part in _details(setting, claim)),
    ]
    with atomic_write(setting.out / REPORT_FILE) as file:
        file.write("\n\n".join(parts).encode() + b"\n")
    return summary


def _details(setting: Setting, claim: Claim) -> list[str]:
    parts = []
    for protocol, outcome, words in (
        (Protocol.PAPER, claim.paper, "its paper's protocol"),
        (Protocol.UNSEEN, claim.unseen, "DS2"),
    ):
        if outcome:
            title, plot = f"{claim.title}: {words}", f"plots/{claim.stem}-{protocol}.png"
            plot_outcome(title, outcome, setting.out / plot)
            parts += [f"## {tables.by_class(title, outcome)}", str(tables.confusion(outcome))]
            parts.append(f"![{title}]({plot})")
    return parts
