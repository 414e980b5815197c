"""The findings that name a disease, as against rates and single beats."""

from analysis.findings import Findings
from analysis.kinds import Kind
from analysis.rhythm.episode import Episode

_KINDS = (
    *(Kind.VF, Kind.VT, Kind.AV_BLOCK_2, Kind.AV_BLOCK_3, Kind.LOSS_OF_CAPTURE),
    *(Kind.AF, Kind.FLUTTER, Kind.JUNCTIONAL),
)


def diagnoses(findings: Findings) -> list[Episode]:
    flagged_s = findings.thresholds.flagged_pause_s
    pauses = [each for each in findings.of_kind(Kind.PAUSE) if each.duration_s >= flagged_s]
    return findings.of_kind(*_KINDS) + pauses
