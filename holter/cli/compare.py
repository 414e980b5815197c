"""holter compare: trains and scores the published methods beside ours."""

import argparse
from pathlib import Path

from analysis.pipeline.pool import core_count
from analysis.published import PAPERS, require_pytorch
from holter.cli.engine_options import positive_int

_MOST_MINUTES = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="folder of databases; only mitdb is read")
    add("--out", required=True, type=Path, metavar="DIR", help="give it again to resume")
    add("--only", choices=PAPERS, action="append", help="this paper only; may be repeated")
    add("--minutes", type=_minutes, default=20.0, help="of CPU to train each paper (default: 20)")
    add("--seed", type=_seed, default=0, metavar="N", help="default: 0")
    add("--jobs", type=positive_int, default=core_count(), metavar="N", help="default: every core")


def run(arguments: argparse.Namespace) -> int:
    require_pytorch()
    from analysis.published.comparison.compare import REPORT_FILE, compare
    from analysis.published.comparison.runs import Setting

    setting = Setting(arguments.data, arguments.out, 60 * arguments.minutes, arguments.seed)
    for table in compare(setting, arguments.only or PAPERS, arguments.jobs):
        print(table, end="\n\n")
    print(f"Every table and plot is in {arguments.out / REPORT_FILE}")
    return 0


def _minutes(text: str) -> float:
    try:
        if 0 < float(text) <= _MOST_MINUTES:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0 and up to {_MOST_MINUTES}")


def _seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**32):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}")
    return int(text)
