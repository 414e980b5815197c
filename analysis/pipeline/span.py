"""Runs the model over one span of a recording."""

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.common.arrays import Ints
from analysis.common.spans import Spans
from analysis.model.judged_leads import judge_leads
from analysis.model.loading import Model
from analysis.model.method import Stretch
from analysis.model.stage import find_beats, take_beats
from analysis.model.vf import find_vf
from analysis.pipeline.seams import SEAM_S
from analysis.reading import Reading
from analysis.reading.beats import Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.signal.conditioning import CELL_S, Conditioned
from analysis.signal.faults import Fault, LeadFault
from analysis.signal.leads import SignalSource, read_leads


def analyse_span(
    source: SignalSource, start_s: float, end_s: float, model: Model, margin_s: float
) -> Reading:
    """As `analyse_chunk` for any span, less the shapes and intervals, which no rhythm needs."""
    return read_span(source, start_s, end_s, model, margin_s)[0]


def label_span(
    source: SignalSource, start_s: float, end_s: float, model: Model, margin_s: float
) -> Beats:
    return analyse_span(source, start_s, end_s, model, margin_s).beats.between(start_s, end_s)


def read_span(
    source: SignalSource,
    start_s: float,
    end_s: float,
    model: Model,
    margin_s: float,
    given: Reading | None = None,
) -> tuple[Reading, Conditioned, Beats]:
    """The span's reading, and the signal and the beats with their margins."""
    own = Spans.of((start_s, end_s))
    leads = judge_leads(*read_leads(source, start_s - margin_s, end_s + margin_s), model.encoder)
    signal = leads.signal
    fibrillation = find_vf(leads.states, leads.scaled)  # first, since it would pass for noise
    if given:
        nearby = given.beats.between(signal.start_s, signal.end_s)
        found = take_beats(leads, fibrillation.vf, nearby, given.usable, model)
    else:
        raw = partial(source.read, signal.start_s, signal.end_s)
        stretch = Stretch(leads.scaled, raw, source.header.rate_hz)
        found = find_beats(leads, stretch, fibrillation.vf, model)

    signal = replace(signal, good=found.faults == Fault.NONE)
    beats, spike_s = found.beats, found.spike_s
    reading = Reading(
        duration_s=end_s,
        beats=beats.between(start_s, end_s + SEAM_S),
        usable=found.usable & own,
        vf=fibrillation.vf & own,
        doubtful=((found.doubtful - found.usable) | fibrillation.doubtful) & own,
        faults=_lead_faults(found.faults, signal.start_s, own),
        intervals=IntervalSeries.empty(len(source.header.leads)),
        model="" if given else model.name,
        atria=found.atria.between(start_s, end_s),
        spike_s=spike_s[(spike_s >= start_s) & (spike_s < end_s)],
    )
    return reading, signal, beats


def _lead_faults(faults: Ints, start_s: float, own: Spans) -> tuple[LeadFault, ...]:
    return tuple(
        LeadFault(lead, Fault(fault), spans)
        for lead, cells in enumerate(faults)
        for fault in np.unique(cells[cells != Fault.NONE])
        if len(spans := Spans.from_flags(cells == fault, CELL_S, start_s) & own)
    )
