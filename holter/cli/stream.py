"""`holter stream`: send a recording, or a device's samples, to a server as a live patient."""

import argparse
import math
import os
import signal
import stat
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from holter import environment
from holter.live.limits import LONGEST_FILE_TEXT, LONGEST_LEAD_NAME, MOST_LEADS
from holter.live.sender.client import Client
from holter.live.sender.sending import Sender, deliver_leftovers, new_sender
from holter.live.sender.silences import with_gaps
from holter.live.sender.sources import Pieces, played, samples_of_lines, timed_reads
from holter.live.sender.spool import default_folder

_OWN_SERVER = "http://127.0.0.1:8000"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        nargs="?",
        help="a recording, or - for lines of samples on standard input; with neither, only what "
        "a killed sender left is sent",
    )
    add("--url", help=f"the server (default: HOLTER_URL, or else {_OWN_SERVER})")
    add("--token", help="an API token (default: HOLTER_TOKEN, which other users cannot see)")
    add("--patient-id", metavar="ID", help="default: the ID in the file, or else the file's name")
    add("--site", type=int, metavar="NUMBER", help="needed if the token's user has several")
    add("--fs", type=_positive, metavar="HZ", help="the sampling rate")
    add("--leads", metavar="NAMES", help="with commas: those to take, or those on each line")
    add("--speed", type=_positive, default=1.0, help="times the recording's own (default: 1)")
    add("--uncalibrated", action="store_true", help="the samples are not millivolts")
    add("--spool", type=Path, metavar="FOLDER", help="for unsent samples (default: %(default)s)")
    parser.set_defaults(spool=default_folder())


def run(arguments: argparse.Namespace) -> int:
    if not (token := arguments.token or environment.variable("TOKEN")):
        raise InputError(
            "Set HOLTER_TOKEN to an API token: `holter adduser NAME --token` makes one."
        )
    url = arguments.url or environment.variable("URL", _OWN_SERVER)

    def send_leftovers() -> bool:
        with closing(Client(url, token)) as own:
            return deliver_leftovers(own, arguments.spool, _report)

    if arguments.file is None:
        return 0 if send_leftovers() else 1
    leads = tuple(filter(None, map(str.strip, (arguments.leads or "").split(","))))
    with closing(Client(url, token)) as client, tempfile.TemporaryDirectory() as scratch:
        is_device = arguments.file == "-" and not stat.S_ISREG(os.fstat(0).st_mode)
        if arguments.file == "-":
            opening, pieces = _standard_input(arguments, leads or ("ECG",), is_device)
        else:
            opening, pieces = _recording(arguments, leads, Path(scratch))
        opening["site"] = arguments.site
        with new_sender(client, opening, arguments.spool, _report) as sender:
            stream = sender.target.stream
            print(f"Stream {stream} is open: {client.url}/ward/#{stream}", flush=True)
            # Beside the live samples, which must not wait for them.
            (leftovers := threading.Thread(target=send_leftovers, daemon=True)).start()
            signals = _end_on_signals(sender)
            sender.send(pieces)
            # A device's output ends in the same way whether it was stopped or has crashed.
            is_whole_file = not (is_device or sender.failure or signals)
            study = sender.close(interrupted=not (is_whole_file or signal.SIGINT in signals))
    print(f"It is now study {study}: {client.url}/studies/{study}/" if study else "It was empty.")
    leftovers.join()
    if sender.failure:
        raise sender.failure
    return 0


def _standard_input(
    arguments: argparse.Namespace, leads: tuple[str, ...], is_device: bool
) -> tuple[dict[str, Any], Pieces]:
    if not (arguments.fs and arguments.patient_id):
        raise InputError("Samples on standard input need --fs HZ and --patient-id ID.")
    opening = {
        "patient_id": arguments.patient_id,
        "rate_hz": arguments.fs,
        "leads": leads,
        "calibrated": not arguments.uncalibrated,
    }
    arrivals = samples_of_lines(timed_reads(0, is_device), len(leads), _report)
    return opening, with_gaps(arrivals, arguments.fs, _report)


def _recording(
    arguments: argparse.Namespace, leads: tuple[str, ...], scratch: Path
) -> tuple[dict[str, Any], Pieces]:
    options = ReadOptions(arguments.fs, leads or None)
    recording, *others = open_recordings(Path(arguments.file), scratch, options)
    if others:
        raise InputError(f"{arguments.file} holds {len(others) + 1} recordings. Name one of them.")
    header = recording.header
    if len(header.leads) > MOST_LEADS:
        raise InputError(f"A stream has {MOST_LEADS} leads at most. Choose some with --leads.")
    for warning in header.warnings:
        _report(warning)
    patient = header.patient
    opening = {
        "patient_id": arguments.patient_id or None,
        "file": {
            "name": _sendable(recording.name),
            "patient_id": _sendable(patient.identifier),
            "patient_name": _sendable(patient.name),
            "birth_date": patient.birth_date and patient.birth_date.isoformat(),
            "sex": patient.sex,
        },
        "rate_hz": header.rate_hz,
        "leads": [lead.name[:LONGEST_LEAD_NAME] for lead in header.leads],
        "calibrated": all(lead.calibrated for lead in header.leads) and not arguments.uncalibrated,
    }
    return opening, played(recording, arguments.speed)


def _sendable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "")[:LONGEST_FILE_TEXT]


def _end_on_signals(sender: Sender) -> list[int]:
    """The first Ctrl-C sends what is left and closes the stream. A second gives up at once.

    The list that is returned gets the number of the signal.
    """
    received = []

    def end(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        received.append(number)
        sender.end()

    signal.signal(signal.SIGINT, end)
    signal.signal(signal.SIGTERM, end)
    return received


def _report(text: str) -> None:
    print(f"holter: {text}", file=sys.stderr, flush=True)


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError("give a number above 0")
    return value
