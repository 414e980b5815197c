"""The sizes past which input is refused. docs/formats.md lists them."""

from analysis.errors import InputError
from analysis.formats.options import Missing, NeedsAnswer

LONGEST_DAYS = 60
LONGEST_S = LONGEST_DAYS * 86400
SLOWEST_HZ, FASTEST_HZ = 50, 20_000
MOST_LEADS = 64
MOST_CHANNELS = 1024
MOST_DIARY_ENTRIES = 10_000
MOST_DIARY_REPEATS = 500  # of one text
MOST_SEGMENTS = 50_000
MOST_SEGMENT_SIGNALS = 1_000_000  # of all segments together
LARGEST_HEADER_BYTES = 4 << 20
LARGEST_FRAME_SAMPLES = 16 << 20  # of all channels, in one EDF record or WFDB frame
LONGEST_LINE_BYTES = 1 << 20
LONGEST_RECORDING_LINE_BYTES = 32 << 20  # in a file that has one recording to a line

MOST_FILES = 100_000
MOST_RECORDINGS = 2000
LARGEST_UNPACKED_BYTES = 500 << 30
HIGHEST_RATIO = 200
RATIO_FREE_BYTES = 64 << 20  # a flat lead packs a thousandfold, so small archives are let through
DEEPEST_ARCHIVE = 3
DEEPEST_FOLDER = 16
MOST_VARIABLES = 2000  # in a MATLAB or NumPy file, with the fields of structs
MOST_CONVERSION_BYTES = 4 << 30

BLOCK_SAMPLES = 1 << 19  # of all channels, decoded at a time


def conversion_memory_bytes(size_bytes: int) -> int:
    """For the library that opens a workbook or a MATLAB file of this size."""
    return min((512 << 20) + 40 * size_bytes, MOST_CONVERSION_BYTES)


def conversion_time_s(size_bytes: int) -> int:
    return 10 + 2 * (size_bytes >> 20)


class PastLimit(InputError):
    """Refuses the whole upload, where other damage refuses one file of it."""


def _check(amount: int, limit: int, fact: str, advice: str = "Supply them in parts.") -> None:
    if amount > limit:
        raise PastLimit(f"{fact}, which is the limit. {advice}")


def check_expansion(unpacked_bytes: int, packed_bytes: int) -> None:
    fact, advice = "The file unpacks to more than", "Unpack it, and supply the ECG alone."
    _check(unpacked_bytes, LARGEST_UNPACKED_BYTES, f"{fact} {LARGEST_UNPACKED_BYTES >> 30} GB")
    allowed_bytes = max(RATIO_FREE_BYTES, HIGHEST_RATIO * packed_bytes)
    _check(unpacked_bytes, allowed_bytes, f"{fact} {HIGHEST_RATIO} times its size", advice)


def check_variable_count(count: int) -> None:
    fact = f"The file holds more than {MOST_VARIABLES:,} variables"
    _check(count, MOST_VARIABLES, fact, "Save the ECG alone.")


def check_file_count(count: int) -> None:
    _check(count, MOST_FILES, f"There are more than {MOST_FILES:,} files")


def check_recording_count(count: int) -> None:
    _check(count, MOST_RECORDINGS, f"The batch holds more than {MOST_RECORDINGS:,} recordings")


def check_segment_signals(count: int) -> None:
    _check(count, MOST_SEGMENT_SIGNALS, f"The segments have over {MOST_SEGMENT_SIGNALS:,} signals")


def check_nesting(what: str, depth: int, deepest: int) -> None:
    fact = f"{what} are nested more than {deepest} deep"
    _check(depth, deepest, fact, "Supply the recordings themselves.")


def check_header_size(size_bytes: int) -> None:
    fact = f"The header is larger than {LARGEST_HEADER_BYTES >> 20} MB"
    _check(size_bytes, LARGEST_HEADER_BYTES, fact, "Check that it is the right file.")


def check_line(size_bytes: int, limit_bytes: int = LONGEST_LINE_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"A line is longer than {limit_bytes >> 20} MB, which is the limit. "
            "Export the ECG as a table with one sample to a row."
        )


def check_rate(rate_hz: float) -> None:
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise NeedsAnswer(
            f"A sampling rate of {rate_hz:.6g} Hz is outside the limits for an ECG, "
            f"{SLOWEST_HZ} to {FASTEST_HZ:,} Hz. If that is not the true rate, give it (--fs HZ).",
            Missing.RATE,
        )


def check_duration(duration_s: float) -> None:
    if not duration_s <= LONGEST_S:
        raise InputError(
            f"The recording spans {duration_s / 86400:,.1f} days, gaps included, and the limit is "
            f"{LONGEST_DAYS} days. Check its clock and sampling rate, or export it in parts."
        )


def check_channel_count(count: int) -> None:
    if count > MOST_CHANNELS:
        fact = f"The file claims {count:,} channels, and the limit is {MOST_CHANNELS:,}"
        raise InputError(f"{fact}. Export only the ECG.")


def check_frame(samples: int) -> None:
    fact = f"The header claims over {LARGEST_FRAME_SAMPLES:,} samples in one frame or record"
    _check(samples, LARGEST_FRAME_SAMPLES, fact, "It is probably damaged: export it again.")
