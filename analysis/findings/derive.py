"""Findings: a pure function of the reading, the reviewer's rulings and the thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from analysis.common.array_files import Arrays
from analysis.common.clock import Clock
from analysis.common.spans import Spans
from analysis.findings.age import Age, limits_for
from analysis.findings.conclusion import draft_conclusion
from analysis.findings.diary import match_diary
from analysis.findings.phrases import percent
from analysis.findings.rate_warnings import rate_warnings
from analysis.findings.record import Findings
from analysis.findings.triage import triage
from analysis.formats.recording import RR_FORMAT, Header
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.measures.af_burden import measure_burden
from analysis.measures.af_rate import measure_af_rate
from analysis.measures.conduction import Conduction, measure_conduction
from analysis.measures.heart_rate import heart_rate_in, measure_heart_rate, running_rate
from analysis.measures.morphology import measure_morphology
from analysis.measures.risk_markers import (
    Deceleration,
    Turbulence,
    measure_deceleration,
    measure_turbulence,
)
from analysis.measures.tally import tally, trend_edges_s
from analysis.measures.variability import Variability, measure_variability, normal_intervals
from analysis.reading import Reading
from analysis.reading.beats import BeatClass
from analysis.rhythm.doubts import Cause
from analysis.rhythm.episode import Ruling
from analysis.rhythm.pacing import shows_pacing, with_stated_pacing
from analysis.rhythm.stage import Rhythm, read_rhythm
from analysis.thresholds import Thresholds

NO_USABLE_ECG = "No usable ECG was found. Check the electrodes, the leads and the sampling rate."
LOOKS_PACED = (
    "The patient is said to have no pacemaker, but some beats look paced. They are counted as "
    "unclassified. Check the referral."
)
UNKNOWN_AGE = (
    "The recording's date is unknown, or before the date of birth, so an adult's limits were used. "
    "Check both dates."
)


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
    age = Age.of(header)
    thresholds = limits_for(age, thresholds)
    is_disputed = header.pacemaker is False and shows_pacing(reading)
    reading = with_stated_pacing(reading, header)
    rhythm = read_rhythm(reading, thresholds, rulings, af_pieces, header.alerts)
    tachogram, not_sinus = rhythm.tachogram, _not_sinus(rhythm)
    clock = Clock(header.start, float(reading.duration_s))
    normal = normal_intervals(tachogram, not_sinus)
    why = _why_not_sinus(rhythm, thresholds.variability_limit_percent)
    variability = Variability(why) if why else measure_variability(tachogram, normal)
    left_out = (rejected_rates or Spans.of()) | _possible_vt(rhythm)
    running = running_rate(tachogram, thresholds.rate_beats, left_out)
    heart_rate = measure_heart_rate(tachogram, running)
    no_pr = rhythm.spans_of(Kind.AF, Kind.FLUTTER, Kind.AV_BLOCK_3, Kind.JUNCTIONAL)
    conduction = measure_conduction(reading.intervals, header.leads, rhythm.usable, no_pr)
    warnings = [NO_USABLE_ECG] * (not len(rhythm.usable)) + [LOOKS_PACED] * is_disputed
    warnings += [UNKNOWN_AGE] * bool(header.patient.birth_date and not age)
    findings = Findings(
        **{each.name: getattr(rhythm, each.name) for each in fields(rhythm)},
        header=header,
        age=age,
        thresholds=thresholds,
        model=reading.model,
        clock=clock,
        faults=reading.faults,
        has_classes=_has_classes(reading, header) or any(e.kind.is_run for e in rhythm.episodes),
        shows_spikes=len(reading.spike_s) > 0,
        pacing_is_disputed=is_disputed,
        heart_rate=heart_rate,
        rhythm_rates={
            name: heart_rate_in(spans, tachogram, running) for name, spans in rhythm.rhythms.items()
        },
        af=measure_burden(rhythm, running, thresholds.af_s, Kind.AF),
        flutter=measure_burden(rhythm, running, thresholds.flutter_s, Kind.FLUTTER),
        af_or_flutter=measure_burden(rhythm, running, thresholds.af_s, Kind.AF, Kind.FLUTTER),
        af_rate=measure_af_rate(
            rhythm.spans_of(Kind.AF, Kind.FLUTTER), running, thresholds.fast_af_bpm
        ),
        morphology=measure_morphology(rhythm, reading.morphologies),
        normal_rr=normal,
        variability=variability,
        turbulence=Turbulence(why) if why else measure_turbulence(tachogram, normal),
        deceleration=Deceleration(why) if why else measure_deceleration(tachogram, normal),
        conduction=conduction,
        hours=tally(rhythm, running, clock.hour_edges_s),
        trend=tally(rhythm, running, trend_edges_s(reading.duration_s)),
        diary=match_diary(header.diary, rhythm, reading.duration_s),
        triage=triage(rhythm, heart_rate, clock, thresholds, conduction),
        warnings=(*warnings, *rate_warnings(reading), *header.warnings),
    )
    return replace(findings, conclusion=draft_conclusion(findings))


def with_conduction(findings: Findings, conduction: Conduction) -> Findings:
    """With other intervals, and the triage and the conclusion that follow from them."""
    judged = triage(findings, findings.heart_rate, findings.clock, findings.thresholds, conduction)
    findings = replace(findings, conduction=conduction, triage=judged)
    return replace(findings, conclusion=draft_conclusion(findings))


def _has_classes(reading: Reading, header: Header) -> bool:
    """A QRS detector's annotation file calls every beat N, which says nothing of ectopy."""
    is_classed = (reading.beats.label != BeatClass.N) & (reading.beats.label != BeatClass.Q)
    return header.format_name != RR_FORMAT and bool(reading.model or is_classed.any())


def _possible_vt(rhythm: Rhythm) -> Spans:
    """Its beats may be artefact, so they cannot be the fastest of the recording."""
    unsure = [d for d in rhythm.doubts if d.kind is Kind.VT and d.cause is Cause.UNCONFIRMED]
    return Spans.of(*((each.start_s, each.end_s) for each in unsure))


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
