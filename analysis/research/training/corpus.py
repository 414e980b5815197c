"""Everything that training draws from, for the patients of one role."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from analysis.common.arrays import Floats
from analysis.model.runtime import Network
from analysis.research.datasets.databases import Database
from analysis.research.datasets.hearts import Hearts, with_p_waves
from analysis.research.datasets.model_labels import model_labelled
from analysis.research.datasets.patients import NOISE_SOURCES, Role
from analysis.research.datasets.readers import Record, read_noise

_MOVING = "volunteers/wrist"


@dataclass(frozen=True)
class Corpus:
    records: dict[str, list[Record]]  # by the database's folder
    hearts: Hearts
    noise: list[Floats]  # nstdb's


def read_corpus(data_dir: Path, databases: Sequence[Database], role: Role) -> Corpus:
    """With the labels that the databases give, and the P waves that follow from them."""
    hearts, records = Hearts(), {}
    for database in databases:
        if database.read:
            read = database.read(data_dir, database.folder, role)
            records[database.folder] = [
                each
                if each.statement
                else replace(each, example=with_p_waves(each.example, hearts, False))
                for each in tqdm(read, f"{database.folder}, to {role}", disable=None)
            ]
    return Corpus(records, hearts, [read_noise(data_dir / "nstdb" / n) for n in NOISE_SOURCES])


def with_model_labels(corpus: Corpus, encoder: Network) -> Corpus:
    hearts = Hearts()

    def labelled(record: Record, folder: str) -> Record:
        if not record.statement:
            return record
        example, artefacts = model_labelled(record.example, record.statement, encoder)
        hearts.artefacts += [artefacts] * bool(artefacts)
        return Record(with_p_waves(example, hearts, folder == _MOVING), None, record.weight)

    records = {
        folder: [labelled(each, folder) for each in tqdm(every, folder, disable=None)]
        for folder, every in corpus.records.items()
    }
    return Corpus(records, corpus.hearts + hearts, corpus.noise)
