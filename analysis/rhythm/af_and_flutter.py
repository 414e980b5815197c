"""AF and flutter, from the labeller and the irregularity of the beats together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.common.array_files import Arrays
from analysis.common.spans import Spans, runs
from analysis.kinds import Kind
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass, Beats
from analysis.rhythm.af import af_log_odds, find_af, lasting_through_noise
from analysis.rhythm.evidence import SUREST_LOG_ODDS, Evidence
from analysis.rhythm.rulings import Verdict
from analysis.thresholds import Thresholds

_AF_COST, _FLUTTER_COST = 14.0, 16.0  # of a change of rhythm: some seconds of sure evidence
_AF_PRIOR, _FLUTTER_PRIOR = 0.0, 1.5  # log odds, chosen on validation patients
_FLUTTER_OVER_AF = 1.5
_SUREST_TIMING = 6.0
# The weight of the beats' timing grows with their number. In a strip the labeller has seen
# as much of it as there is, and noise passes for irregularity.
_TIMING_BEATS, _TIMING_WEIGHTS = (50, 200), (0.0, 0.5)


@dataclass(frozen=True)
class AfAndFlutter:
    af: Spans  # long enough to be episodes, or added by a reviewer
    flutter: Spans
    brief_af: Spans
    brief_flutter: Spans

    @property
    def listed(self) -> Spans:
        return self.af | self.flutter

    @property
    def whole(self) -> Spans:
        return Spans.union([self.af, self.flutter, self.brief_af, self.brief_flutter])


def find_af_and_flutter(
    beats: Beats,
    evidence: Evidence | None,
    measurable: Spans,
    verdicts: Mapping[Kind, Verdict],
    thresholds: Thresholds,
    pieces: Arrays | None,
) -> AfAndFlutter:
    """Without `evidence`, AF is found from the beats alone, and flutter is not looked for."""
    if evidence:
        af, flutter = _of_any_length(beats, evidence, pieces)
        long_flutter = lasting_through_noise(flutter, measurable, thresholds.flutter_s)
        # AF whose waves grow regular for some seconds is still one episode of AF.
        long_af = lasting_through_noise((af | flutter) - long_flutter, measurable, thresholds.af_s)
        # And seconds of disorder beside an episode of flutter are part of it.
        long_flutter |= _touching((af | flutter) - long_af - long_flutter, long_flutter)
    else:
        af = flutter = long_flutter = Spans.of()
        long_af = find_af(beats, measurable, thresholds.af_s, pieces)
    on_af, on_flutter = verdicts[Kind.AF], verdicts[Kind.FLUTTER]
    long_af = on_af.on_spans(long_af - on_flutter.present) & measurable
    long_flutter = (on_flutter.on_spans(long_flutter) & measurable) - long_af
    ruled = Spans.union([long_af, long_flutter, on_af.absent, on_flutter.absent])
    return AfAndFlutter(long_af, long_flutter, af - ruled, flutter - ruled)


def _of_any_length(beats: Beats, evidence: Evidence, pieces: Arrays | None) -> tuple[Spans, Spans]:
    """Of any length. Flutter may be conducted regularly, so the beats have no say in it."""
    if len(beats) < 2:
        return Spans.of(), Spans.of()
    by_beat = af_log_odds(beats, evidence.measurable, pieces).clip(-_SUREST_TIMING, _SUREST_TIMING)
    weight = np.interp(len(beats), _TIMING_BEATS, _TIMING_WEIGHTS)
    either = evidence.log_odds(Pattern.AF, Pattern.FLUTTER) + _AF_PRIOR
    either += weight * np.interp(evidence.step_s, beats.time_s, by_beat)
    # Coarse fibrillation passes for flutter, which is the rarer, so that must outweigh AF too.
    over_af = evidence.log_odds(Pattern.FLUTTER, against=Pattern.AF) - _FLUTTER_OVER_AF
    over_all = evidence.log_odds(Pattern.FLUTTER) + _FLUTTER_PRIOR
    first, after = runs(beats.label == BeatClass.V)
    bounded_s = np.r_[-np.inf, beats.time_s[1:-1], np.inf]
    v_runs = Spans.merged(bounded_s[first], bounded_s[after - 1])
    over_all[evidence.steps_in(v_runs)] = -SUREST_LOG_ODDS  # the waves of VT are not the atria's
    flutter = evidence.spans(np.minimum(over_af, over_all), _FLUTTER_COST)
    return evidence.spans(either, _AF_COST) - flutter, flutter


def _touching(spans: Spans, others: Spans) -> Spans:
    touches = others.contain(spans.start_s) | others.contain(spans.end_s)
    return Spans(spans.start_s[touches], spans.end_s[touches])
