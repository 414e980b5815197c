"""Where a strip marks the P waves, on paper and on screen."""

from analysis.common.spans import Spans
from analysis.findings.record import Findings
from analysis.kinds import Kind


def p_wave_spans(findings: Findings) -> Spans:
    """The episodes that P waves are the proof of, and the possible ones that they would settle."""
    kinds = [kind for kind in Kind if kind.record.shows_p_waves]
    doubts = [(d.start_s, d.end_s) for d in findings.doubts if d.kind in (*kinds, Kind.SVT)]
    return findings.spans_of(*kinds) | Spans.of(*doubts)
