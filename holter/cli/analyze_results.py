"""Writes the findings, annotations and report of one recording of `holter analyze`."""

import argparse
import json
from dataclasses import replace

from analysis.array_files import atomic_write
from analysis.batch import Analysed
from analysis.clock import in_zone
from analysis.export.summary import findings_json
from analysis.export.wfdb_annotations import annotation_bytes, p_wave_bytes
from analysis.findings import Findings, derive_findings
from analysis.report.context import Letterhead, ReportContext
from analysis.thresholds import Thresholds
from holter.cli.progress import say


def write_results(
    analysed: Analysed,
    arguments: argparse.Namespace,
    thresholds: Thresholds,
    letterhead: Letterhead | None,
) -> None:
    header = replace(analysed.header, start=in_zone(analysed.header.start, arguments.timezone))
    findings = derive_findings(analysed.reading, header, thresholds)
    contents = {
        "hol": annotation_bytes(findings),
        "json": json.dumps(findings_json(findings), indent=1, allow_nan=False).encode() + b"\n",
    }
    if arguments.p_waves:
        contents["pwave"] = p_wave_bytes(findings)
    if letterhead:
        from analysis.report.document import render_report

        context = ReportContext(reference=analysed.name, letterhead=letterhead)
        contents["pdf"] = render_report(findings, analysed.store, context)
    for suffix, content in contents.items():
        with atomic_write(arguments.out / f"{analysed.name}.{suffix}") as file:
            file.write(content)
    _tell(analysed.name, findings)


def _tell(name: str, findings: Findings) -> None:
    verdict = f"{findings.triage.colour}: {findings.triage.reason}".removesuffix(": ")
    analysable = f"{findings.analysable_percent:.0f} % analysable"
    say(f"{name}: {len(findings.beats):,} beats, {analysable}; {verdict}")
    for warning in findings.warnings:
        say(f"{name}: warning: {warning}", is_error=True)
