"""`holter import`: queue the recordings in a folder, once or as they arrive."""

from __future__ import annotations

import argparse
import logging
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from django.db import Error as DatabaseError
from django.db import connection

from analysis.errors import InputError
from holter import environment
from holter.cli.main import REFUSED
from holter.operations.startup import start_service
from holter.operations.supervisor import StopRequest

if TYPE_CHECKING:
    from holter.accounts.models import Site
    from holter.intake.folder_import import Importer

_LOOK_EVERY_S = 1.0

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="it is read, and never changed")
    parser.add_argument("--site", help="the site of the studies; needed once there are several")
    parser.add_argument("--watch", action="store_true", help="keep watching for new recordings")
    parser.add_argument(
        "--settle",
        type=float,
        default=10,
        metavar="SECONDS",
        help="with --watch, how long a file must stay unchanged (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.resolve()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder that holds the recordings.")
    if folder.is_relative_to(environment.data_folder()):
        raise InputError(f"{folder} lies in the data folder. Import from a folder outside it.")
    start_service()
    from holter.intake.folder_import import Importer

    site = _site(arguments.site)
    if arguments.watch:
        return _watch(Importer(folder, site, arguments.settle))
    try:
        return _import_once(Importer(folder, site))
    except OSError as error:
        raise InputError(f"The import stopped: {error.strerror}. Run it again to go on.") from None


def _import_once(importer: Importer) -> int:
    queued = refused = 0
    for outcome in importer.look():
        queued, refused = queued + outcome.is_new, refused + bool(outcome.refusal)
        label = outcome.label.encode(errors="replace").decode()
        if outcome.refusal:
            print(f"holter: {label}: {outcome.refusal}", file=sys.stderr)
        else:
            done = f"{'queued as' if outcome.is_new else 'already'} study {outcome.study_id}"
            said = [done if outcome.study_id else "", outcome.notice]
            print(f"{label}: {'; '.join(filter(None, said))}")
    print(f"Queued {queued} new recording(s).")
    return REFUSED if refused else 0


def _watch(importer: Importer) -> int:
    """What this prints ends up in a log, so it names no file: a name may be a patient's."""
    stop_request, last_cause = StopRequest(), ""
    log.info("Watching for recordings.")
    while not stop_request:
        try:
            for outcome in importer.look():
                if outcome.refusal:
                    log.warning("A file waits. `holter import` without --watch says why.")
                elif outcome.is_new:
                    log.info("Queued study %s.", outcome.study_id)
                if stop_request:
                    break
            last_cause = ""
        except (OSError, DatabaseError) as error:
            cause = getattr(error, "strerror", None) or "the database is away"
            if cause != last_cause:
                log.warning("The import waits: %s.", last_cause := cause)
            connection.close()
        time.sleep(_LOOK_EVERY_S)
    return 0


def _site(name: str | None) -> Site:
    from holter.accounts.models import Site

    sites = list(Site.objects.all()) or [Site.oldest()]
    chosen = [site for site in sites if name is None or site.name.casefold() == name.casefold()]
    if len(chosen) != 1:
        raise InputError(f"Name one of these with --site: {', '.join(map(str, sites))}.")
    return chosen[0]
