"""The rows of a cohort as they are made, saved so that a stopped run goes on where it was."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from analysis.export.cohort import Row, cohort_csv, findings_row, refused_row
from holter.library.inputs import Input, Names
from holter.library.request import Request

FORMAT_VERSION = 1


class CohortTable:
    """Each row is appended to PATH.progress, under a digest of all that it depends on."""

    def __init__(self, path: Path | None, names: Names, request: Request, model: str) -> None:
        self._path, self._names = path, names
        self._settings = (version("holter"), model, request)
        self._rows: dict[Path, Row] = {}
        self._keys: dict[Path, str] = {}
        self._saved: dict[str, Row] = {}
        if path:
            _check_is_a_table(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            self._saved = dict(_saved_rows(_progress_path(path)))
            _write_progress(path, self._saved.items())  # without a line that a crash cut off

    @property
    def done(self) -> int:
        return len(self._rows)

    @property
    def total(self) -> int:
        return len(self._names)

    @property
    def rows(self) -> list[Row]:
        return [self._rows[place] for place in self._names if place in self._rows]

    def remaining(
        self, inputs: Iterable[Input], can_reuse: Callable[[Input, Row], bool]
    ) -> Iterator[Input]:
        """Takes the saved row of each input that has one, if `can_reuse` agrees."""
        for each in inputs:
            row = self._saved.get(key := self._key(each))
            if row and not isinstance(each.member, InputError) and can_reuse(each, row):
                self._rows[each.place], self._keys[each.place] = row, key
            else:
                yield each

    def add(self, each: Input, findings: Mapping[str, Any]) -> None:
        row, key = findings_row(each.name, findings), self._key(each)
        self._rows[each.place], self._keys[each.place] = row, key
        if self._path:
            with _progress_path(self._path).open("ab") as file:
                file.write(_line(key, row))

    def refuse(self, each: Input, reason: InputError) -> None:
        """It is not saved, so the next run tries it again."""
        self._rows[each.place] = refused_row(each.name, str(reason))

    def save(self) -> None:
        if self._path:
            with atomic_write(self._path) as file:
                file.write(cohort_csv(self.rows))
            _write_progress(self._path, ((key, self._rows[at]) for at, key in self._keys.items()))

    def _key(self, each: Input) -> str:
        warnings = () if isinstance(each.member, InputError) else each.member.warnings
        facts = (self._settings, each.name, each.source, each.diary, warnings)
        return hashlib.sha256(ascii(facts).encode()).hexdigest()


def _check_is_a_table(path: Path) -> None:
    with suppress(FileNotFoundError), path.open("rb") as file:
        head = file.read(100)
        if head and not head.startswith(cohort_csv([]).rstrip()):
            raise InputError(f"{path} exists, and is no table of a cohort. Name another file.")


def _progress_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.progress")


def _line(key: str, row: Row) -> bytes:
    return json.dumps([FORMAT_VERSION, key, row]).encode() + b"\n"


def _write_progress(table: Path, rows: Iterable[tuple[str, Row]]) -> None:
    with atomic_write(_progress_path(table)) as file:
        file.writelines(_line(*each) for each in rows)


def _saved_rows(path: Path) -> Iterator[tuple[str, Row]]:
    """A line that cannot be read only costs its recording's analysis."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            with suppress(ValueError, TypeError):
                format_version, key, row = json.loads(line)
                if format_version == FORMAT_VERSION:
                    yield key, row
