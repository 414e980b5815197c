"""The signal as a report draws it: which leads, through what filter, at what gain."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.findings import Findings
from analysis.signal.conditioning import band_pass
from analysis.signal.store import SignalStore

MM_PER_S, MM_PER_MV = 25, 10
RATE_HZ = 250
MOST_LEADS = 3
_RHYTHM_LEADS = ("II", "MLII", "V1", "V5")
_GAINS = (MM_PER_MV, 5, 2.5, 1)
_SETTLING_S = 4


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    height_mm: Floats  # above the baseline, at RATE_HZ; NaN where the signal is missing
    mm_per_mv: float | None  # None if the lead is uncalibrated
    clipped: bool


def shown_leads(
    findings: Findings, start_s: float, end_s: float, most: int = MOST_LEADS
) -> list[int]:
    """All of a few leads. Of many, those most readable then, and best for rhythm."""
    faulty_s = np.zeros(len(findings.header.leads))
    if len(faulty_s) > most:
        for found in findings.faults:
            faulty_s[found.lead] += found.spans.seconds_within(start_s, end_s)
    lesser = [lead.name.upper() not in _RHYTHM_LEADS for lead in findings.header.leads]
    faulty = faulty_s > (end_s - start_s) / 5
    return sorted(np.lexsort(np.array([lesser, faulty]))[:most].tolist())


def filtered(
    store: SignalStore, lead: int, start_s: float, length_s: float, high_hz: float
) -> Floats:
    rate_hz = store.header.rate_hz
    first = round((start_s - _SETTLING_S) * rate_hz)
    after = first + round((length_s + 2 * _SETTLING_S) * rate_hz)
    raw = store.read_samples(first, after, slice(lead, lead + 1))[0]
    shown = _SETTLING_S * RATE_HZ + np.arange(round(length_s * RATE_HZ))
    missing = np.isnan(raw[(shown * rate_hz / RATE_HZ).astype(int)])
    return np.where(missing, np.nan, band_pass(raw, rate_hz, RATE_HZ, high_hz=high_hz)[shown])


def span_of(values: Floats) -> tuple[float, float]:
    """The lowest and the highest value, with the baseline between them."""
    return float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))


def scaled(name: str, values: Floats, calibrated: bool, free_mm: float) -> Trace:
    """At the standard gain if that fits the room, or else at the next that does."""
    low, high = span_of(values)
    if not calibrated:
        return Trace(name, values * min(15, free_mm) / max(high - low, 1e-12), None, False)
    gain = next((each for each in _GAINS if (high - low) * each <= free_mm), None)
    if gain is None:
        clipped_mm = np.clip(values * _GAINS[-1], -free_mm / 2, free_mm / 2)
        return Trace(name, clipped_mm, _GAINS[-1], True)
    return Trace(name, values * gain, gain, False)


def gain_text(trace: Trace) -> str:
    if trace.mm_per_mv is None:
        return "uncalibrated"
    return f"{trace.mm_per_mv:g} mm/mV" + ", clipped" * trace.clipped
