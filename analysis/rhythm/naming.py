"""Names the rhythm of each moment from the P waves, the beats and a reviewer's rulings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.reading.beats import BeatClass
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.block import find_blocks
from analysis.rhythm.doubts import Cause
from analysis.rhythm.evidence import Evidence
from analysis.rhythm.halving import find_halvings
from analysis.rhythm.origin import find_junctional, find_paced, find_sinus, find_svt
from analysis.rhythm.rulings import Verdict
from analysis.rhythm.tachogram import Tachogram
from analysis.thresholds import Thresholds

NAMED_KINDS = (Kind.AV_BLOCK_3, Kind.AV_BLOCK_2, Kind.JUNCTIONAL)
_SHORTEST_SUSPECT_S = 6.0  # a shorter remnant beside proven block says nothing new
_MOSTLY = 0.8


@dataclass(frozen=True)
class Named:
    listed: Mapping[Kind, Spans]  # each of NAMED_KINDS
    unlisted: Mapping[RhythmName, Spans]  # the rhythms that make no episodes
    doubtful: Mapping[Cause, Spans] = field(default_factory=dict)


def name_without_p_waves(paced: Spans, verdicts: Mapping[Kind, Verdict]) -> Named:
    listed = {kind: verdicts[kind].present for kind in NAMED_KINDS}
    return Named(listed, {RhythmName.PACED: paced})


def name_rhythms(
    evidence: Evidence,
    conduction: AvConduction,
    tachogram: Tachogram,
    af_or_flutter: Spans,
    marked_paced: Spans,
    verdicts: Mapping[Kind, Verdict],
    thresholds: Thresholds,
) -> Named:
    """What a reviewer has named one rhythm is no longer found as another."""
    ruled = Spans.union(verdicts[kind].present for kind in NAMED_KINDS)
    allowed = evidence.measurable - af_or_flutter
    blocks = find_blocks(evidence, conduction, tachogram, allowed)
    paced = find_paced(evidence, marked_paced)
    junctional = find_junctional(evidence, conduction, tachogram) & allowed
    found = {
        Kind.AV_BLOCK_3: blocks.third,
        Kind.AV_BLOCK_2: blocks.second,
        Kind.JUNCTIONAL: junctional - blocks.second - blocks.third - paced,
    }
    listed = {kind: verdicts[kind].on_whole_spans(found[kind], ruled) for kind in NAMED_KINDS}

    svt = find_svt(evidence, tachogram) - verdicts[Kind.SVT].absent
    overruled = Spans.union(verdicts[kind].absent for kind in Kind if kind.record.rhythm)
    unlisted = {
        RhythmName.PACED: paced,
        RhythmName.SVT: svt,
        RhythmName.SINUS: find_sinus(evidence, conduction, tachogram, overruled),
    }
    explained = Spans.union([af_or_flutter, paced, *listed.values()])
    halved = find_halvings(tachogram, conduction, af_or_flutter | svt)
    halved = Spans.of(*(s for s in halved if explained.seconds_within(*s) < (s[1] - s[0]) / 2))
    # SVT whose beats are labelled S is listed as an episode, and needs no second look.
    sustained = (svt - af_or_flutter).lasting(thresholds.yellow_svt_s)
    is_s = tachogram.label == BeatClass.S
    unlabelled = [s for s in sustained if np.mean(is_s[slice(*tachogram.within(*s))]) < _MOSTLY]
    doubtful = {
        Cause.HALVED_RATE: halved,
        Cause.UNPROVEN_BLOCK: (blocks.unproven - halved - paced).lasting(_SHORTEST_SUSPECT_S),
        Cause.FAST_WITHOUT_P_WAVES: Spans.of(*unlabelled),
    }
    return Named(listed, unlisted, doubtful)
