"""Shares the training and the scoring among processes."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial

from tqdm import tqdm

from analysis.published.comparison.runs import Run
from analysis.published.comparison.training import take_turn

_TURN_S = 60  # of each paper's budget; an interruption loses at most half of it a process

Task = Callable[[], None]
Perform = Callable[[Sequence[Task]], Iterator[None]]  # yields as each task ends


@contextmanager
def workers(jobs: int) -> Iterator[Perform]:
    if jobs == 1:
        yield lambda tasks: (task() for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        yield lambda tasks: (each.result() for each in as_completed(map(pool.submit, tasks)))
    finally:
        pool.shutdown(cancel_futures=True)


def train(runs: Sequence[Run], perform: Perform) -> None:
    """In rounds that give every paper the same time, so that they are level wherever it stops."""
    rounds = max(round(runs[0].setting.budget_s / _TURN_S), 1)
    longest_first = sorted(runs, key=lambda run: -run.network_budget_s)
    networks = [(run, part) for run in longest_first for part in run.recipes]
    with tqdm(desc="Training", total=rounds * len(networks), unit="turn") as bar:
        for number in range(1, rounds + 1):
            for _ in perform([partial(take_turn, *each, number / rounds) for each in networks]):
                bar.update()
