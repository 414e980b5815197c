"""The table of public databases: where each comes from, how it is read, and how much it is used."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import InputError
from analysis.research.datasets import readers
from analysis.research.datasets.patients import Role
from analysis.research.datasets.readers import Record

Reader = Callable[[Path, str, Role], Iterator[Record]]
_SIGNAL = ("hea", "dat")
_ANNOTATED = (*_SIGNAL, "atr")


@dataclass(frozen=True)
class Database:
    folder: str  # in the folder of data
    release: str  # on PhysioNet
    suffixes: tuple[str, ...]  # of each record in its list; none if it comes in another form
    read: Reader | None = None
    encoder_share: float = 0.0  # of the examples, in per cent. The simulator makes the rest
    labeller_share: float = 0.0
    is_trained_on: bool = True


DATABASES = (
    Database("mitdb", "mitdb/1.0.0", _ANNOTATED, readers.holter_records, 6, 7),
    Database("svdb", "svdb/1.0.0", _ANNOTATED, readers.holter_records, 5, 7.5),
    Database("qtdb", "qtdb/1.0.0", (*_ANNOTATED, "q1c"), readers.holter_records, 2, 1.5),
    Database("ludb", "ludb/1.0.1", (*_SIGNAL, "i", "ii", "v1", "v5"), readers.ludb_records, 2, 0.5),
    Database("cudb", "cudb/1.0.0", _ANNOTATED, readers.cudb_records, 2),
    Database("vfdb", "vfdb/1.0.0", _ANNOTATED, readers.vfdb_records, 2, 1),
    Database("ptbxl", "ptb-xl/1.0.3", (), readers.ptbxl_records, 29, 28),
    Database("cinc2017", "challenge-2017/1.0.0", (), readers.hand_held_records, 8, 10),
    Database("cinc2015", "challenge-2015/1.0.0", (), readers.alarm_records, 4.5, 4),
    Database("cinc2011", "challenge-2011/1.0.0/set-a", _SIGNAL, readers.fault_records, 1.5),
    Database("aftdb", "aftdb/1.0.0", _SIGNAL, readers.af_records, 0.7, 1),
    Database("volunteers/wrist", "wrist/1.0.0", _SIGNAL, readers.wrist_records, 1.6, 2),
    Database("volunteers/ecgiddb", "ecgiddb/1.0.0", _SIGNAL, readers.resting_volunteers, 1, 1),
    Database("ltafdb", "ltafdb/1.0.0", ("hea", "atr"), readers.beat_time_records),
    Database("pwaves", "pwave/1.0.0", ("hea", "pwave")),  # marks for records of mitdb
    Database("nstdb", "nstdb/1.0.0", _ANNOTATED),  # its noise; the records are a test
    Database("afdb", "afdb/1.0.0", ("hea", "atr", "qrs"), is_trained_on=False),
)


def own_database(folder: Path, share: float) -> Database:
    return Database(str(folder.resolve()), "", (), readers.own_records, share, share)


def require_databases(data_dir: Path) -> None:
    """Without one of them, training would give other weights and not say so."""
    folders = [each.folder for each in DATABASES if each.is_trained_on]
    if missing := [each for each in folders if not any((data_dir / each).glob("*"))]:
        raise InputError(
            f"{data_dir} lacks the databases {', '.join(missing)}. Name the folder that holds "
            "them, or add --fetch to download them."
        )


def unused_folders(data_dir: Path) -> list[str]:
    used = tuple(each.folder.partition("/")[0] for each in DATABASES)
    return sorted(p.name for p in data_dir.iterdir() if p.is_dir() and not p.name.startswith(used))
