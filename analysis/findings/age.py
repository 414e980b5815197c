"""The patient's age, and the limits that take the place of an adult's in a child.

Sources:
- Slow rates: the Holter limits in "Approach to Bradycardia" (Learn Pediatrics, University of
  British Columbia). For infants, two deviations under the lowest rate of healthy newborns, 93 ± 12
  (Southall et al., Br Heart J 1980;43:14). Red is at three quarters of yellow, as in an adult.
- Fast rates: the upper PALS limits, as Fleming et al. tabulate them (Lancet 2011;377:1011).
- Pauses: at most 1.2 s in newborns (Alpay et al., Turk J Pediatr 1993;35:163), and 1.36 ± 0.23 s
  at 7 to 11 years (Southall et al., Br Heart J 1981;45:281).
- V beats: up to 50 a day at any age (Joyce et al., J Am Heart Assoc 2025;14:e039783).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from analysis.findings.phrases import counted
from analysis.formats.recording import Header
from analysis.thresholds import Thresholds

ADULT_YEARS = 18
_V_PERCENT = 0.05  # 50 in a day's 100,000 beats
_RED_SHARE = 0.75


@dataclass(frozen=True)
class Age:
    days: int
    months: int  # whole ones

    @classmethod
    def of(cls, header: Header) -> Age | None:
        """At the recording's start. None if it is unknown, or the dates cannot both be right."""
        born = header.patient.birth_date
        on = header.start.date() if header.start else header.received_on
        if born and on and on < born:  # the recorder's clock was never set
            on = header.received_on
        if not (born and on) or on < born:
            return None
        months = 12 * (on.year - born.year) + on.month - born.month - (on.day < born.day)
        return cls((on - born).days, months)

    @property
    def years(self) -> int:
        return self.months // 12

    @property
    def is_child(self) -> bool:
        return self.years < ADULT_YEARS

    def __str__(self) -> str:
        if self.months < 3:
            return counted(self.days, "day") if self.days < 14 else counted(self.days // 7, "week")
        return counted(self.months, "month") if self.years < 2 else counted(self.years, "year")


@dataclass(frozen=True)
class _Band:
    under_months: int
    bradycardia_bpm: float
    yellow_slow_bpm: float
    tachycardia_bpm: float
    flagged_pause_s: float


_BANDS = (
    _Band(3, 80, 70, 205, 1.5),
    _Band(12, 80, 70, 190, 1.5),
    _Band(2 * 12, 80, 60, 190, 2),
    _Band(6 * 12, 60, 60, 140, 2),
    _Band(10 * 12, 50, 45, 140, 2),
    _Band(12 * 12, 50, 45, 120, 2),
    _Band(ADULT_YEARS * 12, 50, 40, 120, 3),
)


def limits_for(age: Age | None, clinic: Thresholds) -> Thresholds:
    """A limit that the clinic has set further from an adult's than the child's is kept."""
    if age is None or not age.is_child:
        return clinic
    band = next(each for each in _BANDS if age.months < each.under_months)
    return replace(
        clinic,
        bradycardia_bpm=max(clinic.bradycardia_bpm, band.bradycardia_bpm),
        tachycardia_bpm=max(clinic.tachycardia_bpm, band.tachycardia_bpm),
        yellow_slow_bpm=max(clinic.yellow_slow_bpm, band.yellow_slow_bpm),
        red_slow_bpm=max(clinic.red_slow_bpm, round(_RED_SHARE * band.yellow_slow_bpm)),
        pause_s=min(clinic.pause_s, band.flagged_pause_s),
        flagged_pause_s=min(clinic.flagged_pause_s, band.flagged_pause_s),
        yellow_v_percent=min(clinic.yellow_v_percent, _V_PERCENT),
    )
