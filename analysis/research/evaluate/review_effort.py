"""How accuracy grows with a reviewer's decisions, where the reference labels play the reviewer.

The reviewer takes the suggestions as the screen offers them, and knows the true class only of the
beats in each one's overlay. One decision is one key: it gives the whole group the class that most
of those beats have, or deletes it if most are no beats at all. Keeping a group's label counts as a
decision too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from analysis.common.array_files import Arrays
from analysis.edits.replay import overlaid
from analysis.edits.reviewed import review
from analysis.edits.steps import Delete, Step
from analysis.edits.suggestions import group_decision, spans_without_s, suggest
from analysis.edits.template_queue import as_reported
from analysis.findings import Findings
from analysis.reading.beats import BeatClass
from analysis.research.evaluate.matching import NO_BEAT, pair_beats
from analysis.research.evaluate.scoring import Scored
from analysis.research.evaluate.table import Cell, Table

DECISIONS = (0, 5, 12, 20)
_FIGURES = ("V Se", "V +P", "S Se", "S +P")


def review_effort(
    title: str, scored: Sequence[Scored], decisions: Sequence[int] = DECISIONS
) -> Table:
    """Pooled per cent, after each number of decisions a record."""
    after = []
    for each in scored:
        stages = list(islice(simulated_review(each), max(decisions) + 1))
        reached = (stages[min(count, len(stages) - 1)] for count in decisions)
        after.append([replace(each, findings=findings).confusion() for findings in reached])
    rows: list[list[Cell]] = []
    for count, confusions in zip(decisions, zip(*after, strict=True), strict=True):
        figures = reduce(add, confusions).figures()
        rows.append([str(count), *(figures[name].percent for name in _FIGURES)])
    return Table(title, ["decisions", *_FIGURES], rows)


def simulated_review(scored: Scored) -> Iterator[Findings]:
    """The findings before any decision, and after each, until nothing more is suggested."""
    machine, reference, before = scored.reading, scored.reference.beats, scored.findings
    ours, theirs = pair_beats(reference.time_s, machine.beats.time_s).T
    true = np.r_[reference.label, NO_BEAT][ours[theirs >= 0]]
    steps: list[Step] = []
    af_pieces: Arrays = {}
    while True:
        now = review(machine, steps, before.header, before.thresholds, af_pieces)
        yield now.findings
        beats, _, looks = as_reported(now.edited, now.findings.beats)
        no_s = spans_without_s(now.findings)
        if not (offer := suggest(beats, looks, now.edited.examples, machine, no_s)):
            return
        seen = true[np.searchsorted(machine.beats.time_s, beats.time_s[overlaid(offer.members)])]
        votes = np.bincount(seen, minlength=NO_BEAT + 1)
        choice = offer.label if votes[offer.label] == votes.max() else int(votes.argmax())
        time_s = beats.time_s[offer.members]
        is_beat = choice != NO_BEAT
        steps.append(group_decision(time_s, BeatClass(choice)) if is_beat else Delete(time_s))
