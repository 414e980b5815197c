"""Whatever was decided before, and in whatever order, each decision on an event holds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.common.spans import Spans
from analysis.edits import decisions
from analysis.edits.events import KINDS, Outcome, episode_of, list_events
from analysis.edits.reviewed import review
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.rhythm.episode import Episode
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, SINUS, reading_of

SHORTEST_S = 0.5
RULED_ON = (Kind.AF, Kind.PAUSE, Kind.VT, Kind.SVT, Kind.VF, Kind.AV_BLOCK_2)


@cache
def eventful():
    """AF with pauses inside it and at its end, more AF, then runs, a pause and VF."""
    irregular = np.random.default_rng(1).uniform(0.4, 1.1, 120).round(3).tolist()
    af, pause = ("N" * 120, irregular), ("N", 3.2)
    parts = [SINUS, af, pause, pause, af, pause, SINUS, SINUS, af, SINUS, ("V" * 6, 0.4), pause]
    return reading_of(*parts, SINUS, ("S" * 8, 0.4), SINUS, vf=[(615, 625)])


class Review:
    def __init__(self, reading):
        self.reading, self.steps, self.af_pieces = reading, [], {}
        self.take([])

    def take(self, steps):
        self.steps += steps
        result = review(self.reading, self.steps, HEADER, Thresholds(), self.af_pieces)
        self.findings, self.beats = result.findings, result.findings.beats
        self.events = list_events(result.findings, result.edited.judged)

    def listed(self, *kinds, rejected=False):
        events = self.events[np.isin(self.events["kind"], [KINDS.index(kind) for kind in kinds])]
        return events[(events["outcome"] == Outcome.REJECTED) == rejected]

    def share_present(self, episode):
        spans = self.findings.spans_of(episode.kind)
        return spans.seconds_within(episode.start_s, episode.end_s) / episode.duration_s

    def scraps(self):
        return [e for e in self.findings.episodes if e.duration_s < SHORTEST_S]


def with_a_block():
    now = Review(eventful())
    block = Episode(Kind.AV_BLOCK_2, 10, 30, subtype=Subtype.MOBITZ_2)
    now.take(decisions.add_episode(now.beats, block))
    return now


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from("rrrnam"), st.integers(0, 99)), min_size=3, max_size=10))
def test_no_sequence_of_rulings_brings_back_what_was_rejected_or_leaves_a_scrap(moves):
    now, rejected = with_a_block(), []
    assert {each.kind for each in now.findings.episodes} >= set(RULED_ON)
    for move, choice in moves:
        if not len(events := now.listed(*RULED_ON, rejected=move == "a")):
            continue
        episode = episode_of(event := events[choice % len(events)])
        if move in "rn":
            now.take(
                decisions.reject(now.beats, event) if move == "r" else decisions.call_noise(event)
            )
            rejected.append(episode)
        elif move == "m" and episode.duration_s > 15:
            shorter = replace(episode, start_s=episode.start_s + 4)
            now.take(decisions.change_episode(now.beats, episode, shorter))
            rejected.append(replace(episode, end_s=shorter.start_s))
        elif move == "a" and len(now.beats.between(episode.start_s, episode.end_s)):
            now.take(decisions.accept(now.beats, event))
            restored = Spans.of((episode.start_s, episode.end_s))
            rejected = [e for e in rejected if not restored.seconds_within(e.start_s, e.end_s)]
            assert now.share_present(episode) > 0.5
        assert [each for each in rejected if now.share_present(each) > 0.01] == []
        assert now.scraps() == []
        assert all(each.subtype for each in now.findings.of_kind(Kind.AV_BLOCK_2))


def reject_af_and_then_each_pause(now):
    assert len(now.listed(Kind.AF)) and len(now.listed(Kind.PAUSE))
    now.take([step for each in now.listed(Kind.AF) for step in decisions.reject(now.beats, each)])
    for pause in now.listed(Kind.PAUSE):
        now.take(decisions.reject(now.beats, pause))
        assert now.findings.of_kind(Kind.AF) == []


def test_af_stays_rejected_when_the_pauses_beside_it_are_rejected():
    reject_af_and_then_each_pause(Review(eventful()))


@pytest.mark.parametrize("subtype", Kind.AV_BLOCK_2.record.subtypes)
def test_a_restored_block_keeps_its_type(subtype):
    now = Review(reading_of(SINUS))
    now.take(decisions.add_episode(now.beats, Episode(Kind.AV_BLOCK_2, 10, 30, subtype=subtype)))
    now.take(decisions.reject(now.beats, now.listed(Kind.AV_BLOCK_2)[0]))
    now.take(decisions.accept(now.beats, now.listed(Kind.AV_BLOCK_2, rejected=True)[0]))
    assert [each.subtype for each in now.findings.of_kind(Kind.AV_BLOCK_2)] == [subtype]
