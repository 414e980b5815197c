"""holter evaluate: scores the whole analysis against annotated records."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from analysis.errors import InputError
from analysis.model.loading import Model
from analysis.pipeline.pool import chunk_pool
from analysis.research.evaluate.review_effort import review_effort
from analysis.research.evaluate.suites import SUITES, Bench, beat_tables
from analysis.research.evaluate.table import Table
from holter.cli.engine_options import add_engine_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="folder of databases: mitdb, svdb and so on")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--only", choices=SUITES, nargs="+", metavar="SUITE", help=f"of: {', '.join(SUITES)}")
    add("--records", nargs="+", metavar="NAME", help="score these WFDB records in DATA instead")
    parser.add_argument(
        "--review", action="store_true", help="with --records: also simulate a review of them"
    )
    add_engine_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.data.is_dir():
        raise InputError(
            f"There is no folder {arguments.data}. `holter train --fetch` gets the databases."
        )
    if arguments.review and not arguments.records:
        raise InputError("--review needs --records. For our own patients, use --only review.")
    with chunk_pool(arguments.jobs, Model(arguments.backend)) as pool:
        for table in _tables(Bench(arguments.data, pool), arguments):
            print(table, end="\n\n", flush=True)
    return 0


def _tables(bench: Bench, arguments: argparse.Namespace) -> Iterator[Table]:
    if names := arguments.records:
        paths = [bench.data_dir / name.removesuffix(".hea") for name in names]
        scored = bench.score(paths)
        yield from beat_tables("Records", scored)
        if arguments.review:
            yield review_effort("Review effort, simulated", scored)
        return
    for suite in arguments.only or SUITES:
        if not (tables := list(SUITES[suite](bench))):
            raise InputError(
                f"{bench.data_dir} lacks the databases for {suite!r}. `holter train --fetch` "
                "gets them."
            )
        yield from tables
