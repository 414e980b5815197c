"""Lets beats of one shape and timing vote on whether that shape is ventricular.

The network hears seconds of rhythm, so in a fast run it may call the patient's own conducted beat
ventricular, or let one beat of a ventricular focus pass. The rest of the half hour knows better.
"""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.beats.context import lead_weights, spread_peers
from analysis.beats.series import BeatClass
from analysis.beats.windows import Windows

_PEERS = 384
_SUSPECT_PEERS = 256  # more, from the beats that may be V, so that a rare shape has voters too
_LEAST_SUSPECT = 0.002  # the network's probability of V; below it, a beat is not voted on
_BY_SHAPE, _BY_HEIGHT = 25, 30  # how fast a vote fades with correlation and with log height
# And with prematurity: a narrow V beat looks much like the thousands of beats that come on time.
_BY_TIMING = 3
_OWN_VOTE = 0.5  # so that a beat like no other keeps the network's opinion
_SAY = 0.85  # of the vote, against the network, in log odds
_CONDUCTED = [BeatClass.N, BeatClass.S]


def after_vote(probability: Floats, windows: Windows, log_noise: Floats, timing: Floats) -> Floats:
    """`probability` (beats, classes + 1), shared out anew between V and the conducted classes.

    `timing` is each beat's `single_prematurity`.
    """
    conducted, ventricular = probability[:, _CONDUCTED].sum(axis=1), probability[:, BeatClass.V]
    if not len(suspect := np.flatnonzero(ventricular > _LEAST_SUSPECT)):
        return probability
    peers = spread_peers(len(probability), _PEERS)
    peers = np.concatenate([peers, suspect[spread_peers(len(suspect), _SUSPECT_PEERS)]])
    likeness = _likeness(_points(windows, log_noise, timing), suspect, peers)
    either = conducted + ventricular + 1e-9
    own = (ventricular / either)[suspect]
    voted = (likeness @ ventricular[peers] + _OWN_VOTE * own) / (
        likeness @ either[peers] + _OWN_VOTE
    )
    odds = _odds(own) ** (1 - _SAY) * _odds(voted) ** _SAY

    result, rest = probability.copy(), either[suspect] / (1 + odds)
    result[suspect, BeatClass.V] = rest * odds
    result[suspect[:, None], _CONDUCTED] *= (rest / (conducted[suspect] + 1e-20))[:, None]
    return result


def _points(windows: Windows, log_noise: Floats, timing: Floats) -> Floats:
    weights = lead_weights(windows, log_noise)
    shape = windows.qrs_shape * (weights[..., None] * (_BY_SHAPE / 2) ** 0.5)
    height = np.log(windows.height + 0.05) * weights * _BY_HEIGHT**0.5
    return np.concatenate([*shape, height.T, timing[:, None] * _BY_TIMING**0.5], axis=1)


def _likeness(points: Floats, beats: Ints, peers: Ints) -> Floats:
    """(beats, peers): a Gaussian of their distance; zero for a beat and itself."""
    square = np.einsum("bs,bs->b", points, points)
    likeness: Floats = points[beats] @ (2 * points[peers]).T
    likeness -= square[beats, None]
    likeness -= square[peers]
    np.exp(np.clip(likeness, -30, 0, out=likeness), out=likeness)
    likeness[beats[:, None] == peers] = 0
    return likeness


def _odds(share: Floats) -> Floats:
    return (share + 1e-4) / (1 - share + 1e-4)
