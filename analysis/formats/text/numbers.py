"""Numbers as each locale writes them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]{0,60}|[.,]\d{1,60})(?:[eE][-+]?\d{1,3})?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’_]\d{3})+(?:[.,]\d*)?")
_NO_VALUE = re.compile(
    r"(?i)|[-+]?(?:nan(?:\(ind\))?|inf(?:inity)?|1\.#\w+)|n/?a|<na>|nat|null|none|nil|missing|"
    r"#\S{1,16}|\\n|[-–—.?*x!]{1,4}"
)
_UNIT = re.compile(r"(?<=\d) ?([mµμu]?[Vs]|m?sec)$")


@dataclass(frozen=True)
class Style:
    decimal_mark: str = "."
    is_grouped: bool = False  # has marks between thousands

    def value(self, cell: str) -> float:
        """NaN if `cell` is no number."""
        if self.is_grouped or "," in cell:
            cell = self._pointed(cell)
        try:
            return float(cell)
        except ValueError:
            try:
                return float(self._pointed(bare(cell)))
            except ValueError:
                return math.nan

    def _pointed(self, cell: str) -> str:
        if self.decimal_mark == ",":
            return (cell.replace(".", "") if self.is_grouped or "," in cell else cell).replace(
                ",", "."
            )
        is_thousands = self.is_grouped or "." in cell or _GROUPED[","].fullmatch(cell.strip())
        return cell.replace(",", "" if is_thousands else ".")


def bare(cell: str) -> str:
    """Without quotes, padding, a unit, or spaces between thousands."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    text = cell.strip().lstrip("=").strip("\"' \t")
    if text.endswith(("V", "s", "c")):
        text = _UNIT.sub("", text)
    if text[-1:] == "-" and text[:1].isdigit():
        text = f"-{text[:-1]}"
    if text[:1] == "(" and text[-1:] == ")":  # how spreadsheets' accounting style writes negatives
        text = f"-{text[1:-1]}"
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def unit_in(cell: str) -> str:
    found = _UNIT.search(cell.strip("\"' "))
    return found[1] if found else ""


def is_number(cell: str) -> bool:
    text = bare(cell)
    if not _NUMBER.fullmatch(text):
        return False
    marks = re.findall(r"[.,]", text)
    if len(marks) < 2:
        return True
    return bool(_GROUPED[marks[0]].match(text)) and not re.search(r"\d{4}[.,]", text)


def is_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(bare(cell)))


def style_of(numbers: Sequence[str]) -> Style:
    """A column's style. "1,234" is a thousand only beside other numbers that show it to be."""
    cells = [bare(cell) for cell in numbers]
    for cell in cells:
        if "." in cell and "," in cell:
            return Style("," if cell.rfind(",") > cell.rfind(".") else ".", is_grouped=True)
    mark = "," if any("," in cell for cell in cells) else "."
    marked = [cell for cell in cells if mark in cell]
    if marked and all(_GROUPED[mark].fullmatch(cell) for cell in marked):
        has_hundreds = any(len(cell.lstrip("+-")) == 3 for cell in cells if mark not in cell)
        if has_hundreds or any(cell.count(mark) > 1 for cell in marked):
            return Style("." if mark == "," else ",", is_grouped=True)
    return Style(mark)
