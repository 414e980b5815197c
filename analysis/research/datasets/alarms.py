"""The intensive-care alarms of the 2015 PhysioNet/CinC Challenge, and the experts' verdicts."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import wfdb

from analysis.research.datasets.patients import Role, records

DATABASE = "cinc2015"
ALARM_S = 300.0  # when the monitor sounded, in every record
NOT_ECG = ("PLETH", "ABP", "RESP")  # the channels that hold another kind of signal


class AlarmKind(StrEnum):
    ASYSTOLE = "Asystole"
    VT = "Ventricular_Tachycardia"
    VF = "Ventricular_Flutter_Fib"
    BRADYCARDIA = "Bradycardia"
    TACHYCARDIA = "Tachycardia"


@dataclass(frozen=True)
class Alarm:
    record: Path
    kind: AlarmKind
    is_true: bool


def alarms(data_dir: Path, role: Role) -> list[Alarm]:
    found = []
    for record in records(data_dir, DATABASE, role):
        kind, verdict = wfdb.rdheader(str(record)).comments[:2]
        found.append(Alarm(record, AlarmKind(kind), verdict.lower().startswith("true")))
    return found
