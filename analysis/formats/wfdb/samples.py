"""The signal file formats of WFDB's signal(5) page.

The wfdb package is not used here: importing it costs more than decoding a day, it cannot read part
of a record that states no length, and it decodes format 8 rightly only from the first sample.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.common.arrays import Ints
from analysis.errors import InputError
from analysis.formats.wfdb.header import Signal
from analysis.formats.wording import tidy

DIFFERENCES = 8
FLAC_BITS = {508: 8, 516: 16, 524: 24}
_FLAC_READ_FRAMES = 4096  # what is lost before a damaged spot


def _signed(values: Ints, bits: int) -> Ints:
    return np.asarray((values << (16 - bits)).astype(np.int16) >> (16 - bits))


def _unpack_212(raw: bytes) -> Ints:
    low, shared, high = np.frombuffer(raw, np.uint8).reshape(-1, 3).T.astype(np.uint16)
    return _signed(np.stack([low | (shared & 15) << 8, high | shared >> 4 << 8], 1).ravel(), 12)


def _unpack_310(raw: bytes) -> Ints:
    first, second = np.frombuffer(raw, "<u2").reshape(-1, 2).T
    third = first >> 11 | second >> 11 << 5
    return _signed(np.stack([first >> 1, second >> 1, third], 1).ravel(), 10)


def _unpack_311(raw: bytes) -> Ints:
    word = np.frombuffer(raw, "<u4")
    return _signed(np.stack([word, word >> 10, word >> 20], 1).astype(np.uint16).ravel(), 10)


def unpack_24(raw: bytes) -> Ints:
    """Little-endian 24-bit integers, as BDF also has them."""
    overlapping = np.ndarray((len(raw) // 3,), "<i4", b"\0" + raw, strides=(3,))
    return np.asarray(overlapping >> 8)


class Packing(NamedTuple):
    bits: int
    samples: int  # so many samples...
    size: int  # ...take so many bytes
    unpack: Callable[[bytes], Ints]


PACKINGS = {
    8: Packing(8, 1, 1, lambda raw: np.frombuffer(raw, np.int8)),
    16: Packing(16, 1, 2, lambda raw: np.frombuffer(raw, "<i2")),
    24: Packing(24, 1, 3, unpack_24),
    32: Packing(32, 1, 4, lambda raw: np.frombuffer(raw, "<i4")),
    61: Packing(16, 1, 2, lambda raw: np.frombuffer(raw, ">i2")),
    80: Packing(8, 1, 1, lambda raw: (np.frombuffer(raw, np.uint8) ^ 0x80).view(np.int8)),
    160: Packing(16, 1, 2, lambda raw: (np.frombuffer(raw, "<u2") ^ 0x8000).view(np.int16)),
    212: Packing(12, 2, 3, _unpack_212),
    310: Packing(10, 3, 4, _unpack_310),
    311: Packing(10, 3, 4, _unpack_311),
}


def missing_value(format_code: int) -> int | None:
    if format_code == DIFFERENCES:
        return None
    return -(1 << (FLAC_BITS.get(format_code) or PACKINGS[format_code].bits) - 1)


def count_samples(path: Path, format_code: int, offset: int, signals: int) -> int:
    """Of all signals together. For FLAC this is the stream's own claim."""
    if format_code in FLAC_BITS:
        import soundfile

        try:
            with path.open("rb") as file, soundfile.SoundFile(file) as sound:
                if sound.format == "FLAC" and sound.channels == signals:
                    return max(int(sound.frames) - offset, 0) * signals
        except soundfile.SoundFileError:
            pass
        raise InputError(
            f"{tidy(path.name)} is not the FLAC file of {signals} signals that its header "
            "describes. Supply the signal file that belongs to the header."
        )
    if format_code not in PACKINGS:
        raise InputError(
            f"The header names signal format {format_code}, which WFDB does not define. "
            "Export the record again, in format 16."
        )
    packing = PACKINGS[format_code]
    return max(path.stat().st_size - offset, 0) * packing.samples // packing.size


def read_samples(path: Path, storage: Signal, first: int, after: int) -> Ints:
    """Counted over all the signals of the file. Fewer come at its end, or where it is damaged."""
    if storage.format in FLAC_BITS:
        return _read_flac(path, storage.offset, first, after)
    packing = PACKINGS[storage.format]
    group, skipped = divmod(first, packing.samples)
    with path.open("rb") as file:
        file.seek(min(storage.offset + group * packing.size, path.stat().st_size))
        raw = file.read(-((first - skipped - after) // packing.samples) * packing.size)
    held = min(len(raw) * packing.samples // packing.size, skipped + after - first)
    return packing.unpack(raw + bytes(-len(raw) % packing.size if raw else packing.size))[
        skipped:held
    ]


def _read_flac(path: Path, offset: int, first: int, after: int) -> Ints:
    """Here the offset counts frames."""
    import soundfile

    with path.open("rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
        parts = [np.empty((0, sound.channels), np.int32)]
        with suppress(soundfile.SoundFileError):
            sound.seek(min(offset + first // sound.channels, sound.frames))
            for left in range((after - first) // sound.channels, 0, -_FLAC_READ_FRAMES):
                parts.append(sound.read(min(left, _FLAC_READ_FRAMES), "int32", always_2d=True))
        bits = {"PCM_S8": 8, "PCM_16": 16}.get(sound.subtype, 24)
    return np.asarray(np.concatenate(parts).ravel() >> (32 - bits))
