"""Writes what a stream would not take as a CSV file, for a person to upload."""

import csv
import io
import os
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from analysis.common.array_files import atomic_write
from holter.live.sender.sources import as_json
from holter.live.sender.spool import Spool

_UNDER_WAY_S = 2.0  # so much is always on its way when a person closes a stream


def save_as_csv(spool: Spool) -> Path | None:
    """Beside the spool. None if it holds nothing from before the stream was closed."""
    opening = spool.target.opening
    leads, rate_hz = opening["leads"], opening["rate_hz"]
    if not (packet := spool.next_packet(len(leads))):
        return None
    if packet.samples.shape[0] < _UNDER_WAY_S * rate_hz and not spool.next_packet(
        len(leads), packet.after
    ):
        return None
    zero_at = packet.recorded_at - packet.after / rate_hz
    unit = " (mV)" if opening.get("calibrated", True) else ""
    path = spool.path.with_name(f"unsent-{spool.target.stream}-{spool.path.stem}.csv")
    with atomic_write(path) as file:
        os.fchmod(file.fileno(), 0o600)
        text = io.TextIOWrapper(file, "utf-8", newline="")
        rows = csv.writer(text)
        rows.writerow(["time", *(lead + unit for lead in leads)])
        while packet:
            times = zero_at + np.arange(packet.first, packet.after) / rate_hz
            stamps = (datetime.fromtimestamp(t, UTC).isoformat("T", "microseconds") for t in times)
            rows.writerows(zip(stamps, *as_json(packet.samples), strict=True))
            packet = spool.next_packet(len(leads), packet.after)
        text.detach()
    return path
