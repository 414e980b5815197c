"""Draws on a page in millimetres, from the top left."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import runs
from analysis.report.typesetting import Run, Style, Typesetter

INK, MUTED, RULE, WASH, WHITE = "#111111", "#555b63", "#c3c8ce", "#f1f3f5", "#ffffff"
ACCENT, BAND, RED, AMBER, GREEN = "#16456b", "#b9cfe0", "#b3261e", "#f4c430", "#23703a"
# Of N, S, V, F, paced and Q beats, as in the dashboard's tokens.css.
BEAT_COLOURS = ("#566572", "#0a68c9", "#c8321e", "#96610a", "#08795f", "#7b4bb3")
_UNITS_PER_MM = 100  # of paths: whole numbers are several times quicker to write
_UNSEEN_MM = 0.02  # a tenth of a trace's width


class Align(Enum):
    LEFT = 0.0
    CENTRE = 0.5
    RIGHT = 1.0


@dataclass(frozen=True)
class Pen:
    canvas: Canvas
    setter: Typesetter
    left_pt: float
    top_pt: float
    # The operators of each text so far. Most is repeated, and ReportLab is slow to write it.
    written: dict[tuple[str, Style], list[str]] = field(default_factory=dict)

    def moved(self, right_mm: float, down_mm: float) -> Pen:
        return Pen(self.canvas, self.setter, self._x(right_mm), self._y(down_mm), self.written)

    def text(self, x: float, y: float, text: str, style: Style, align: Align = Align.LEFT) -> None:
        """`y` is the top of the line."""
        runs = self.setter.runs(text, style)
        x -= align.value * sum(run.width_mm for run in runs)
        if (text, style) not in self.written:
            self.written[text, style] = [self._at_origin(run, style) for run in runs]
        for run, operators in zip(runs, self.written[text, style], strict=True):
            place = f"{self._x(x):.3f} {self._y(y) - style.size_pt:.3f}"
            self.canvas.addLiteral(f"q {_rgb(style.colour)} rg 1 0 0 1 {place} cm {operators} Q")
            x += run.width_mm

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self.canvas.setFillColor(_colour(colour))
        self.canvas.rect(self._x(x), self._y(y), width * mm, -height * mm, stroke=0, fill=1)

    def boxes(
        self, x: ArrayLike, y: ArrayLike, width: ArrayLike, height: ArrayLike, colour: str
    ) -> None:
        self._paint("%d %d %d %d re\n", "f", colour, 0, x, y, width, height)

    def lines(
        self,
        x0: ArrayLike,
        y0: ArrayLike,
        x1: ArrayLike,
        y1: ArrayLike,
        colour: str = RULE,
        weight_mm: float = 0.15,
    ) -> None:
        self._paint("%d %d m %d %d l\n", "S", colour, weight_mm, x0, y0, x1, y1)

    def curve(self, x: ArrayLike, y: ArrayLike, colour: str = INK, weight_mm: float = 0.22) -> None:
        """A line through the points, broken where `y` is NaN."""
        points = np.array([x, y], float)
        parts = []
        for first, after in zip(*runs(np.isfinite(points[1])), strict=True):
            kept = _in_units(_thinned(_thinned(points[:, first:after]))).ravel("F").tolist()
            # The first point comes twice, so that a lone one shows as a dot.
            parts.append(("%d %d m\n" + "%d %d l\n" * (len(kept) // 2)) % (*kept[:2], *kept))
        self._path("1 J 1 j\n" + "".join(parts) if parts else "", "S", colour, weight_mm)

    def image(self, x: float, y: float, width: float, height: float, image: ImageReader) -> None:
        self.canvas.drawImage(
            image, self._x(x), self._y(y + height), width * mm, height * mm, "auto"
        )

    def _at_origin(self, run: Run, style: Style) -> str:
        line = self.canvas.beginText()
        line.setFont(run.font, style.size_pt)
        line.textLine(run.glyphs)
        return str(line.getCode())

    def _paint(
        self, form: str, verb: str, colour: str, weight_mm: float, *columns: ArrayLike
    ) -> None:
        rows = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))
        rows = rows[np.isfinite(rows).all(axis=1)]
        self._path(
            form * len(rows) % tuple(_in_units(rows).ravel().tolist()), verb, colour, weight_mm
        )

    def _path(self, path: str, verb: str, colour: str, weight_mm: float) -> None:
        # Written as PDF operators: ReportLab's path objects are ten times slower for a trace.
        if path:
            rgb, unit = _rgb(colour), mm / _UNITS_PER_MM
            self.canvas.addLiteral(
                f"q {unit:.8f} 0 0 {-unit:.8f} {self.left_pt:.3f} {self.top_pt:.3f} cm "
                f"{rgb} RG {rgb} rg {weight_mm * _UNITS_PER_MM:g} w\n{path}{verb} Q"
            )

    def _x(self, x_mm: float) -> float:
        return float(self.left_pt + x_mm * mm)

    def _y(self, y_mm: float) -> float:
        return float(self.top_pt - y_mm * mm)


def _thinned(points: Floats) -> Floats:
    """(2, points), less every second one where the line through its neighbours passes it anyway."""
    before, middle, after = points[:, :-2:2], points[:, 1:-1:2], points[:, 2::2]
    chord, step, rest = after - before, middle - before, after - middle
    off_chord = chord[0] * step[1] - chord[1] * step[0]
    between = step[0] * rest[0] + step[1] * rest[1] > 0
    kept = np.ones(points.shape[1], bool)
    kept[1:-1:2] = ~between | (off_chord**2 > _UNSEEN_MM**2 * (chord[0] ** 2 + chord[1] ** 2))
    return points.compress(kept, axis=1)


def _in_units(values_mm: Floats) -> Ints:
    return np.rint(values_mm * _UNITS_PER_MM).astype(np.int64)


@cache
def _colour(code: str) -> Color:
    return HexColor(code)


@cache
def _rgb(code: str) -> str:
    return " ".join(f"{part:.3f}" for part in _colour(code).rgb())
