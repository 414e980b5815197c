"""The sets of figures that `holter evaluate` prints, by name."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from analysis.errors import InputError
from analysis.formats.options import ReadOptions
from analysis.pipeline.batch import Batch
from analysis.pipeline.pool import ChunkPool
from analysis.research.datasets.patients import DS2, PACED_TEST, Role, records
from analysis.research.evaluate.af import af_tables
from analysis.research.evaluate.alarms import alarm_tables
from analysis.research.evaluate.beat_tables import by_record, calibration, confusion_matrix
from analysis.research.evaluate.confidence import confidence_tables
from analysis.research.evaluate.episodes import episode_tables
from analysis.research.evaluate.healthy_day import healthy_day_table
from analysis.research.evaluate.intervals import interval_tables
from analysis.research.evaluate.made_faults import made_fault_tables
from analysis.research.evaluate.noisy_strips import noisy_strip_tables
from analysis.research.evaluate.other_signals import other_signal_tables
from analysis.research.evaluate.p_waves import p_wave_tables
from analysis.research.evaluate.review_effort import review_effort
from analysis.research.evaluate.scoring import Scored, score_records
from analysis.research.evaluate.spliced import splice_tables
from analysis.research.evaluate.stability import stability_tables
from analysis.research.evaluate.strips import strip_tables
from analysis.research.evaluate.table import Table
from analysis.research.evaluate.vf import vf_tables
from analysis.research.evaluate.volunteers import volunteer_tables


@dataclass
class Bench:
    """The databases, and the results that several suites share."""

    data_dir: Path
    pool: ChunkPool

    @cached_property
    def ds2(self) -> list[Scored]:
        return self.score(self.mitdb(DS2))

    @cached_property
    def svdb(self) -> list[Scored]:
        return self.score(self.of_role("svdb", Role.VALIDATE))

    def mitdb(self, names: Sequence[str]) -> list[Path]:
        return [self.data_dir / "mitdb" / name for name in names]

    def of_role(self, database: str, role: Role) -> list[Path]:
        if not (found := records(self.data_dir, database, role)):
            raise InputError(
                f"{self.data_dir / database} holds no records to {role} on. "
                "`holter train --fetch` gets the databases."
            )
        return found

    def score(self, paths: Sequence[Path], lead: str | None = None) -> list[Scored]:
        return score_records(Batch(self.pool, ReadOptions(leads=(lead,) if lead else None)), paths)


def beat_tables(title: str, scored: Sequence[Scored]) -> Iterator[Table]:
    yield by_record(title, scored)
    yield confusion_matrix(f"{title}: confusion matrix", scored)
    yield calibration(f"{title}: how often a label is right, by its confidence", scored)


def _one_lead(bench: Bench) -> Iterator[Table]:
    yield by_record("DS2, first lead only", bench.score(bench.mitdb(DS2), "1"))
    validation = bench.of_role("svdb", Role.VALIDATE)
    yield by_record("svdb validation patients, first lead only", bench.score(validation, "1"))


SUITES: dict[str, Callable[[Bench], Iterable[Table]]] = {
    "ds2": lambda bench: beat_tables("DS2", bench.ds2),
    "svdb": lambda bench: beat_tables("svdb validation patients", bench.svdb),
    "paced": lambda bench: beat_tables("Paced test patients", bench.score(bench.mitdb(PACED_TEST))),
    "noise": lambda bench: [
        by_record("Noise test", bench.score(bench.of_role("nstdb", Role.TEST)))
    ],
    "one-lead": _one_lead,
    "healthy-day": lambda bench: [healthy_day_table(bench.data_dir, bench.pool)],
    "episodes": lambda bench: episode_tables(bench.ds2),
    "af": lambda bench: af_tables(bench.data_dir, bench.pool),
    "strips": lambda bench: strip_tables(bench.data_dir, bench.pool),
    "splices": lambda bench: splice_tables(bench.data_dir, bench.pool),
    "p-waves": lambda bench: p_wave_tables(bench.data_dir, bench.ds2),
    "vf": lambda bench: vf_tables(bench.data_dir, bench.pool),
    "volunteers": lambda bench: volunteer_tables(bench.data_dir, bench.pool),
    "stability": lambda bench: stability_tables(bench.data_dir, bench.pool),
    "confidence": lambda bench: confidence_tables(bench.data_dir, bench.pool),
    "alarms": lambda bench: alarm_tables(bench.data_dir, bench.pool),
    "faults": lambda bench: made_fault_tables(bench.data_dir, bench.pool),
    "other-signals": lambda bench: other_signal_tables(bench.data_dir, bench.pool),
    "noisy-strips": lambda bench: noisy_strip_tables(bench.data_dir, bench.pool),
    "intervals": lambda bench: interval_tables(bench.data_dir, bench.pool),
    "review": lambda bench: [
        review_effort("Review effort, simulated on svdb validation patients", bench.svdb),
        review_effort("Review effort, simulated on DS2", bench.ds2),
    ],
}
