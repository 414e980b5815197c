"""A progress bar on a terminal, and silence anywhere else."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from analysis.pipeline.batch import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    layout = "{desc} {percentage:3.0f}% {bar} {remaining} left"
    with tqdm(total=1.0, bar_format=layout, leave=False, disable=None) as bar:

        def show(doing: str, share: float) -> None:
            if bar.disable:
                return
            if bar.desc != doing:
                bar.set_description_str(doing, refresh=False)
                bar.reset()
            bar.update(min(share, 1.0) - bar.n)

        yield show


def say(line: str, is_error: bool = False) -> None:
    """Print a line without tearing the bar."""
    tqdm.write(line, file=sys.stderr if is_error else sys.stdout)
