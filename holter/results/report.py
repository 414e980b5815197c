"""A study's report as it now stands, with the reviewer's words and choice of strips."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from analysis.edits.history import Move
from analysis.edits.reviewed import Reviewed
from analysis.report.context import PhysicianTriage, PickedStrip, ReportContext
from analysis.report.document import render_report
from analysis.report.strip_choice import Strip, choose_strips
from holter import storage
from holter.results.findings import reviewed
from holter.results.revision import Revision, digest, revision_of, signed_report
from holter.results.stored import signal_store
from holter.studies.models import Study

_TIME_IN_KEY = re.compile(r"@[^:]*")


def current_report(study: Study) -> bytes:
    """The signed report if the study is signed, and otherwise a preliminary one."""
    if signed := signed_report(study):
        return storage.read_file(study, signed.file_name)
    revision = revision_of(study)
    name = f"report-{digest(revision.tag)}.pdf"
    if (content := storage.read_cache(study, name)) is None:
        findings = reviewed(revision).findings
        content = render_report(findings, signal_store(study), report_context(revision))
        storage.clear_cache(study, "report-*")
        storage.write_cache(study, name, content)
    return content


def report_context(revision: Revision) -> ReportContext:
    result = reviewed(revision)
    edited, conclusion = result.edited, result.conclusion
    hidden, order = _arranged_strips(result)
    edits = {entry.number for entry in revision.log if entry.move == Move.EDIT}
    return replace(
        revision.particulars,
        conclusion=conclusion.text if conclusion.is_written else "",
        strips=tuple(PickedStrip(s.time_s, s.caption, s.is_finding) for s in edited.strips),
        edits=len(edits.intersection(revision.history.in_force)),
        triage=PhysicianTriage(result.colour, result.reason) if edited.colour else None,
        hidden_strips=hidden,
        strip_order=order,
        corrected_intervals=result.corrected_intervals,
    )


def _arranged_strips(result: Reviewed) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The present keys of the strips that a reviewer removed, and of those that they ordered."""
    removals, order = result.edited.hidden_strips, result.edited.strip_order
    strips = choose_strips(result.findings) if removals or order.keys else []
    hidden = {key: s.hidden for s in removals for key in _keys_now(strips, s.key, s.span_s)}
    ordered = [
        key
        for was, span_s in zip_longest(order.keys, order.spans_s)
        for key in _keys_now(strips, was, span_s)
    ]
    return tuple(sorted(key for key, is_hidden in hidden.items() if is_hidden)), tuple(ordered)


def _keys_now(strips: list[Strip], key: str, span_s: Sequence[float] | None) -> list[str]:
    """A key holds its episode's start. If that has moved, the strip is known by its span."""

    def shows_the_same(strip: Strip) -> bool:
        if not (span_s and strip.marked_s):
            return False
        (start_s, end_s), (was_start_s, was_end_s) = strip.marked_s, span_s
        shared_s = min(end_s, was_end_s) - max(start_s, was_start_s)
        is_alike = _TIME_IN_KEY.sub("", strip.key) == _TIME_IN_KEY.sub("", key)
        return is_alike and shared_s > min(end_s - start_s, was_end_s - was_start_s) / 2

    return [key, *(strip.key for strip in strips if shows_the_same(strip))]
