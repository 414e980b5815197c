"""PR, QRS, QT, QTc and ST over the whole recording, from the median beats."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.formats.recording import Lead
from analysis.reading.interval_series import IntervalSeries
from analysis.thresholds import Thresholds

_ENOUGH = 10  # measurements, for their median to bear a few wrong ones
_AGREEING = 0.12  # of the median: about 55 ms of QTc


@dataclass(frozen=True)
class Spread:
    """The median, with the 5th and 95th percentiles: extremes are mostly errors of measurement."""

    median: float
    low: float
    high: float
    count: int = 0  # of the measurements

    @property
    def is_few(self) -> bool:
        return 0 < self.count < _ENOUGH

    @property
    def is_disputed(self) -> bool:
        """Of an interval: so few measurements, and so far apart, that their median means little."""
        return self.is_few and self.high - self.low > _AGREEING * self.median


@dataclass(frozen=True, eq=False)
class Conduction:
    series: IntervalSeries  # rows in usable signal; no PR in AF, and no ST if uncalibrated
    qtc_series_ms: Floats
    pr_ms: Spread | None
    qrs_ms: Spread | None
    qt_ms: Spread | None
    qtc_ms: Spread | None
    st_mv: tuple[Spread | None, ...]  # one for each lead
    disputed: Mapping[str, Spread]  # by name: those that are None since their few values disagree

    def withheld(self, name: str) -> str:
        """Why an interval, such as `qtc_ms`, has no value. Empty if it has one."""
        if getattr(self, name):
            return ""
        if spread := self.disputed.get(name):
            return f"its {spread.count} measurements disagree"
        return "no median beat shows it clearly"

    def is_wide(self, limits: Thresholds) -> bool:
        return self.qrs_ms is not None and round(self.qrs_ms.median) >= limits.wide_qrs_ms


def fridericia_ms(qt_ms: Floats, rr_ms: Floats) -> Floats:
    return np.asarray(qt_ms / np.cbrt(rr_ms / 1000))


def measure_conduction(
    series: IntervalSeries, leads: tuple[Lead, ...], usable: Spans, af: Spans
) -> Conduction:
    kept = usable.contain(series.time_s)
    series = IntervalSeries(*(column[kept] for column in vars(series).values()))
    st_mv = np.full((len(series), len(leads)), np.nan)
    for at, lead in enumerate(leads[: series.st_mv.shape[1]]):
        if lead.calibrated:
            st_mv[:, at] = series.st_mv[:, at]
    pr_ms = np.where(af.contain(series.time_s), np.nan, series.pr_ms)
    series = replace(series, pr_ms=pr_ms, st_mv=st_mv)
    qtc_ms = fridericia_ms(series.qt_ms, series.rr_ms)
    columns = {"pr_ms": pr_ms, "qrs_ms": series.qrs_ms, "qt_ms": series.qt_ms, "qtc_ms": qtc_ms}
    spreads = {name: spread for name, ms in columns.items() if (spread := _spread(ms))}
    # QT follows the heart rate, so whether its measurements agree shows in the QTc.
    judged = {name: spreads["qtc_ms" if name == "qt_ms" else name] for name in spreads}
    disputed = {name: spreads.pop(name) for name in judged if judged[name].is_disputed}
    return Conduction(
        series=series,
        qtc_series_ms=qtc_ms,
        **{name: spreads.get(name) for name in columns},
        st_mv=tuple(_spread(lead_mv) for lead_mv in st_mv.T),
        disputed=disputed,
    )


def _spread(values: Floats) -> Spread | None:
    measured = values[np.isfinite(values)]
    if not len(measured):
        return None
    median, low, high = np.percentile(measured, [50, 5, 95]).tolist()
    return Spread(median, low, high, len(measured))
