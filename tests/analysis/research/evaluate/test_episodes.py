from analysis.research.evaluate.episodes import listing_table, pair_episodes, summary_table
from tests.analysis.scripts import SINUS, reading_of

REFERENCE = reading_of(SINUS, ("N", 3), SINUS, ("V" * 8, 0.5), SINUS, ("VVV", 0.5), SINUS)
TEST = reading_of(SINUS, ("NNN", 1), SINUS, ("VVVNVVVV", 0.5), SINUS, ("VVV", 0.5), ("N", 2), SINUS)


def test_each_episode_is_found_missed_or_false():
    pairings = pair_episodes("a", REFERENCE, TEST)
    assert [(each.group, each.outcome, len(each.test)) for each in pairings] == [
        ("Pauses", "missed", 0),
        ("Pauses", "false", 1),
        ("V runs", "found", 2),
        ("V runs", "found", 1),
    ]
    assert summary_table(pairings).rows == [
        ["Pauses", 1, 0, 1, 1, 0, 0],
        ["V runs", 2, 2, 3, 0, 100, 100],
    ]
    assert listing_table(pairings).rows[0][-2:] == ["3.0 s", "beats NNNN"]


def test_episodes_before_the_scored_time_are_left_out():
    assert len(pair_episodes("a", REFERENCE, TEST, start_s=150)) == 2
