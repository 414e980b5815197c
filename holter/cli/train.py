"""holter train: makes the weights from the public databases, and from a user's own records."""

import argparse
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from analysis.errors import InputError
from analysis.model.loading import Model
from analysis.model.weights import SHIPPED
from analysis.research.datasets.databases import (
    DATABASES,
    own_database,
    require_databases,
    unused_folders,
)
from analysis.research.datasets.fetch import fetch_databases
from analysis.research.datasets.patients import Role, own_patients
from analysis.research.evaluate.before_and_after import FELL, before_and_after
from analysis.research.training.schedules import FROM_NOTHING, FROM_SHIPPED, NETWORKS
from holter.cli.engine_options import positive_int

_BEAT_NETWORKS = ("encoder", "labeller")
_OWN_PERCENT = 20  # of the examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="folder of databases: mitdb, svdb and so on")
    add("--out", type=Path, metavar="DIR", help="folder for the weights and checkpoints")
    add("--fetch", action="store_true", help="download the databases first; alone, do only that")
    add("--seed", type=int, default=0, metavar="N", help="default: 0, as for the shipped weights")
    add("--only", choices=NETWORKS, action="append", help="train this network; may be repeated")
    add("--rounds", type=positive_int, metavar="N", help="shorten or lengthen the training")
    add(
        "--also",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="learn from these WFDB records with .atr files too; may be repeated",
    )
    add("--from-shipped", action="store_true", help="go on from the shipped encoder and labeller")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.out or arguments.fetch):
        raise InputError("Name a folder for the weights with --out.")
    if arguments.out and not (find_spec("torch") and find_spec("onnx")):
        raise InputError('Training needs PyTorch. Install it with: pip install ".[train]"')
    if arguments.fetch:
        fetch_databases(arguments.data)
    if not arguments.out:
        return 0
    require_databases(arguments.data)
    for folder in arguments.also:
        own_patients(folder, Role.TRAIN)  # refuses it before the hours of work
    if unused := unused_folders(arguments.data):
        print(f"Not trained on: {', '.join(unused)}. Name a folder with --also to learn from it.")
    _train(arguments)
    if arguments.also:
        _compare(arguments.data, arguments.also, arguments.out)
    print(f"Done. To use these weights: export HOLTER_WEIGHTS_DIR={arguments.out}")
    return 0


def _train(arguments: argparse.Namespace) -> None:
    import torch

    from analysis.research.training.recipe import Recipe

    torch.set_num_threads(1)  # sums, and so the weights, would vary with the number of threads
    schedules = dict(FROM_SHIPPED if arguments.from_shipped else FROM_NOTHING)
    if rounds := arguments.rounds:
        for stage, schedule in schedules.items():
            schedules[stage] = replace(schedule, rounds=rounds)
    networks = set(arguments.only or (_BEAT_NETWORKS if arguments.from_shipped else NETWORKS))
    if "encoder" in networks:
        networks.add("labeller")  # it reads the encoder's features
    own = (own_database(each, _OWN_PERCENT / len(arguments.also)) for each in arguments.also)
    databases, seed = (*DATABASES, *own), arguments.seed
    Recipe(arguments.data, arguments.out, databases, schedules, seed, arguments.from_shipped).run(
        networks
    )


def _compare(data_dir: Path, own: list[Path], out_dir: Path) -> None:
    table = before_and_after(data_dir, own, Model(folder=SHIPPED), Model(folder=out_dir))
    fallen = [str(row[0]) for row in table.rows if row[-1] == FELL]
    print(table, end="\n\n")
    print(f"These figures got worse: {'; '.join(fallen)}." if fallen else "No figure got worse.")
