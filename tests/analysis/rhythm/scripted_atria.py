"""Readings whose P waves, beats and network verdicts are written out, to test the rules alone."""

from dataclasses import replace

import numpy as np

from analysis.findings import derive_findings
from analysis.reading import Reading
from analysis.reading.atrial_activity import AtrialActivity, Pattern
from analysis.reading.beats import Beats
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER

PP_S, PR_S = 0.8, 0.16
P_S = np.arange(0.4, 120, PP_S)
MIDDLE = (P_S > 40) & (P_S < 80)


def reading_with(p_wave_s, beat_s, *said, labels=0, duration_s=120):
    """Each of `said` is (pattern, start_s, end_s). Elsewhere the network says sinus rhythm."""
    step_s = np.arange(int(duration_s)) + 0.5
    pattern = np.full(len(step_s), Pattern.SINUS)
    for its, start_s, end_s in said:
        pattern[(step_s > start_s) & (step_s < end_s)] = its
    chances = np.eye(len(Pattern), dtype=np.float16)[pattern]
    p_wave_s = np.sort(p_wave_s)
    atria = AtrialActivity(p_wave_s, np.full(len(p_wave_s), 0.9, np.float16), step_s, chances)
    beats = Beats.at(np.sort(beat_s), labels)
    return replace(Reading.of_beats(beats, duration_s, len(HEADER.leads)), atria=atria)


def conducted(*pr_s):
    """Beats for P_S, with these PR intervals in turn from 40 to 80 s. None drops the beat."""
    delay_s = np.full(len(P_S), PR_S)
    delay_s[MIDDLE] = np.resize(np.array(pr_s, float), MIDDLE.sum())
    return (P_S + delay_s)[np.isfinite(delay_s)]


def escaping(rr_s):
    """Beats that follow P_S, except from 40 to 80 s."""
    return np.r_[P_S[~MIDDLE] + PR_S, np.arange(39.76 + rr_s, 80.1, rr_s)]


def findings_from(reading, *rulings):
    return derive_findings(reading, HEADER, Thresholds(), rulings)


def seconds(findings):
    return {str(name): round(s.total_s) for name, s in findings.rhythms.items() if len(s)}


def causes(findings):
    return [str(doubt.cause) for doubt in findings.doubts]
