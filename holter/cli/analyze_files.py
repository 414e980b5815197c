"""Takes the files of `holter analyze` through the analysis, to its folder and its table."""

import argparse
from collections.abc import Iterable

from analysis.errors import InputError
from analysis.export.cohort import Row
from analysis.export.summary import findings_json
from analysis.findings import Findings
from analysis.formats.diary import read_diary
from analysis.formats.options import ReadOptions
from analysis.pipeline.batch import Batch, Refused
from analysis.pipeline.pool import ChunkPool
from analysis.report.context import Letterhead
from analysis.thresholds import Thresholds, load_thresholds
from holter.cli.analyze_results import ResultFolder
from holter.cli.main import REFUSED
from holter.cli.progress import progress_bar, say
from holter.library.cohort_table import CohortTable
from holter.library.inputs import Input, distinct_names, find_inputs
from holter.library.request import Request, outcomes


def analyse_files(
    arguments: argparse.Namespace, pool: ChunkPool, model: str, letterhead: Letterhead | None
) -> int:
    """Returns the exit status."""
    request, files = _request(arguments), arguments.files
    if (arguments.diary or arguments.born) and len(distinct_names(files)) > 1:
        raise InputError(
            "--diary and --born are for one recording. Analyse each by itself, or put a diary.txt "
            "in the folder of each."
        )
    names = distinct_names(files) if arguments.summary else None
    table = None if names is None else CohortTable(arguments.summary, names, request, model)
    inputs: Iterable[Input] = map(request.prepared, find_inputs(files, names))
    folder = None
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        folder = ResultFolder(arguments.out, letterhead, arguments.p_waves, arguments.overwrite)
        inputs = map(folder.checked, inputs)

    def count() -> str:
        return f"[{table.done + 1}/{table.total}] " if table else ""

    def can_reuse(each: Input, row: Row) -> bool:
        if is_whole := not folder or folder.holds(each, row):
            say(f"{count()}{each.name}: analysed before")
        return is_whole

    status = 0
    with progress_bar() as progress:
        batch = Batch(pool, request.options, request.annotator, progress, keep_shapes=False)
        for each, outcome in outcomes(
            table.remaining(inputs, can_reuse) if table else inputs, batch
        ):
            try:
                if isinstance(outcome, Refused):
                    raise outcome.reason
                findings = request.findings(outcome, each)
                plain = findings_json(findings)
                if folder:
                    folder.write(each, findings, plain, outcome.store)
            except InputError as error:
                say(f"holter: {each.label}: {error}", is_error=True)
                status = REFUSED
                if table:
                    table.refuse(each, error)
            else:
                _tell(count() + each.name, findings)
                if table:
                    table.add(each, plain)
    if table:
        table.save()
    return status


def _request(arguments: argparse.Namespace) -> Request:
    leads = tuple(filter(None, map(str.strip, (arguments.leads or "").split(","))))
    return Request(
        ReadOptions(arguments.fs, leads or None),
        arguments.beats,
        load_thresholds(arguments.thresholds) if arguments.thresholds else Thresholds(),
        arguments.timezone,
        diary=tuple(read_diary(arguments.diary)) if arguments.diary else None,
        birth_date=arguments.born,
        pacemaker={"yes": True, "no": False}.get(arguments.pacemaker),
    )


def _tell(name: str, findings: Findings) -> None:
    verdict = f"{findings.triage.colour}: {findings.triage.reason}".removesuffix(": ")
    analysable = f"{findings.analysable_percent:.0f} % analysable"
    say(f"{name}: {len(findings.beats):,} beats, {analysable}; {verdict}")
    for warning in findings.warnings:
        say(f"{name}: warning: {warning}", is_error=True)
