"""Charts over the recording's clock time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.common.arrays import Floats
from analysis.common.clock import DAY_S, HOUR_S, Clock
from analysis.report.layout import SMALL, STRONG, WIDTH_MM, Block, figure
from analysis.report.pen import MUTED, Align, Pen

LEFT_MM, PLOT_MM = 14, WIDTH_MM - 19
_TITLE_MM = 6
_MOST_TICKS = 13
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(HOUR_S * n for n in (1, 2, 4, 6, 12)))


@dataclass(frozen=True, eq=False)
class TimeAxis:
    clock: Clock
    ticks_s: Floats
    in_days: bool

    @classmethod
    def of(cls, clock: Clock) -> TimeAxis:
        least_s = clock.duration_s / _MOST_TICKS
        step_s = next((step for step in _TICK_STEPS_S if step >= least_s), DAY_S)
        if step_s < HOUR_S:
            return cls(clock, np.arange(-clock.wall_s(0) % step_s, clock.duration_s, step_s), False)
        ticks_s = np.array([s for s in clock.hour_edges_s if round(clock.wall_s(s)) % step_s == 0])
        ticks_s = ticks_s[np.diff(ticks_s, prepend=-np.inf) > step_s / 2]  # an hour may come twice
        return cls(clock, ticks_s[:: -(-len(ticks_s) // _MOST_TICKS) or 1], step_s == DAY_S)

    def x(self, time_s: ArrayLike) -> Floats:
        return np.asarray(LEFT_MM + np.asarray(time_s, float) * PLOT_MM / self.clock.duration_s)

    def labels(self) -> Block:
        """The times, and under them each new day."""
        clock, seconds = self.clock, self.clock.duration_s < 30 * _MOST_TICKS

        def draw(pen: Pen) -> None:
            shown = ""
            for tick_s, x in zip(self.ticks_s, self.x(self.ticks_s), strict=True):
                time, _, zone = clock.time(tick_s + 1e-3, seconds).partition(" ")
                day = clock.day(tick_s + 1e-3)
                under = f"{day} {zone}".strip() if clock.start else ""
                if self.in_days:  # the tick is the day's midnight, so the name follows it
                    if x < WIDTH_MM - 9:
                        pen.text(x, 0.5, day, SMALL)
                    continue
                pen.text(x, 0.5, time, SMALL, Align.CENTRE)
                if under != shown:
                    first = under if not shown.startswith(day) else zone
                    pen.text(x, 3.3, first, SMALL, Align.CENTRE)
                shown = under

        return Block(4 if self.in_days or not clock.start else 6.5, draw)


@dataclass(frozen=True)
class Plot:
    """Where a chart's values go."""

    pen: Pen
    axis: TimeAxis
    low: float
    high: float
    height_mm: float

    def y(self, value: ArrayLike) -> Floats:
        share = (np.clip(value, self.low, self.high) - self.low) / (self.high - self.low)
        return np.asarray(self.height_mm * (1 - share))

    def line(self, time_s: Floats, values: Floats, colour: str) -> None:
        self.pen.curve(self.axis.x(time_s), self.y(values), colour, 0.3)

    def bars(
        self, start_s: Floats, end_s: Floats, low: Floats | float, high: Floats, ink: str
    ) -> None:
        """From `low` to `high`. However small, a bar is drawn large enough to see."""
        x, bottom = self.axis.x(start_s), self.y(low)
        height = np.where(high > low, np.maximum(bottom - self.y(high), 0.3), np.nan)
        self.pen.boxes(x, bottom, np.maximum(self.axis.x(end_s) - x, 0.25), -height, ink)


def round_levels(low: float, high: float, most: int) -> Floats:
    """Round values, evenly spaced, from at most `low` to at least `high`."""
    least = max(high - low, 1e-9) / most
    unit = 10 ** np.floor(np.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least - 1e-12)
    return np.asarray(
        step * np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1)
    )


def chart(
    axis: TimeAxis,
    title: str,
    legend: str,
    height_mm: float,
    levels: Floats,
    draw_values: Callable[[Plot], None],
) -> Block:
    def draw(pen: Pen) -> None:
        pen.text(LEFT_MM, 1.5, title, STRONG)
        pen.text(LEFT_MM + PLOT_MM, 2, legend, SMALL, Align.RIGHT)
        pen = pen.moved(0, _TITLE_MM)
        plot = Plot(pen, axis, float(levels[0]), float(levels[-1]), height_mm)
        pen.lines(LEFT_MM, plot.y(levels), LEFT_MM + PLOT_MM, plot.y(levels), weight_mm=0.1)
        pen.lines(axis.x(axis.ticks_s), 0, axis.x(axis.ticks_s), height_mm, weight_mm=0.1)
        digits = max(0, -int(np.floor(np.log10(levels[1] - levels[0]) + 1e-6)))
        for level, y in zip(levels, plot.y(levels), strict=True):
            pen.text(LEFT_MM - 1.5, y - 1.6, figure(level, digits=digits), SMALL, Align.RIGHT)
        draw_values(plot)
        pen.lines(LEFT_MM, height_mm, LEFT_MM + PLOT_MM, height_mm, MUTED)

    return Block(_TITLE_MM + height_mm + 0.5, draw, keep_with_next=True)
