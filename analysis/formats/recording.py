"""What every reader gives: a header, and the samples as a stream."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from analysis.common.arrays import Floats
from analysis.errors import InputError

RR_FORMAT = "RR intervals"  # the format's name for beats that have no waveform and no classes
NO_WAVEFORM = (
    "The file holds RR intervals, not an ECG waveform, so there is no trace to review. Export the "
    "raw ECG, or measure the intervals with the command `holter analyze`."
)


@dataclass(frozen=True)
class Lead:
    name: str
    calibrated: bool = True  # samples are millivolts; otherwise their unit is unknown


@dataclass(frozen=True)
class PatientDetails:
    """What the file says of its patient; empty where it says nothing."""

    identifier: str = ""
    name: str = ""
    birth_date: date | None = None
    sex: str = ""  # "F", "M" or ""


@dataclass(frozen=True)
class DiaryEntry:
    time_s: float
    text: str


@dataclass(frozen=True)
class SourceFile:
    name: str  # with its place in the folder or archive that was given
    sha256: str


@dataclass(frozen=True)
class LiveAlert:
    """Raised while the recording was a stream."""

    kind: str  # a kind of episode, "asystole", or a technical one
    colour: str
    start_s: float
    end_s: float
    text: str


@dataclass(frozen=True)
class Header:
    format_name: str
    rate_hz: float
    leads: tuple[Lead, ...]
    start: datetime | None = None  # naive when the file gives a wall clock with no zone
    patient: PatientDetails = field(default_factory=PatientDetails)
    diary: tuple[DiaryEntry, ...] = ()
    warnings: tuple[str, ...] = ()
    source: tuple[SourceFile, ...] = ()  # the main file first; set by whoever knows their names
    pacemaker: bool | None = None  # as the referral states it; None if nobody said
    received_on: date | None = None  # gives the patient's age where `start` is unknown
    alerts: tuple[LiveAlert, ...] = ()


@dataclass(frozen=True)
class Block:
    """Consecutive samples, shape (samples, leads), NaN where missing.

    Blocks come in time order and never overlap. Time that no block covers is a gap.
    An empty block carries only warnings, and how far the recording has come.
    """

    first_sample: int
    samples: Floats
    progress: float  # the share of the input read so far, 0 to 1
    warnings: tuple[str, ...] = ()  # damage that showed only while reading


@dataclass(frozen=True)
class Recording:
    name: str  # the stem of its output files
    header: Header
    blocks: Callable[[], Iterator[Block]]  # each call streams the signal from its start
    other_channels: tuple[str, ...] = ()  # in the file, but not taken for ECG
    duration_s: float | None = None  # where the file's size tells it without a full read
    # For a file of RR intervals, which has no leads, and whose blocks raise NO_WAVEFORM.
    beat_times_s: Floats | None = field(default=None, compare=False)

    def noting(self, warnings: Sequence[str] = (), unused: Sequence[str] = ()) -> "Recording":
        header = replace(self.header, warnings=(*self.header.warnings, *warnings))
        return replace(self, header=header, other_channels=(*self.other_channels, *unused))


def no_blocks(reason: InputError) -> Iterator[Block]:
    raise reason
