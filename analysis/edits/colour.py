"""A physician's colour overrules the findings that they saw, and none that came later."""

import re
from collections import defaultdict

from analysis.common.spans import Spans
from analysis.edits.steps import Overruled, SetColour
from analysis.findings import Findings
from analysis.kinds.criteria import Colour

_GRAVEST_FIRST = (Colour.RED, Colour.YELLOW, Colour.GREEN)


def graver_findings(findings: Findings, colour: Colour) -> list[Overruled]:
    """All that would give the study a graver colour than `colour`."""
    triage = findings.triage
    coloured = list(zip(triage.episode_colours, findings.episodes, strict=True))
    coloured += [(flag.colour, flag.episode) for flag in triage.flags if flag.episode]
    found = [(its, str(e.kind), e.start_s, e.end_s) for its, e in coloured]
    found += [(Colour.YELLOW, f"possible {d.kind}", d.start_s, d.end_s) for d in findings.doubts]
    # A flag of no one episode is known by its words before the first figure.
    for flag in triage.flags:
        if not flag.episode:
            name = re.split(r"\d", flag.text)[0] if flag.is_finding else "not judged"
            found.append((flag.colour, name, 0, findings.duration_s))
    graver = _GRAVEST_FIRST[: _GRAVEST_FIRST.index(colour)]
    return [
        (its.value, name, float(start_s), float(end_s))
        for its, name, start_s, end_s in found
        if its in graver
    ]


def has_lapsed(step: SetColour, findings: Findings) -> bool:
    """True if a graver finding lies mostly outside those of its kind that were overruled."""
    if step.colour is None or step.overruled is None:
        return False
    pairs = defaultdict(list)
    for colour, name, start_s, end_s in step.overruled:
        for as_colour in {colour, Colour.YELLOW.value}:  # one that was red may be yellow now
            pairs[as_colour, name].append((start_s, end_s))
    seen = defaultdict(Spans.of, {key: Spans.of(*spans) for key, spans in pairs.items()})
    return any(
        seen[colour, name].seconds_within(start_s, end_s) < (end_s - start_s) / 2
        for colour, name, start_s, end_s in graver_findings(findings, step.colour)
    )
