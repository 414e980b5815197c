"""Chooses the subcommand, and turns refused input into exit status 2."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from analysis.errors import InputError

REFUSED = 2
INTERRUPTED = 130

# Name: (module, summary). A module has add_arguments(parser) and run(arguments) -> exit status,
# and is imported only when chosen, so that no command pays for another's libraries.
COMMANDS = {
    "analyze": ("analyze", "analyse recordings into annotations, findings and a PDF report"),
    "info": ("info", "show what is understood of a file, without analysing it"),
    "serve": ("serve", "run the web server, the broker and the workers on this machine"),
    "web": ("web", "run only the web server"),
    "worker": ("worker", "run only a worker"),
    "hl7": ("hl7", "run only the listener for HL7 orders"),
    "adduser": ("adduser", "create an account"),
    "import": ("import_folder", "queue a folder of recordings"),
    "stream": ("stream", "send a recording or a device's samples to a server, live"),
    "backup": ("backup", "copy the database and the stored files"),
    "restore": ("restore", "restore a backup into an empty data folder"),
    "check": ("check", "verify every stored file"),
    "repack": ("repack", "pack the signals that earlier releases stored"),
    "move-to-bucket": ("move_to_bucket", "move the stored files from the data folder to a bucket"),
    "export-training": ("export_training", "export signed studies, de-identified, for training"),
    "evaluate": ("evaluate", "score the analysis against annotated databases"),
    "train": ("train", "train the shipped models again"),
    "compare": ("compare", "train and score five published methods beside ours"),
}


def main(argv: Sequence[str] | None = None) -> int:
    # The work is spread over processes. Threads on top would only contend, and change the sums.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="holter", description="Holter ECG analysis. Not a certified medical device."
    )
    parser.add_argument("--version", action="version", version=f"holter {version('holter')}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            command = import_module(f"holter.cli.{module_name}")
            command.add_arguments(subparser)
    arguments = parser.parse_args(words)
    try:
        return int(command.run(arguments))
    except InputError as error:
        print(f"holter: {error}", file=sys.stderr)
        return REFUSED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"holter: {place}{error.strerror or error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        return INTERRUPTED
