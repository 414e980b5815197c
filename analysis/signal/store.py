"""The signal on disk: int16 pages at the source's rate, read at any moment in constant time.

A page holds PAGE_SAMPLES of each lead with its own offset and step, so that a start-up spike or
an electrode's drift costs no resolution elsewhere, and the input needs only one pass. Pages that
lie wholly in a gap take no space.

Format 1 holds the pages as they are, which is quickest for a store that is used once. Format 2
holds the same counts packed, each lead of each page in a frame that can be read alone.
"""

from __future__ import annotations

import errno
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analysis.common.array_files import Arrays, atomic_write, load_arrays, save_arrays
from analysis.common.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.formats.recording import Block, DiaryEntry, Header, Lead, PatientDetails, Recording
from analysis.signal.packing import Counts, pack_frames, unpack_frames

FORMAT_VERSION = 2
PAGE_SAMPLES = 4096
MISSING = -32768
SHORTEST_S = 8.0
SAMPLES_FILE = "signal.i16"
PACKED_FILE = "signal.packed"
INDEX_FILE = "signal.npz"
_UNPACKED_VERSION = 1
_MAGIC = b"HOLTSIG"  # and one byte for the version
_FIRST_BYTE = len(_MAGIC) + 1
_PAGES_AT_ONCE = 64
_FIRST_SHOWN_S, _GROWTH = 3600, 1.25  # the index is written whole, so ever more seldom
_LEAST_MAPPED_BYTES = 2**22
_LARGEST = 1e15  # beyond any converter's range, and its square still fits a float32

ReadRange = Callable[[str, int, int], bytes]  # a file's name, its first byte and the one after


@dataclass(frozen=True, eq=False)
class SignalStore:
    folder: Path
    header: Header
    length: int  # samples of one lead, gaps included
    page_numbers: Ints  # of the stored pages, ascending
    offsets: Floats  # (pages, leads)
    steps: Floats  # (pages, leads)
    frame_starts: Ints | None = None  # if packed: (pages × leads + 1,) offsets into the file
    read_range: ReadRange | None = None  # for samples that are not in `folder`

    @classmethod
    def open(cls, folder: Path) -> SignalStore:
        index = load_arrays(folder / INDEX_FILE, FORMAT_VERSION)
        sizes = index.get("frame_bytes")
        return cls(
            folder,
            _header_from_json(str(index["header"])),
            int(index["length"]),
            index["pages"],
            index["offsets"],
            index["steps"],
            None if sizes is None else np.append(_FIRST_BYTE, sizes.astype(np.int64)).cumsum(),
        )

    @property
    def duration_s(self) -> float:
        return self.length / self.header.rate_hz

    def read(self, start_s: float, end_s: float) -> Floats:
        """Unfiltered float32 (leads, samples) from sample round(start_s × rate); NaN if missing."""
        rate_hz = self.header.rate_hz
        return self.read_samples(round(start_s * rate_hz), round(end_s * rate_hz))

    def read_samples(self, first: int, after: int, leads: slice = slice(None)) -> Floats:
        """As `read`, by sample number. The range may reach outside the recording."""
        first_page, after_page = first // PAGE_SAMPLES, -(-max(after, first) // PAGE_SAMPLES)
        low, high = (int(at) for at in np.searchsorted(self.page_numbers, [first_page, after_page]))
        lead_count = len(self.header.leads)
        chosen = len(range(lead_count)[leads])
        pages = np.empty((chosen, high - low, PAGE_SAMPLES), np.float32)
        if pages.size:
            counts = self.counts(low, high, leads).transpose(1, 0, 2)
            pages[:] = counts
            pages *= self.steps[low:high, leads].T[..., None]
            pages += self.offsets[low:high, leads].T[..., None]
            if counts.min() == MISSING:
                pages[counts == MISSING] = np.nan
        if high - low < after_page - first_page:
            stored = pages
            pages = np.full((chosen, after_page - first_page, PAGE_SAMPLES), np.nan, np.float32)
            pages[:, self.page_numbers[low:high] - first_page] = stored
        skip = first - first_page * PAGE_SAMPLES
        flat = pages.reshape(chosen, (after_page - first_page) * PAGE_SAMPLES)
        return flat[:, skip : skip + max(after - first, 0)]

    def is_gap(self, start_s: float, end_s: float) -> bool:
        """True if no stored page reaches into this time."""
        pages = np.array([start_s, end_s]) * self.header.rate_hz // PAGE_SAMPLES
        low, high = np.searchsorted(self.page_numbers, pages + np.array([0, 1]))
        return bool(low == high)

    def counts(self, low: int, high: int, leads: slice = slice(None)) -> Counts:
        """(pages, leads, samples) of the stored pages from number `low` to before `high`."""
        lead_count = len(self.header.leads)
        if self.frame_starts is None:
            page_bytes = lead_count * PAGE_SAMPLES * 2
            span = (_FIRST_BYTE + low * page_bytes, _FIRST_BYTE + high * page_bytes)
            if self.read_range or span[1] - span[0] < _LEAST_MAPPED_BYTES:
                words = np.frombuffer(self._bytes(SAMPLES_FILE, *span), "<i2")
            else:  # mapped, so that reading one lead does not copy the others
                shape = (span[1] - span[0]) // 2
                words = np.memmap(self.folder / SAMPLES_FILE, "<i2", "r", span[0], shape)
            return words.reshape(-1, lead_count, PAGE_SAMPLES)[:, leads]
        frames = np.arange(low * lead_count, high * lead_count).reshape(-1, lead_count)[:, leads]
        counts = np.empty((*frames.shape, PAGE_SAMPLES), np.int16)
        first, after = (int(self.frame_starts[page * lead_count]) for page in (low, high))
        content = self._bytes(PACKED_FILE, first, after)
        starts, ends = (self.frame_starts[frames.ravel() + side] - first for side in (0, 1))
        wanted = (content[start:end] for start, end in zip(starts, ends, strict=True))
        try:
            unpack_frames(wanted, counts.reshape(-1, PAGE_SAMPLES))
        except ValueError as error:
            raise _damaged() from error
        return counts

    def _bytes(self, name: str, start: int, end: int) -> bytes:
        if self.read_range:
            content = self.read_range(name, start, end)
        else:
            with (self.folder / name).open("rb") as file:
                file.seek(start)
                content = file.read(end - start)
        if len(content) != end - start:
            raise _damaged()
        return content


