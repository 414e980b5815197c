"""The steps that the command line and the workers share: analyse each chunk, then assemble."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.arrays import Ints
from analysis.atrial.activity import JoinedActivity
from analysis.beats.judged_leads import judge_leads
from analysis.beats.method import Backend, Stretch
from analysis.beats.paroxysms import with_paroxysms
from analysis.beats.series import Beats
from analysis.beats.shapes import describe_shapes
from analysis.beats.stage import find_beats, take_beats
from analysis.beats.templates import group_templates
from analysis.interval_series import IntervalSeries
from analysis.measures.intervals import measure_intervals
from analysis.measures.morphology import template_morphologies
from analysis.methods import open_method
from analysis.reading import Reading
from analysis.rhythm.second_reading import read_again
from analysis.rhythm.vf import find_vf
from analysis.signal.chunks import MARGIN_S, chunk_span
from analysis.signal.conditioning import CELL_S, Conditioned
from analysis.signal.faults import Fault, LeadFault
from analysis.signal.leads import SignalSource, read_leads
from analysis.signal.store import SignalStore
from analysis.spans import Spans
from analysis.weights import MODEL_FAMILY

_SEAM_S = 0.1  # two chunks may place one beat a little apart, so each keeps this much of the next
_CLOSEST_S = 0.15


def condition(store: SignalStore, start_s: float, end_s: float) -> Conditioned:
    return read_leads(store, start_s, end_s)[0]


def analyse_chunk(
    store: SignalStore,
    index: int,
    backend: Backend = "onnx",
    given: Reading | None = None,
) -> Reading:
    """All that the signal of one chunk shows. With `given`, its beats replace the networks'."""
    start_s, end_s = chunk_span(store, index)
    if not given and store.is_gap(start_s, end_s + _SEAM_S):
        own, leads = Spans.of((start_s, end_s)), len(store.header.leads)
        gaps = tuple(LeadFault(lead, Fault.MISSING, own) for lead in range(leads))
        nothing = Reading.of_beats(Beats.at([]), end_s, leads)
        return replace(nothing, usable=Spans.of(), faults=gaps, model=open_method(backend).name)

    reading, signal, beats = _read_span(store, start_s, end_s, backend, MARGIN_S, given)
    kept = beats.between(start_s, end_s + _SEAM_S)
    return replace(
        reading,
        beats=replace(kept, shape=describe_shapes(signal, kept)),
        intervals=measure_intervals(store, signal, beats, start_s, end_s),
    )


def analyse_span(
    source: SignalSource, start_s: float, end_s: float, backend: Backend, margin_s: float
) -> Reading:
    """As `analyse_chunk` for any span, less the shapes and intervals, which no rhythm needs."""
    return _read_span(source, start_s, end_s, backend, margin_s)[0]


def label_span(
    source: SignalSource, start_s: float, end_s: float, backend: Backend, margin_s: float
) -> Beats:
    return analyse_span(source, start_s, end_s, backend, margin_s).beats.between(start_s, end_s)


def _read_span(
    source: SignalSource,
    start_s: float,
    end_s: float,
    backend: Backend,
    margin_s: float,
    given: Reading | None = None,
) -> tuple[Reading, Conditioned, Beats]:
    """The span's reading, and the signal and the beats with their margins."""
    own, model = Spans.of((start_s, end_s)), open_method(backend)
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
        beats=beats.between(start_s, end_s + _SEAM_S),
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


def assemble(
    chunks: Iterable[Reading], store: SignalSource | None = None, backend: Backend = "onnx"
) -> Reading:
    """Join the chunks, given in order, and group their beats into templates.

    With the `store`, each episode that can colour a study gets its second reading.
    """
    whole = join_spans(chunks)
    if store and whole.model.startswith(MODEL_FAMILY):
        whole = read_again(whole, store, partial(analyse_span, backend=backend, margin_s=0))
    beats = replace(whole.beats, template=group_templates(whole.beats))
    return replace(whole, beats=beats, morphologies=template_morphologies(beats))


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


def _lead_faults(faults: Ints, start_s: float, own: Spans) -> tuple[LeadFault, ...]:
    return tuple(
        LeadFault(lead, Fault(fault), spans)
        for lead, cells in enumerate(faults)
        for fault in np.unique(cells[cells != Fault.NONE])
        if len(spans := Spans.from_flags(cells == fault, CELL_S, start_s) & own)
    )
