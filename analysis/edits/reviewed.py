"""A recording's findings with a reviewer's edits applied, and the physician's word over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.array_files import Arrays
from analysis.edits.colour import has_lapsed
from analysis.edits.conclusion import Conclusion
from analysis.edits.marks import with_marks
from analysis.edits.replay import Edited, apply_edits
from analysis.edits.steps import PickStrip, SetColour, Step
from analysis.findings import Findings, derive_findings
from analysis.findings.derive import with_conduction
from analysis.findings.headline import Headline
from analysis.formats.recording import Header
from analysis.kinds.criteria import Colour
from analysis.measures.conduction import Conduction
from analysis.reading import Reading
from analysis.thresholds import Thresholds


@dataclass(frozen=True, eq=False)
class Reviewed:
    edited: Edited
    findings: Findings  # their triage and conclusion are the software's
    software_conduction: Conduction  # before any mark was moved
    conclusion: Conclusion
    lapsed_colour: SetColour | None  # a physician's that a later, graver finding has ended

    @property
    def colour(self) -> Colour:
        """The physician's if one is set."""
        return (self.edited.colour and self.edited.colour.colour) or self.findings.triage.colour

    @property
    def reason(self) -> str:
        return self.edited.colour.reason if self.edited.colour else self.findings.triage.reason

    @property
    def headline(self) -> Headline:
        return replace(Headline.of(self.findings), triage=self.colour.value)

    @property
    def added_findings(self) -> list[PickStrip]:
        return [strip for strip in self.edited.strips if strip.is_finding]

    @property
    def corrected_intervals(self) -> tuple[str, ...]:
        """The names, in Conduction, of those that a reviewer measured."""
        names = {name for marks in self.edited.marks for name in marks.corrected}
        return tuple(sorted(names | ({"qtc_ms"} if "qt_ms" in names else set())))


def review(
    machine: Reading,
    steps: Sequence[Step],
    header: Header,
    thresholds: Thresholds,
    af_pieces: Arrays | None = None,
) -> Reviewed:
    edited = apply_edits(machine, steps)
    findings = derive_findings(
        edited.reading, header, thresholds, edited.rulings, af_pieces, edited.rejected_rates
    )
    # A median beat in signal that was since marked as noise no longer counts.
    in_signal = findings.usable.contain(np.array([marks.time_s for marks in edited.marks]))
    kept = tuple(marks for marks, is_in in zip(edited.marks, in_signal, strict=True) if is_in)
    edited, software = replace(edited, marks=kept), findings.conduction
    if kept:
        findings = with_conduction(findings, with_marks(software, kept))
    conclusion = Conclusion.of(findings.conclusion, edited.conclusions)
    lapsed = edited.colour if edited.colour and has_lapsed(edited.colour, findings) else None
    if lapsed:
        edited = replace(edited, colour=None)
    return Reviewed(edited, findings, software, conclusion, lapsed)