def write_store(
    recording: Recording,
    folder: Path,
    progress: Callable[[float], None] = lambda share: None,
    durable: bool = True,
    packed: bool = False,
    grown: Callable[[SignalStore], None] | None = None,
) -> SignalStore:
    """Stream `recording` into `folder`. Raises InputError if it holds too little signal.

    `grown` is for an unpacked store that is used once. It is given, now and then, the part that
    can already be read. Such a store is not removed if the rest is refused.
    """
    header = recording.header
    length = present = 0
    warnings = list(header.warnings)

    def watched() -> Iterator[Block]:
        nonlocal length, present
        for block in recording.blocks():
            length = max(length, block.first_sample + len(block.samples))
            present += len(block.samples)
            warnings.extend(block.warnings)
            progress(block.progress)
            yield block

    folder.mkdir(parents=True, exist_ok=True)
    numbers, offsets, steps = list[Ints](), list[Floats](), list[Floats]()

    def indexed(samples: int, layout: Arrays) -> SignalStore:
        whole = replace(header, warnings=tuple(dict.fromkeys(warnings)))
        index = {
            "header": np.array(json.dumps(asdict(whole), default=lambda day: day.isoformat())),
            "length": np.array(samples),
            "pages": np.concatenate(numbers),
            "offsets": np.concatenate(offsets),
            "steps": np.concatenate(steps),
        }
        version = FORMAT_VERSION if packed else _UNPACKED_VERSION
        save_arrays(folder / INDEX_FILE, version, index | layout, durable)
        return SignalStore.open(folder)

    def quantised() -> Iterator[Counts]:
        due = _FIRST_SHOWN_S * header.rate_hz
        for first_page, pages in _whole_pages(watched(), len(header.leads)):
            counts, offset, step = _quantise(pages)
            numbers.append(first_page + np.arange(len(pages)))
            offsets.append(offset)
            steps.append(step)
            yield counts
            if grown and (written := (first_page + len(pages)) * PAGE_SAMPLES) >= due:
                file.flush()
                grown(indexed(written, {}))
                due = _GROWTH * written

    path = folder / (PACKED_FILE if packed else SAMPLES_FILE)
    with path.open("wb") if grown else atomic_write(path, durable) as file:
        layout = (_write_packed if packed else _write_unpacked)(file, quantised())
        if present < SHORTEST_S * header.rate_hz:
            raise InputError(
                f"The recording holds {present / header.rate_hz:.1f} s of signal, which is too "
                f"short to analyse. Supply at least {SHORTEST_S:.0f} s."
            )
    return indexed(length, layout)


