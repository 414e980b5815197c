"""A table of figures, as `holter evaluate` prints it."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None  # None could not be measured


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]  # the first cell names the row

    def value(self, row: str, column: str) -> Cell:
        return next(each for each in self.rows if each[0] == row)[self.columns.index(column)]

    def __str__(self) -> str:
        """In Markdown, aligned so that it reads as well on a terminal."""
        lines = [list(self.columns), *([_text(cell) for cell in row] for row in self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
        padded = (
            [line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines
        )
        return "\n".join([self.title, "", *(f"| {' | '.join(line)} |" for line in padded)])


def percent(part: float, whole: float) -> float | None:
    return 100 * float(part) / float(whole) if whole else None


def _text(cell: Cell) -> str:
    if cell is None:
        return "-"
    return f"{cell:.2f}" if isinstance(cell, float) else str(cell)
