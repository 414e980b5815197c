"""Reads a stretch of every lead from the store, band-passed and marked with its faults."""

import math
from typing import Protocol

import numpy as np

from analysis.common.arrays import Floats
from analysis.formats.recording import Header
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, Conditioned, band_pass
from analysis.signal.contact import Contact, judge_contact
from analysis.signal.faults import Fault


class SignalSource(Protocol):
    """What the analysis reads of a SignalStore. A live stream offers the same from memory."""

    @property
    def header(self) -> Header: ...

    @property
    def length(self) -> int: ...

    def read(self, start_s: float, end_s: float) -> Floats: ...

    def read_samples(self, first: int, after: int, leads: slice = ...) -> Floats: ...


def read_leads(store: SignalSource, start_s: float, end_s: float) -> tuple[Conditioned, Contact]:
    """The signal, and what its raw samples show. Noise is not judged here.

    It begins on the source's sample nearest `start_s`, and its last cell is filled up with zeros.
    """
    rate_hz, leads = store.header.rate_hz, store.header.leads
    first = max(round(start_s * rate_hz), 0)
    after = min(round(end_s * rate_hz), store.length)
    cells = max(math.ceil((after - first) / rate_hz / CELL_S - 1e-6), 1)
    samples = np.zeros((len(leads), cells * CELL_SAMPLES), np.float32)
    of_leads = []
    for number, lead in enumerate(leads):  # one at a time: 32 leads at 2 kHz would fill the memory
        (raw,) = store.read_samples(first, after, slice(number, number + 1))
        filtered = band_pass(raw, rate_hz)
        samples[number, : len(filtered)] = filtered
        of_leads.append(judge_contact(raw, rate_hz, samples[number], lead.calibrated))
    contact = Contact.of_leads(of_leads, first / rate_hz)
    return Conditioned(samples, first / rate_hz, contact.faults == Fault.NONE), contact