def pack_store(source: Path, folder: Path) -> SignalStore:
    """A packed copy in `folder` of the store in `source`, read back and compared with it."""
    old = SignalStore.open(source)
    stored = len(old.page_numbers)
    spans = [(low, min(low + _PAGES_AT_ONCE, stored)) for low in range(0, stored, _PAGES_AT_ONCE)]
    with atomic_write(folder / PACKED_FILE) as file:
        layout = _write_packed(file, (old.counts(*span) for span in spans))
    index = load_arrays(source / INDEX_FILE, FORMAT_VERSION)
    save_arrays(folder / INDEX_FILE, FORMAT_VERSION, index | layout)
    new = SignalStore.open(folder)
    if not all(np.array_equal(old.counts(*span), new.counts(*span)) for span in spans):
        raise _damaged()
    return new


def _write_unpacked(file: BinaryIO, groups: Iterable[Counts]) -> Arrays:
    file.write(_MAGIC + bytes([_UNPACKED_VERSION]))
    for counts in groups:
        file.write(counts.data)
    return {}


def _write_packed(file: BinaryIO, groups: Iterable[Counts]) -> Arrays:
    """Returns what the index needs to find each frame."""
    file.write(_MAGIC + bytes([FORMAT_VERSION]))
    frames = (frame for each in groups for frame in pack_frames(each.reshape(-1, PAGE_SAMPLES)))
    return {"frame_bytes": np.fromiter(map(file.write, frames), np.uint16)}


def _damaged() -> OSError:
    return OSError(errno.EIO, "the stored signal is damaged")


def _whole_pages(blocks: Iterable[Block], leads: int) -> Iterator[tuple[int, Floats]]:
    """Regroup blocks of any length as (first page's number, float32 (pages, leads, samples))."""
    open_page, held = -1, np.empty((leads, 0), np.float32)
    for block in blocks:
        if not len(block.samples):
            continue
        page, skip = divmod(block.first_sample, PAGE_SAMPLES)
        after = skip + len(block.samples)
        padded = np.empty((leads, -(-after // PAGE_SAMPLES) * PAGE_SAMPLES), np.float32)
        padded[:, :skip] = padded[:, after:] = np.nan
        if page == open_page:
            padded[:, :PAGE_SAMPLES] = held
        elif open_page >= 0:
            yield open_page, held[None]
        with np.errstate(over="ignore", invalid="ignore"):
            padded[:, skip:after] = block.samples.T
        pages = padded.reshape(leads, -1, PAGE_SAMPLES).transpose(1, 0, 2)
        if len(pages) > 1:
            yield page, pages[:-1]
        open_page, held = page + len(pages) - 1, pages[-1].copy()
    if open_page >= 0:
        yield open_page, held[None]


def _quantise(pages: Floats) -> tuple[Counts, Floats, Floats]:
    """int16 counts, with the offset and step of each page and lead."""
    low, high = pages.min(axis=2), pages.max(axis=2)
    if has_missing := not (low.min() > -_LARGEST and high.max() < _LARGEST):
        missing = ~(np.abs(pages) < _LARGEST)
        pages = np.where(missing, np.float32(np.nan), pages)
        low, high = (np.nan_to_num(pick.reduce(pages, axis=2)) for pick in (np.fmin, np.fmax))
    offset, step = (low + high) / 2, np.maximum((high - low) / 65000, np.float32(1e-30))
    scaled = pages - offset[..., None]
    scaled /= step[..., None]
    np.rint(scaled, out=scaled)
    if (np.maximum(high - offset, offset - low) / step).max() > 32767:  # the offset was rounded
        np.clip(scaled, -32767, 32767, out=scaled)
    if has_missing:
        scaled[missing] = MISSING
    return scaled.astype("<i2", order="C"), offset, step


def _header_from_json(text: str) -> Header:
    fields = json.loads(text)
    born = fields["patient"].pop("birth_date")
    return Header(
        format_name=fields["format_name"],
        rate_hz=fields["rate_hz"],
        leads=tuple(Lead(**lead) for lead in fields["leads"]),
        start=fields["start"] and datetime.fromisoformat(fields["start"]),
        patient=PatientDetails(**fields["patient"], birth_date=born and date.fromisoformat(born)),
        diary=tuple(DiaryEntry(**entry) for entry in fields["diary"]),
        warnings=tuple(fields["warnings"]),
    )
