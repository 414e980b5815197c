"""Writes the samples of a stream as a WFDB record, which is then the upload of its study.

WFDB holds whole counts of 32 bits, and no one gain suits every range of values. So a new segment,
with gains of its own, begins wherever the old gains would clip a sample or round it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.signal.store import PAGE_SAMPLES
from holter.live.models import Stream
from holter.live.packets import StoredSamples

_MISSING, _LARGEST_COUNT = -(2**31), 2**31 - 1  # of WFDB's format 32
_DECIMALS = np.array([6, *range(7, 19), *range(5, -1, -1)])  # of a gain, in order of preference
_ROUNDING = 0.501e-6  # allowed: six decimals, and more in a lead that stays under 1
_EXACT_SEGMENTS = 200  # each takes two files, so later ones may round as float32 does at the peak
_COMMENTS = {
    "identifier": "patient_id",
    "name": "patient_name",
    "birth_date": "birth_date",
    "sex": "sex",
}


@dataclass
class _Segment:
    first: int
    after: int
    decimals: Ints  # (leads,); the gain is ten to this power


def write_record(stream: Stream, folder: Path) -> list[Path]:
    """No files if the stream has no samples."""
    name = f"stream-{stream.pk}"
    segments = _write_samples(stream, folder / name)
    notes = [f"# <{_COMMENTS[key]}>: {' '.join(v.split())}" for key, v in stream.in_file.items()]

    def write_header(title: str, length: int, lines: list[str]) -> None:
        first_line = f"{title} {len(stream.leads)} {stream.rate_hz!r} {length}"
        text = "\n".join([first_line, *lines, ""])
        (folder / f"{title.partition('/')[0]}.hea").write_text(text, "utf-8")

    def signal_lines(file_and_format: str, segment: _Segment) -> list[str]:
        unit = "mV" if stream.calibrated else "NU"
        return [
            f"{file_and_format} {10**decimals}/{unit} 32 0 0 0 0 {lead}"
            for lead, decimals in zip(stream.leads, segment.decimals.tolist(), strict=True)
        ]

    if len(segments) == 1 and segments[0].first == 0:
        lines = signal_lines(f"{name}-1.dat 32", segments[0])
        write_header(name, segments[0].after, lines + notes)
    elif segments:
        # Gaps and changes of gain need a layout header, which names the leads.
        write_header(f"{name}-layout", 0, signal_lines("~ 0", segments[0]))
        lines, reached = [f"{name}-layout 0"], 0
        for number, segment in enumerate(segments, 1):
            title, length = f"{name}-{number}", segment.after - segment.first
            write_header(title, length, signal_lines(f"{title}.dat 32", segment))
            if segment.first > reached:
                lines.append(f"~ {segment.first - reached}")
            lines.append(f"{title} {length}")
            reached = segment.after
        write_header(f"{name}/{len(lines)}", reached, lines + notes)
    return sorted(folder.iterdir())


def _write_samples(stream: Stream, stem: Path) -> list[_Segment]:
    """One signal file for each segment."""
    segments: list[_Segment] = []
    for first, page in _pages(stream):
        peaks = np.nan_to_num(np.abs(page)).max(axis=1, keepdims=True).astype(np.float64)
        rounding = _ROUNDING * peaks.clip(1e-12, 1)
        while page.size:
            if len(segments) >= _EXACT_SEGMENTS:
                rounding = np.maximum(rounding, peaks * np.finfo(np.float32).eps)
            follows_on = segments and segments[-1].after == first
            held = _held(page, segments[-1].decimals, rounding).min() if follows_on else 0
            if not held:
                by_gain = np.array([_held(page, each, rounding) for each in _DECIMALS[:, None]])
                segments.append(_Segment(first, first, _DECIMALS[by_gain.argmax(axis=0)]))
                held = by_gain.max(axis=0).min()
            counts = np.nan_to_num(_counts(page[:, :held], segments[-1].decimals), nan=_MISSING)
            with Path(f"{stem}-{len(segments)}.dat").open("ab") as file:
                file.write(counts.T.astype("<i4").tobytes())
            segments[-1].after = first = first + int(held)
            page = page[:, held:]
    return segments


def _counts(samples: Floats, decimals: Ints) -> Floats:
    return np.asarray(np.rint(samples.astype(np.float64) * 10.0 ** decimals[:, None]))


def _held(samples: Floats, decimals: Ints, rounding: Floats) -> Ints:
    """For each lead, how many of its first samples this gain holds."""
    counts = _counts(samples, decimals)
    read_back = counts / 10.0 ** decimals[:, None]
    is_same = (read_back.astype(np.float32) == samples) | (np.abs(read_back - samples) <= rounding)
    is_held = np.isnan(samples) | (is_same & (np.abs(counts) <= _LARGEST_COUNT))
    return np.asarray(np.logical_and.accumulate(is_held, axis=1).sum(axis=1))


def _pages(stream: Stream) -> Iterator[tuple[int, Floats]]:
    """(first sample, samples) of each page that is not wholly a gap, which so takes no space."""
    stored, reached = StoredSamples(stream), 0
    while (present := stored.next_present(reached)) < stream.length:
        first = present // PAGE_SAMPLES * PAGE_SAMPLES
        reached = min(first + PAGE_SAMPLES, stream.length)
        yield first, stored.read(first, reached)
