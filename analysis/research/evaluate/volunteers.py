"""People with no known arrhythmia, most of them moving. Nearly all that is diagnosed is false."""

from collections.abc import Iterator
from pathlib import Path

import wfdb

from analysis.findings import Findings, derive_findings
from analysis.kinds.criteria import Colour
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.reading.beats import BeatClass
from analysis.research.datasets.patients import VOLUNTEERS, Role, records
from analysis.research.evaluate.diagnoses import diagnoses
from analysis.research.evaluate.scoring import analysed_records
from analysis.research.evaluate.table import Cell, Table, percent
from analysis.thresholds import Thresholds

ALL = "all"
_SHORTEST_S = 30
_COLUMNS = ["recordings", "diagnosed", "red", "green %", "analysable %", "V in 1,000", "diagnoses"]


def volunteer_tables(data_dir: Path, pool: ChunkPool) -> Iterator[Table]:
    by_source: dict[str, list[Findings]] = {}
    for source in sorted(each.name for each in (data_dir / VOLUNTEERS).glob("*/")):
        paths = records(data_dir, f"{VOLUNTEERS}/{source}", Role.VALIDATE)
        if long := [each for each in paths if _duration_s(each) >= _SHORTEST_S]:
            done = analysed_records(Batch(pool), long)
            by_source[source] = [
                derive_findings(a.reading, a.header, Thresholds()) for _, a in done
            ]
    if by_source:
        by_source[ALL] = [each for found in by_source.values() for each in found]
        rows = [_row(name, found) for name, found in by_source.items()]
        yield Table("Volunteers that no network was trained on", ["source", *_COLUMNS], rows)


def _duration_s(record: Path) -> float:
    header = wfdb.rdheader(str(record))
    return float(header.sig_len / header.fs)


def _row(name: str, found: list[Findings]) -> list[Cell]:
    kinds = [{episode.kind.value for episode in diagnoses(each)} for each in found]
    colours = [each.triage.colour for each in found]
    beats = sum(len(each.beats) for each in found)
    return [
        *(name, len(found), sum(map(bool, kinds)), colours.count(Colour.RED)),
        percent(colours.count(Colour.GREEN), len(found)),
        percent(sum(each.analysable_s for each in found), sum(each.duration_s for each in found)),
        1000 * sum(each.counts[BeatClass.V] for each in found) / max(beats, 1),
        " ".join(sorted(set().union(*kinds))),
    ]
