"""All that a report prints beside the findings."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.formats.recording import PatientDetails

if TYPE_CHECKING:  # the command line needs the letterhead long before any findings
    from analysis.findings.headline import Headline
    from analysis.kinds.criteria import Colour


class Paper(StrEnum):
    A4 = "a4"
    LETTER = "letter"


@dataclass(frozen=True)
class Letterhead:
    clinic_name: str = ""
    address: str = ""
    logo: bytes = b""  # PNG or JPEG
    paper: Paper = Paper.A4
    fonts: tuple[Path, ...] = ()  # TrueType files, for scripts that the report's own font lacks


@dataclass(frozen=True)
class EarlierStudy:
    day: date
    headline: Headline


@dataclass(frozen=True)
class Signature:
    name: str
    signed_at: datetime
    version: int = 1
    amendment_reason: str = ""


@dataclass(frozen=True)
class PickedStrip:
    time_s: float  # of its middle
    caption: str = ""
    is_finding: bool = False  # its caption is also listed among the key findings


@dataclass(frozen=True)
class PhysicianTriage:
    colour: Colour
    reason: str


@dataclass(frozen=True)
class Referral:
    referrer: str = ""
    medication: str = ""
    recorder: str = ""
    pacemaker: bool | None = None  # None if nobody said


@dataclass(frozen=True)
class ReportContext:
    patient: PatientDetails | None = None  # None takes the file's own
    reference: str = ""  # names the study or the file
    accession: str = ""
    indication: str = ""
    letterhead: Letterhead = field(default_factory=Letterhead)
    earlier: tuple[EarlierStudy, ...] = ()
    conclusion: str = ""  # empty takes the draft
    signature: Signature | None = None  # None is a preliminary report
    strips: tuple[PickedStrip, ...] = ()
    edits: int = 0  # a reviewer's, in force
    synthetic: bool = False
    referral: Referral = Referral()
    triage: PhysicianTriage | None = None  # None takes the software's
    hidden_strips: tuple[str, ...] = ()  # by their keys, as `choose_strips` gives them
    strip_order: tuple[str, ...] = ()
    corrected_intervals: tuple[str, ...] = ()  # those of Conduction that a reviewer measured
