"""holter analyze: from recordings to annotations, findings and reports, with no server."""

import argparse
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from analysis.errors import InputError
from analysis.model.loading import Model
from analysis.pipeline.pool import chunk_pool
from analysis.report.context import Letterhead, Paper
from holter.cli.engine_options import add_engine_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a recording, archive or folder")
    add("--out", type=Path, metavar="DIR", help="folder for each recording's results")
    add("--summary", type=Path, metavar="FILE", help="a CSV table with a row for each recording")
    add("--overwrite", action="store_true", help="replace results of another recording in DIR")
    add("--fs", type=float, metavar="HZ", help="sampling rate, where the file gives none")
    add("--leads", metavar="NAMES", help="channels to analyse, by name or number, with commas")
    add("--beats", metavar="ANNOTATOR", help="take beats from this WFDB annotation file")
    add("--thresholds", type=Path, metavar="FILE", help="clinical thresholds, in TOML")
    add("--timezone", type=_zone, metavar="ZONE", help="of the recorder's clock: Europe/Berlin")
    add("--method", type=Path, metavar="DIR", help="a published method that `compare` trained")
    add("--p-waves", action="store_true", help="also write NAME.pwave, with each P wave's peak")
    add_engine_options(parser)
    add = parser.add_argument_group("patient").add_argument
    add("--diary", type=_existing, metavar="FILE", help="lines such as: 09:35 Palpitations")
    add("--born", type=_day, metavar="YYYY-MM-DD", help="the date of birth, for a child's limits")
    add("--pacemaker", choices=("yes", "no"), help="whether the patient has one, if it is known")
    add = parser.add_argument_group("report").add_argument
    add("--no-report", action="store_true", help="write no PDF")
    add("--paper", type=Paper, choices=list(Paper), default=Paper.A4, help="default: a4")
    add("--clinic", default="", metavar="NAME", help="printed at the top")
    add("--logo", type=_existing, metavar="FILE", help="PNG or JPEG")
    add("--font", type=_existing, action="append", metavar="FILE", help="a further TrueType font")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.out or arguments.summary):
        raise InputError("Say where the results go: --out DIR, --summary FILE.csv, or both.")
    letterhead = None if arguments.no_report else _letterhead(arguments)
    model = Model(arguments.backend)
    if arguments.method:
        from analysis.published import published_model

        model = published_model(arguments.method)
    name = model.name  # a wrong folder for the method is refused once, and before any work
    with chunk_pool(arguments.jobs, model) as pool:
        # Imported only now, so that the workers load the networks meanwhile.
        from holter.cli.analyze_files import analyse_files

        return analyse_files(arguments, pool, name, letterhead)


def _letterhead(arguments: argparse.Namespace) -> Letterhead:
    """Checked now, so that a wrong logo or font does not cost an analysis."""
    logo, fonts = b"", tuple(arguments.font or ())
    if arguments.logo or fonts:
        from analysis.report.fonts import Fonts
        from analysis.report.letterhead import prepared_logo

        Fonts(fonts)
        logo = prepared_logo(arguments.logo.read_bytes()) if arguments.logo else b""
    return Letterhead(clinic_name=arguments.clinic, logo=logo, paper=arguments.paper, fonts=fonts)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no date, such as 1950-01-31") from None


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is no IANA time zone") from None


def _existing(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {name!r}")
    return Path(name)
