"""The hourly figures regrouped by date and by day and night, and variability hour by hour."""

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.findings.record import Findings
from analysis.measures.tally import Tally

_FEWEST_INTERVALS = 100  # about the two minutes from which the whole recording's figures are given


def night_hours(findings: Findings) -> list[bool]:
    """For each row of `findings.hours`: does its middle lie in the night?"""
    limits, hours = findings.thresholds, findings.hours
    return [
        findings.clock.is_night(time_s, limits.night_from_h, limits.night_until_h)
        for time_s in (hours.start_s + hours.length_s / 2).tolist()
    ]


def day_and_night(findings: Findings) -> Tally | None:
    """Two rows. None unless the clock is known and the recording has some of both."""
    night = night_hours(findings)
    return findings.hours.grouped(np.array(night, int)) if len(set(night)) == 2 else None


def days(findings: Findings) -> Tally:
    """One row for each day of the patient's clock."""
    numbers = [findings.clock.day_number(start_s) for start_s in findings.hours.start_s]
    return findings.hours.grouped(np.array(numbers))


def burden_percents(findings: Findings, periods: Tally) -> dict[str, Floats]:
    """Of each period's analysable time or beats, by their names in the JSON; NaN if not judged."""
    seconds = np.where(periods.analysable_s > 0, periods.analysable_s, np.nan)
    beats = np.where(periods.beats > 0, periods.beats, np.nan)
    classed = np.where(findings.has_classes, beats, np.nan)
    return {
        "af_percent": 100 * periods.af_s / np.where(bool(findings.af.withheld), np.nan, seconds),
        "flutter_percent": (
            100 * periods.flutter_s / np.where(bool(findings.flutter.withheld), np.nan, seconds)
        ),
        "v_percent": 100 * periods.v / classed,
        "s_percent": 100 * periods.s / classed,
        "paced_percent": 100 * periods.paced / classed,
    }


def variability_trend(findings: Findings, edges_s: Floats) -> tuple[Floats, Floats]:
    """SDNN and RMSSD in ms between each two edges; NaN where withheld or from too few beats."""
    tachogram, count = findings.tachogram, len(edges_s) - 1
    if findings.variability.withheld:
        return np.full(count, np.nan), np.full(count, np.nan)
    normal = findings.normal_rr
    period = np.searchsorted(edges_s[1:-1], tachogram.time_s[1:])
    rr_ms, paired = 1000 * tachogram.rr_s, normal[:-1] & normal[1:]

    def mean(values: Floats, periods: Ints) -> Floats:
        counts = np.bincount(periods, minlength=count)
        enough = np.where(counts >= _FEWEST_INTERVALS, counts, np.nan)
        return np.asarray(np.bincount(periods, values, count) / enough)

    off_ms = rr_ms[normal] - mean(rr_ms[normal], period[normal])[period[normal]]
    squared_steps = np.diff(rr_ms)[paired] ** 2
    return np.sqrt(mean(off_ms**2, period[normal])), np.sqrt(
        mean(squared_steps, period[1:][paired])
    )
