"""Takes the files of `holter analyze` through the analysis, and has each one's results written."""

import argparse

from analysis.batch import Batch, Refused
from analysis.errors import InputError
from analysis.formats.options import ReadOptions
from analysis.pool import ChunkPool
from analysis.report.context import Letterhead
from analysis.thresholds import Thresholds
from holter.cli.main import REFUSED, imported
from holter.cli.progress import progress_bar, say


def analyse_files(
    arguments: argparse.Namespace,
    pool: ChunkPool,
    options: ReadOptions,
    thresholds: Thresholds,
    letterhead: Letterhead | None,
) -> int:
    """Returns the exit status."""

    def load_writers() -> None:
        """While the chunks run, so that neither their start nor the report waits for it."""
        imported("holter.cli.analyze_results")
        if letterhead:
            imported("analysis.report.document").load_fonts()

    status, written = 0, dict[str, str]()
    with progress_bar() as progress:
        batch = Batch(
            pool, options, arguments.beats, progress, keep_shapes=False, meanwhile=load_writers
        )
        for outcome in batch.run(arguments.files):
            try:
                if isinstance(outcome, Refused):
                    raise outcome.reason
                if earlier := written.get(outcome.name.casefold()):
                    raise InputError(
                        f"Its results would overwrite those of {earlier}. Rename it, or analyse "
                        "it with another --out."
                    )
                from holter.cli.analyze_results import write_results

                write_results(outcome, arguments, thresholds, letterhead)
            except InputError as error:
                say(f"holter: {outcome.source}: {error}", is_error=True)
                status = REFUSED
            else:
                written[outcome.name.casefold()] = outcome.source
    return status
