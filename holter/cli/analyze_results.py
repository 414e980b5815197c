"""The folder of `holter analyze`: each recording's findings, annotations and report."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis.common.array_files import atomic_write
from analysis.errors import InputError
from analysis.export.cohort import Row, findings_row
from analysis.export.wfdb_annotations import annotation_bytes, p_wave_bytes
from analysis.findings import Findings
from analysis.report.context import Letterhead, ReportContext
from analysis.signal.store import SignalStore
from holter.library.inputs import Input


@dataclass
class ResultFolder:
    path: Path
    letterhead: Letterhead | None  # None writes no report
    with_p_waves: bool
    may_overwrite: bool
    _written: dict[str, str] = field(default_factory=dict)  # labels, by case-folded name

    def checked(self, each: Input) -> Input:
        """Refused before its analysis, if its results could not be written."""
        error = self._clash(each) if each.files else None
        return replace(each, member=error) if error else each

    def holds(self, each: Input, row: Row) -> bool:
        """Whether the results that gave this row are all here."""
        is_whole = all(path.exists() for path in self._paths(each).values())
        return is_whole and findings_row(each.name, self._stored(each)) == row

    def write(
        self, each: Input, findings: Findings, plain: Mapping[str, Any], store: SignalStore | None
    ) -> None:
        if error := self._clash(each):
            raise error
        # The JSON goes first: it says whose the other files are.
        contents = {
            "json": json.dumps(plain, indent=1, allow_nan=False).encode() + b"\n",
            "hol": annotation_bytes(findings),
        }
        if self.with_p_waves:
            contents["pwave"] = p_wave_bytes(findings)
        if self.letterhead:
            from analysis.report.document import render_report

            context = ReportContext(reference=each.name, letterhead=self.letterhead)
            contents["pdf"] = render_report(findings, store, context)
        if not self._is_of(each):  # so that no other patient's report stays beside these findings
            for suffix in ("pdf", "pwave") if self._stored(each) else ():
                (self.path / f"{each.name}.{suffix}").unlink(missing_ok=True)
        for suffix, path in self._paths(each).items():
            with atomic_write(path) as file:
                file.write(contents[suffix])
        self._written[each.name.casefold()] = each.label

    def _paths(self, each: Input) -> dict[str, Path]:
        suffixes = ["json", "hol", *["pwave"] * self.with_p_waves, *["pdf"] * bool(self.letterhead)]
        return {suffix: self.path / f"{each.name}.{suffix}" for suffix in suffixes}

    def _stored(self, each: Input) -> dict[str, Any]:
        """Empty unless there are findings under its name."""
        try:
            stored = json.loads(self._paths(each)["json"].read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        return stored if isinstance(stored, dict) and "triage" in stored else {}

    def _is_of(self, each: Input) -> bool:
        """Whether the stored findings are of this recording, from whichever annotations."""
        source = self._stored(each).get("source") or {}
        hashes = {file.get("sha256") for file in (source, *source.get("other_files", ()))}
        own = each.files if len(each.files) > 1 else each.source  # a header alone tells too little
        return all(file.sha256 in hashes for file in own)

    def _clash(self, each: Input) -> InputError | None:
        if earlier := self._written.get(each.name.casefold()):
            return InputError(
                f"Its results would overwrite those of {earlier}. Use another --out, or add "
                "--summary, which names the recordings apart."
            )
        existing = [path for path in self._paths(each).values() if path.exists()]
        if any(path.resolve() == each.place.resolve() for path in existing):
            return InputError("Its results would overwrite the file itself. Use another --out.")
        if existing and not (self.may_overwrite or self._is_of(each)):
            return InputError(
                f"Its results would overwrite {existing[0]}, which is not known to be of this "
                "recording. Use another --out, or add --overwrite."
            )
        return None
