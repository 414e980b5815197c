"""A stored signal as a WFDB record that holds no name, date or free text."""

import re
from pathlib import Path

import numpy as np

from analysis.formats.limits import BLOCK_SAMPLES
from analysis.signal.store import MISSING, SignalStore

_FINEST_COUNTS_PER_MV = 1000.0
_HALF_RANGE = 32500  # of a stored page's counts; also what the largest usual value is given here
_USUAL_PERCENT = 99  # of pages. A start-up spike is clipped, so that it costs no resolution.
_STANDARD_LEAD = re.compile(
    r"(?i)(?:(?:ecg|ekg|lead)[ _-]?)?((?:ml)?i{1,3}|av[rlf]|(?:v|mcl|c[mcs])[1-9]r?)"
)


def write_anonymous_record(store: SignalStore, path: Path) -> None:
    """`path` has no suffix. The samples are in format 16, without their constant offset."""
    header = store.header
    level = np.median(store.offsets, axis=0)
    reach = np.abs(store.offsets - level) + _HALF_RANGE * store.steps.astype(float)
    gain = _HALF_RANGE / np.percentile(reach, _USUAL_PERCENT, axis=0).clip(1e-9)
    is_calibrated = [lead.calibrated for lead in header.leads]
    gain = np.where(is_calibrated, np.minimum(gain, _FINEST_COUNTS_PER_MV), gain)
    step, sums = BLOCK_SAMPLES // len(header.leads), np.zeros(len(header.leads), np.int16)
    with path.with_suffix(".dat").open("wb") as file:
        for first in range(0, store.length, step):
            values = store.read_samples(first, min(first + step, store.length)).T
            scaled = np.rint((values - level) * gain).clip(MISSING + 1, -MISSING - 1)
            counts = np.nan_to_num(scaled, nan=MISSING).astype("<i2", order="C")
            sums += counts.sum(axis=0, dtype=np.int16)
            file.write(counts.data)
    firsts = np.fromfile(path.with_suffix(".dat"), "<i2", len(header.leads))
    lines = [f"{path.name} {len(header.leads)} {header.rate_hz:.12g} {store.length}"]
    for at, lead in enumerate(header.leads):
        # A channel's name is free text, and may be the patient's.
        name = found[1] if (found := _STANDARD_LEAD.fullmatch(lead.name)) else f"ECG{at + 1}"
        unit = "mV" if lead.calibrated else "NU"
        scale = f"{np.format_float_positional(gain[at], trim='-')}/{unit}"
        lines.append(f"{path.name}.dat 16 {scale} 16 0 {firsts[at]} {sums[at]} 0 {name}")
    path.with_suffix(".hea").write_text("".join(f"{line}\n" for line in lines))
