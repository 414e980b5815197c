"""Many recordings in one table: a row for each, and a column for each path into its findings."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis.export.spreadsheet import spreadsheet_csv

Row = dict[str, Any]
_FIRST_COLUMNS = ("recording", "refused")
_WITHHELD = "withheld."
_LISTS_OF_TEXTS = ("leads", "warnings", "triage.reasons")


def findings_row(name: str, findings: Mapping[str, Any]) -> Row:
    """`findings` is the JSON, as `findings_json` gives it."""
    return {"recording": name, "refused": None, **dict(_cells("", findings))}


def refused_row(name: str, reason: str) -> Row:
    return {"recording": name, "refused": reason}


def cohort_columns(rows: Sequence[Row]) -> list[str]:
    """Those of every row, each with its group. The reason for a withheld figure follows it."""
    found = dict.fromkeys([*_FIRST_COLUMNS, *(column for row in rows for column in row)])
    # A list or a group that is null in one row has its own columns from the others.
    parents = {column.rpartition(".")[0] for column in found if not column.startswith(_WITHHELD)}
    groups: dict[str, list[str]] = {}
    for column in sorted(found, key=lambda column: column.startswith(_WITHHELD)):
        figure = column.removeprefix(_WITHHELD)
        group = groups.setdefault(figure.partition(".")[0], [])
        if column not in parents:
            group.insert(group.index(figure) + 1 if figure in group else len(group), column)
    return [column for group in groups.values() for column in group]


def cohort_csv(rows: Sequence[Row]) -> bytes:
    columns = cohort_columns(rows)
    return spreadsheet_csv([columns, *(map(row.get, columns) for row in rows)])


def _cells(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A list of numbers has a column for each, counted from 0. Lists of rows are left out."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _cells(sys.intern(f"{path}.{key}".lstrip(".")), inner)  # rows share it
    elif path in _LISTS_OF_TEXTS:
        yield path, "; ".join(value) or None
    elif not isinstance(value, list):
        yield path, value
    elif not any(isinstance(each, Mapping) for each in value):
        yield from _cells(path, dict(enumerate(value)))
