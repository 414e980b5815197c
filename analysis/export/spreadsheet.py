"""CSV that a spreadsheet opens rightly, and in which text stays text."""

import csv
import io
import math
from collections.abc import Iterable
from typing import Any

from analysis.formats.wording import without_controls


def spreadsheet_csv(lines: Iterable[Iterable[Any]]) -> bytes:
    """UTF-8 with a byte order mark, which spreadsheets need. An empty cell is not measured."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, line) for line in lines)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    if not isinstance(value, str):
        return value
    text = without_controls(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text
