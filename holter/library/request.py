"""What a user asks of an analysis, and the steps from their inputs to findings."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from analysis.common.clock import in_zone
from analysis.errors import InputError
from analysis.findings import Findings, derive_findings
from analysis.formats.diary import DiaryLine, with_diary
from analysis.formats.identity import mismatch_warnings
from analysis.formats.members import Member
from analysis.formats.options import ReadOptions
from analysis.pipeline.batch import Batch, ReadRecording, Refused
from analysis.thresholds import Thresholds
from holter.library.inputs import Input, with_contents

_EARLIEST_BIRTH = date(1900, 1, 1)


@dataclass(frozen=True)
class Request:
    options: ReadOptions
    annotator: str | None
    thresholds: Thresholds
    zone: ZoneInfo | None = None
    start: datetime | None = None
    diary: tuple[DiaryLine, ...] | None = None  # in place of one beside the recording
    birth_date: date | None = None
    pacemaker: bool | None = None

    def __post_init__(self) -> None:
        if self.birth_date and not _EARLIEST_BIRTH <= self.birth_date <= date.today():
            raise InputError(f"Nobody alive was born on {self.birth_date}. Check the year.")

    def prepared(self, each: Input) -> Input:
        return with_contents(each, self.annotator, wants_diary=self.diary is None)

    def findings(self, outcome: ReadRecording, each: Input | None = None) -> Findings:
        """An array is no `Input`."""
        header, reading = outcome.header, outcome.reading
        patient = replace(header.patient, birth_date=self.birth_date or header.patient.birth_date)
        header = replace(
            header,
            start=in_zone(self.start or header.start, self.zone),
            patient=patient,
            warnings=(*header.warnings, *mismatch_warnings(header.patient, patient)),
            source=each.source if each else (),
            pacemaker=self.pacemaker,
            received_on=date.today(),
        )
        diary = self.diary or (each.diary if each else ())
        header = with_diary(header, diary, reading.duration_s)
        return derive_findings(reading, header, self.thresholds)


def outcomes(
    inputs: Iterable[Input], batch: Batch
) -> Iterator[tuple[Input, ReadRecording | Refused]]:
    started: deque[Input] = deque()

    def members() -> Iterator[Member | Refused]:
        for each in inputs:
            started.append(each)
            member = each.member
            yield Refused(each.label, member) if isinstance(member, InputError) else member

    for outcome in batch.run(members()):
        yield started.popleft(), outcome
