"""The steps that the command line and the workers share: analyse each chunk, then assemble."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from analysis.common.spans import Spans
from analysis.measures.intervals import measure_intervals
from analysis.measures.morphology import template_morphologies
from analysis.measures.shapes import describe_shapes
from analysis.measures.templates import group_templates
from analysis.model.loading import DEFAULT_MODEL, Model
from analysis.model.weights import MODEL_FAMILY
from analysis.pipeline.seams import SEAM_S, join_spans
from analysis.pipeline.span import analyse_span, read_span
from analysis.reading import Reading
from analysis.reading.beats import Beats
from analysis.rhythm.second_reading import read_again
from analysis.signal.chunks import MARGIN_S, chunk_span
from analysis.signal.faults import Fault, LeadFault
from analysis.signal.leads import SignalSource
from analysis.signal.store import SignalStore


def analyse_chunk(
    store: SignalStore,
    index: int,
    backend: Model | str = DEFAULT_MODEL,
    given: Reading | None = None,
) -> Reading:
    """All that the signal of one chunk shows. With `given`, its beats replace the networks'.

    `backend` is a model, or the name of the runtime for ours.
    """
    model = Model(backend) if isinstance(backend, str) else backend
    start_s, end_s = chunk_span(store, index)
    if not given and store.is_gap(start_s, end_s + SEAM_S):
        own, leads = Spans.of((start_s, end_s)), len(store.header.leads)
        gaps = tuple(LeadFault(lead, Fault.MISSING, own) for lead in range(leads))
        nothing = Reading.of_beats(Beats.at([]), end_s, leads)
        return replace(nothing, usable=Spans.of(), faults=gaps, model=model.name)

    reading, signal, beats = read_span(store, start_s, end_s, model, MARGIN_S, given)
    kept = beats.between(start_s, end_s + SEAM_S)
    return replace(
        reading,
        beats=replace(kept, shape=describe_shapes(signal, kept)),
        intervals=measure_intervals(store, signal, beats, start_s, end_s),
    )


def assemble(
    chunks: Iterable[Reading], store: SignalSource | None = None, model: Model = DEFAULT_MODEL
) -> Reading:
    """Join the chunks, given in order, and group their beats into templates.

    With the `store`, each episode that can colour a study gets its second reading.
    """
    whole = join_spans(chunks)
    if store and whole.model.startswith(MODEL_FAMILY):
        whole = read_again(whole, store, partial(analyse_span, model=model, margin_s=0))
    beats = replace(whole.beats, template=group_templates(whole.beats))
    return replace(whole, beats=beats, morphologies=template_morphologies(beats))
