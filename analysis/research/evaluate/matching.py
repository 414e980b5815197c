"""Beat-by-beat comparison in the manner of ANSI/AAMI EC57."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass, Beats

WINDOW_S = 0.15
LEARNING_S = 300.0  # the standard leaves out the first five minutes
NO_BEAT = len(BeatClass)

_N, _S, _V, _F = BeatClass.N, BeatClass.S, BeatClass.V, BeatClass.F


def pair_beats(reference_s: Floats, test_s: Floats) -> Ints:
    """Rows of (reference index, test index) in time order, with -1 for a beat's missing partner.

    The earlier of the two next beats pairs with the other if they lie within the window, unless
    its own successor suits that partner better and has no better partner itself.
    """
    beyond = [1e12, 1e12]
    sides = (reference_s.tolist() + beyond, test_s.tolist() + beyond)
    rows: list[tuple[int, int]] = []
    r = t = 0
    while r < len(reference_s) or t < len(test_s):
        ours, theirs = sides[0][r : r + 2], sides[1][t : t + 2]
        test_leads = theirs[0] < ours[0]
        (early, successor), (partner, later) = (theirs, ours) if test_leads else (ours, theirs)
        contest_s = abs(successor - partner)
        if partner - early <= WINDOW_S + 1e-9 and contest_s > min(
            partner - early, abs(successor - later)
        ):
            rows.append((r, t))
        else:
            rows.append((-1, t) if test_leads else (r, -1))
        r, t = r + (rows[-1][0] >= 0), t + (rows[-1][1] >= 0)
    return np.array(rows, np.int64).reshape(-1, 2)


@dataclass(frozen=True)
class Share:
    part: int
    whole: int

    @property
    def percent(self) -> float | None:
        return 100 * self.part / self.whole if self.whole else None


@dataclass(frozen=True, eq=False)
class Confusion:
    """Counts by (reference class, test class); the last row and column are NO_BEAT."""

    counts: Ints

    @classmethod
    def of(cls, reference: Beats, test: Beats, left_out: Spans, start_s: float) -> "Confusion":
        ours, theirs = pair_beats(reference.time_s, test.time_s).T
        time_s = np.where(
            ours >= 0, np.r_[reference.time_s, 0][ours], np.r_[test.time_s, 0][theirs]
        )
        kept = (time_s >= start_s) & ~left_out.contain(time_s)
        counts = np.zeros((NO_BEAT + 1, NO_BEAT + 1), np.int64)
        rows, columns = np.r_[reference.label, NO_BEAT][ours], np.r_[test.label, NO_BEAT][theirs]
        np.add.at(counts, (rows[kept], columns[kept]), 1)
        return cls(counts)

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.counts + other.counts)

    def figures(self) -> dict[str, Share]:
        """Sensitivity and positive predictivity. As the standard has it, V is no error on a fusion
        beat, and neither V nor S on a paced or unclassifiable one."""
        counts = self.counts
        found = int(counts[:NO_BEAT, :NO_BEAT].sum())
        true_v, true_s = int(counts[_V, _V]), int(counts[_S, _S])
        return {
            "QRS Se": Share(found, int(counts[:NO_BEAT].sum())),
            "QRS +P": Share(found, int(counts[:, :NO_BEAT].sum())),
            "V Se": Share(true_v, int(counts[_V].sum())),
            "V +P": Share(true_v, int(counts[[_N, _S, _V, NO_BEAT], _V].sum())),
            "S Se": Share(true_s, int(counts[_S].sum())),
            "S +P": Share(true_s, int(counts[[_N, _S, _V, _F, NO_BEAT], _S].sum())),
        }
