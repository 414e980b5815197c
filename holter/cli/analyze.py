"""holter analyze: from recordings to annotations, findings and reports, with no server."""

import argparse
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from analysis.formats.options import ReadOptions
from analysis.methods import open_method
from analysis.pool import chunk_pool
from analysis.report.context import Letterhead, Paper
from analysis.thresholds import Thresholds, load_thresholds
from holter.cli.engine_options import add_engine_options
from holter.cli.main import imported


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a recording, archive or folder")
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--fs", type=float, metavar="HZ", help="sampling rate, where the file gives none")
    add("--leads", metavar="NAMES", help="channels to analyse, by name or number, with commas")
    add("--beats", metavar="ANNOTATOR", help="take beats from this WFDB annotation file")
    add("--thresholds", type=Path, metavar="FILE", help="clinical thresholds, in TOML")
    add("--timezone", type=_zone, metavar="ZONE", help="of the recorder's clock: Europe/Berlin")
    add("--method", type=Path, metavar="DIR", help="a published method that `compare` trained")
    add("--p-waves", action="store_true", help="also write NAME.pwave, with each P wave's peak")
    add_engine_options(parser)
    add = parser.add_argument_group("report").add_argument
    add("--no-report", action="store_true", help="write no PDF")
    add("--paper", type=Paper, choices=list(Paper), default=Paper.A4, help="default: a4")
    add("--clinic", default="", metavar="NAME", help="printed at the top")
    add("--logo", type=_existing, metavar="FILE", help="PNG or JPEG")
    add("--font", type=_existing, action="append", metavar="FILE", help="a further TrueType font")


def run(arguments: argparse.Namespace) -> int:
    thresholds = load_thresholds(arguments.thresholds) if arguments.thresholds else Thresholds()
    leads = tuple(filter(None, map(str.strip, (arguments.leads or "").split(","))))
    options = ReadOptions(arguments.fs, leads or None)
    letterhead = None if arguments.no_report else _letterhead(arguments)
    arguments.out.mkdir(parents=True, exist_ok=True)
    if arguments.method:
        open_method(arguments.method)  # refuse a wrong folder once, and before any work
    backend = arguments.method or arguments.backend
    with chunk_pool(arguments.jobs, backend) as pool:
        # Imported only now, so that the workers load the networks meanwhile.
        analyse_files = imported("holter.cli.analyze_files").analyse_files
        return int(analyse_files(arguments, pool, options, thresholds, letterhead))


def _letterhead(arguments: argparse.Namespace) -> Letterhead:
    """Checked now, so that a wrong logo or font does not cost an analysis."""
    logo, fonts = b"", tuple(arguments.font or ())
    if arguments.logo or fonts:
        from analysis.report.fonts import Fonts
        from analysis.report.letterhead import prepared_logo

        Fonts(fonts)
        logo = prepared_logo(arguments.logo.read_bytes()) if arguments.logo else b""
    return Letterhead(clinic_name=arguments.clinic, logo=logo, paper=arguments.paper, fonts=fonts)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is no IANA time zone") from None


def _existing(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {name!r}")
    return Path(name)
