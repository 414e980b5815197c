"""Takes the files of `holter analyze` through the analysis, and writes each one's results."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from threading import Thread

from analysis.array_files import atomic_write
from analysis.batch import Analysed, Batch, Refused
from analysis.clock import in_zone
from analysis.errors import InputError
from analysis.export.summary import findings_json
from analysis.export.wfdb_annotations import annotation_bytes, p_wave_bytes
from analysis.findings import Findings, derive_findings
from analysis.formats.options import ReadOptions
from analysis.pool import ChunkPool
from analysis.report.context import Letterhead, ReportContext
from analysis.thresholds import Thresholds
from holter.cli.main import REFUSED
from holter.cli.progress import progress_bar, say


def analyse_files(
    arguments: argparse.Namespace,
    pool: ChunkPool,
    options: ReadOptions,
    thresholds: Thresholds,
    letterhead: Letterhead | None,
) -> int:
    """Returns the exit status."""
    status, written = 0, dict[str, str]()
    with progress_bar() as progress:
        if letterhead:
            Thread(target=_load_report).start()  # while the cores are busy, and not after
        batch = Batch(pool, options, arguments.beats, progress, keep_shapes=False)
        for outcome in batch.run(arguments.files):
            try:
                if isinstance(outcome, Refused):
                    raise outcome.reason
                if earlier := written.get(outcome.name.casefold()):
                    raise InputError(
                        f"Its results would overwrite those of {earlier}. Rename it, or analyse "
                        "it with another --out."
                    )
                start = in_zone(outcome.header.start, arguments.timezone)
                header = replace(outcome.header, start=start)
                findings = derive_findings(outcome.reading, header, thresholds)
                _write(outcome, findings, arguments.out, letterhead, arguments.p_waves)
            except InputError as error:
                say(f"holter: {outcome.source}: {error}", is_error=True)
                status = REFUSED
            else:
                written[outcome.name.casefold()] = outcome.source
                _tell(outcome.name, findings)
    return status


def _load_report() -> None:
    from analysis.report.document import load_fonts

    load_fonts()


def _write(
    analysed: Analysed, findings: Findings, out: Path, letterhead: Letterhead | None, p_waves: bool
) -> None:
    contents = {
        "hol": annotation_bytes(findings),
        "json": json.dumps(findings_json(findings), indent=1, allow_nan=False).encode() + b"\n",
    }
    if p_waves:
        contents["pwave"] = p_wave_bytes(findings)
    if letterhead:
        from analysis.report.document import render_report

        context = ReportContext(reference=analysed.name, letterhead=letterhead)
        contents["pdf"] = render_report(findings, analysed.store, context)
    for suffix, content in contents.items():
        with atomic_write(out / f"{analysed.name}.{suffix}") as file:
            file.write(content)


def _tell(name: str, findings: Findings) -> None:
    verdict = f"{findings.triage.colour}: {findings.triage.reason}".removesuffix(": ")
    analysable = f"{findings.analysable_percent:.0f} % analysable"
    say(f"{name}: {len(findings.beats):,} beats, {analysable}; {verdict}")
    for warning in findings.warnings:
        say(f"{name}: warning: {warning}", is_error=True)
