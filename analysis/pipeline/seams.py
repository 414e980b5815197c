"""Joins the readings of consecutive spans."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from analysis.model.paroxysms import with_paroxysms
from analysis.model.weights import MODEL_FAMILY
from analysis.reading import Reading
from analysis.reading.atrial_activity import JoinedActivity
from analysis.reading.beats import Beats

SEAM_S = 0.1  # two chunks may place one beat a little apart, so each keeps this much of the next
_CLOSEST_S = 0.15


def join_spans(chunks: Iterable[Reading]) -> Reading:
    """The readings of consecutive spans as one, with each beat on a seam counted once."""
    beatless: list[Reading] = []
    atria = JoinedActivity()  # as they come, like the beats: they are the other large part

    def beats_once() -> Iterator[Beats]:
        overhang, last_s = Beats.at([]), -np.inf
        for chunk in chunks:
            beatless.append(replace(chunk, beats=Beats.at([]), atria=None))
            atria.add(chunk.atria)
            beats = Beats.joined([overhang, chunk.beats.between(last_s + _CLOSEST_S, np.inf)])
            last_s = float(np.max(beats.time_s, initial=last_s))
            is_own = beats.time_s <= chunk.duration_s
            overhang = beats[~is_own]  # the next chunk knows whether its time is usable
            yield beats[is_own & (chunk.usable - chunk.vf).contain(beats.time_s)]

    beats = Beats.gathered(beats_once())
    whole = Reading.joined(beatless)
    if whole.model.startswith(MODEL_FAMILY):  # given beats and published methods stand as they are
        beats = with_paroxysms(beats, whole.usable - whole.vf)
    return replace(whole, beats=beats, atria=atria.whole())
