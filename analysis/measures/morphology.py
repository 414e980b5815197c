"""Whether the V beats have one shape or several, and how early the commonest comes."""

from dataclasses import dataclass, field

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.measures.shapes import shape_points, usual_sizes
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.stage import Rhythm

_SAME_SHAPE = 0.8  # correlation
_SAMPLED_BEATS = 200
_FEWEST_BEATS, _LEAST_SHARE = 3, 0.02  # of a shape that is counted: fewer may be noise
_LEAST_KNOWN_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Morphology:
    withheld: str = ""  # why, if it is
    shapes: int | None = None
    commonest_percent: float | None = None  # of the V beats
    coupling_ms: float | None = None  # the median, from a conducted beat to one of that shape
    commonest_s: Floats = field(default_factory=lambda: np.empty(0))  # its beats


def template_morphologies(beats: Beats) -> Ints:
    """For each template, the largest one of its shape. Templates also part beats by timing."""
    sizes = np.bincount(beats.template)
    morphologies = np.arange(len(sizes), dtype=np.int32)
    usual, leaders = usual_sizes(beats.shape), dict[int, Floats]()
    for number in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
        members = np.flatnonzero(beats.template == number)[:: sizes[number] // _SAMPLED_BEATS + 1]
        shape = np.nan_to_num(shape_points(beats.shape[members], usual)).mean(axis=0)
        shape /= np.linalg.norm(shape) + 1e-9
        likeness = {leader: float(shape @ other) for leader, other in leaders.items()}
        if max(likeness.values(), default=0) > _SAME_SHAPE:
            morphologies[number] = max(likeness, key=likeness.__getitem__)
        else:
            leaders[number] = shape
    return morphologies


def measure_morphology(rhythm: Rhythm, morphologies: Ints) -> Morphology:
    beats, tachogram = rhythm.beats, rhythm.tachogram
    v = np.flatnonzero(beats.label == BeatClass.V)
    if len(v) < _FEWEST_BEATS:
        return Morphology(f"there are under {_FEWEST_BEATS} V beats")
    known = v[(beats.template[v] >= 0) & (beats.template[v] < len(morphologies))]
    if len(known) < _LEAST_KNOWN_SHARE * len(v):
        return Morphology("the V beats were not grouped by shape")
    shape = morphologies[beats.template[known]]
    counts = np.bincount(shape)
    commonest = known[shape == counts.argmax()]
    before = commonest[commonest > 0] - 1
    coupled = before[tachogram.sure[before] & (beats.label[before] != BeatClass.V)]
    is_counted = counts >= max(_FEWEST_BEATS, _LEAST_SHARE * len(v))
    return Morphology(
        shapes=int(is_counted.sum() or np.count_nonzero(counts)),
        commonest_percent=100 * len(commonest) / len(v),
        coupling_ms=1000 * float(np.median(tachogram.rr_s[coupled])) if len(coupled) else None,
        commonest_s=beats.time_s[commonest],
    )
