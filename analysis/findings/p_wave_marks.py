"""Where a strip marks the P waves, on paper and on screen."""

from analysis.findings.record import Findings
from analysis.kinds import Kind
from analysis.rhythm.doubts import Cause
from analysis.spans import Spans

_JUDGED_BY_P_WAVES = (Cause.HALVED_RATE, Cause.UNPROVEN_BLOCK, Cause.FAST_WITHOUT_P_WAVES)


def p_wave_spans(findings: Findings) -> Spans:
    """The episodes that P waves are the proof of, and the doubts that they would settle."""
    doubts = [(d.start_s, d.end_s) for d in findings.doubts if d.cause in _JUDGED_BY_P_WAVES]
    kinds = [kind for kind in Kind if kind.record.shows_p_waves]
    return findings.spans_of(*kinds) | Spans.of(*doubts)
