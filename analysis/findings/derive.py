"""Findings: a pure function of the reading, the reviewer's rulings and the thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from analysis.array_files import Arrays
from analysis.beats.series import BeatClass
from analysis.clock import Clock
from analysis.findings.conclusion import draft_conclusion
from analysis.findings.diary import match_diary
from analysis.findings.phrases import percent
from analysis.findings.rate_warnings import rate_warnings
from analysis.findings.record import Findings
from analysis.findings.triage import triage
from analysis.formats.recording import Header
from analysis.measures.af_burden import measure_burden
from analysis.measures.conduction import measure_conduction
from analysis.measures.heart_rate import heart_rate_in, measure_heart_rate, running_rate
from analysis.measures.risk_markers import (
    Deceleration,
    Turbulence,
    measure_deceleration,
    measure_turbulence,
)
from analysis.measures.tally import tally, trend_edges_s
from analysis.measures.variability import Variability, measure_variability, normal_intervals
from analysis.reading import Reading
from analysis.rhythm.episode import Kind, Ruling
from analysis.rhythm.stage import Rhythm, read_rhythm
from analysis.rhythm_names import RhythmName
from analysis.spans import Spans
from analysis.thresholds import Thresholds

NO_USABLE_ECG = "No usable ECG was found. Check the electrodes and the choice of leads."


def derive_findings(
    reading: Reading,
    header: Header,
    thresholds: Thresholds,
    rulings: Sequence[Ruling] = (),
    af_pieces: Arrays | None = None,
    rejected_rates: Spans | None = None,
) -> Findings:
    """`af_pieces` only saves time: see `rhythm_log_odds`.

    No minimum or maximum heart rate is taken from a stretch that overlaps `rejected_rates`.
    """
    rhythm = read_rhythm(reading, thresholds, rulings, af_pieces)
    tachogram, not_sinus = rhythm.tachogram, _not_sinus(rhythm)
    clock = Clock(header.start, float(reading.duration_s))
    normal = normal_intervals(tachogram, not_sinus)
    why = _why_not_sinus(rhythm, thresholds.variability_limit_percent)
    variability = Variability(why) if why else measure_variability(tachogram, normal)
    running = running_rate(tachogram, thresholds.rate_beats, rejected_rates)
    heart_rate = measure_heart_rate(tachogram, running)
    no_pr = rhythm.spans_of(Kind.AF, Kind.FLUTTER, Kind.AV_BLOCK_3, Kind.JUNCTIONAL)
    no_ecg = () if len(rhythm.usable) else (NO_USABLE_ECG,)
    findings = Findings(
        **{each.name: getattr(rhythm, each.name) for each in fields(rhythm)},
        header=header,
        thresholds=thresholds,
        model=reading.model,
        clock=clock,
        faults=reading.faults,
        heart_rate=heart_rate,
        af=measure_burden(rhythm, running, thresholds.af_s, Kind.AF),
        variability=variability,
        turbulence=Turbulence(why) if why else measure_turbulence(tachogram, normal),
        deceleration=Deceleration(why) if why else measure_deceleration(tachogram, normal),
        conduction=measure_conduction(reading.intervals, header.leads, rhythm.usable, no_pr),
        hours=tally(rhythm, running, clock.hour_edges_s),
        trend=tally(rhythm, running, trend_edges_s(reading.duration_s)),
        diary=match_diary(header.diary, rhythm, reading.duration_s),
        triage=triage(rhythm, heart_rate, clock, thresholds),
        warnings=(*no_ecg, *rate_warnings(reading), *header.warnings),
        normal_rr=normal,
        flutter=measure_burden(rhythm, running, thresholds.flutter_s, Kind.FLUTTER),
        af_or_flutter=measure_burden(rhythm, running, thresholds.af_s, Kind.AF, Kind.FLUTTER),
        rhythm_rates={
            name: heart_rate_in(spans, tachogram, running) for name, spans in rhythm.rhythms.items()
        },
    )
    return replace(findings, conclusion=draft_conclusion(findings))


def _not_sinus(rhythm: Rhythm) -> Spans:
    """Without P waves, as from an annotation file, the undetermined time stands for sinus."""
    sinus = RhythmName.UNDETERMINED if rhythm.p_wave_s is None else RhythmName.SINUS
    return rhythm.rhythms[sinus].complement()


def _why_not_sinus(rhythm: Rhythm, limit_percent: float) -> str:
    """Why the measures of the sinus node are withheld; empty if they are not."""
    if (af_percent := rhythm.percent_in(rhythm.spans_of(Kind.AF))) > limit_percent:
        return f"AF fills {percent(af_percent)} of the analysable time"
    paced_percent = 100 * np.sum(rhythm.beats.label == BeatClass.PACED) / max(len(rhythm.beats), 1)
    return f"{percent(paced_percent)} of beats are paced" if paced_percent > limit_percent else ""
