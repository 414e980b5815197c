"""`holter.analyze` and `holter.analyze_many`, by the same steps as the command."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from analysis.errors import InputError
from analysis.export.cohort import cohort_columns
from analysis.export.summary import findings_json
from analysis.formats.diary import read_diary
from analysis.formats.opening import recording_from_array
from analysis.formats.options import NeedsAnswer, ReadOptions
from analysis.formats.recording import Recording
from analysis.formats.wording import listed
from analysis.model.weights import model_name
from analysis.pipeline.batch import Batch, ReadRecording, Refused
from analysis.pipeline.pool import ChunkPool, core_count
from analysis.thresholds import Thresholds, load_thresholds
from holter.library.cohort_table import CohortTable
from holter.library.inputs import Input, distinct_names, find_inputs, inputs_in
from holter.library.request import Request, outcomes
from holter.library.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike = str | os.PathLike[str]
_MOST_NAMED = 10


def analyze(
    source: PathLike | ArrayLike,
    *,
    rate_hz: float | None = None,
    leads: Sequence[str] | None = None,
    member: str | None = None,
    beats: str | None = None,
    thresholds: Mapping[str, float] | PathLike | None = None,
    start: datetime | None = None,
    timezone: str | None = None,
    diary: PathLike | None = None,
    birth_date: date | str | None = None,
    pacemaker: bool | None = None,
    jobs: int | None = None,
) -> Result:
    """Analyse a file, or an array of millivolts with its leads along either axis.

    Args:
        rate_hz: The sampling rate. An array needs it, and so does a file that gives none.
        leads: Of a file, the channels to analyse. Of an array, a name for each lead.
        member: Which recording to take from a file or folder that holds several.
        beats: The suffix of a WFDB annotation file to take the beats from, such as "atr".
        thresholds: The clinical thresholds to change, or a TOML file of them.
        start: The time of the first sample, in place of the file's.
        timezone: The zone of the recorder's clock, such as "Europe/Berlin".
        diary: A file of lines such as "09:35 Palpitations", in place of one beside the recording.
        birth_date: The patient's, in place of the file's. A child has limits of their own.
        pacemaker: Whether the patient has one, if that is known.
        jobs: Threads to use; one for each core by default. The result does not depend on it.

    Raises:
        InputError: The input cannot be used. The message names the cause and the remedy.
    """
    lines = tuple(read_diary(Path(diary).expanduser())) if diary else None
    options, limits, zone = _options(rate_hz, leads), _thresholds(thresholds), _zone(timezone)
    request = Request(options, beats, limits, zone, start, lines, _day(birth_date), pacemaker)
    folder = Path(mkdtemp(prefix="holter-"))
    try:
        with _batch(request, jobs, folder) as batch, TemporaryDirectory(dir=folder) as unpacked:
            each = None
            if isinstance(source, str | os.PathLike):
                inputs = inputs_in(Path(source).expanduser(), Path(unpacked))
                ((each, outcome),) = outcomes([request.prepared(_chosen(inputs, member))], batch)
            else:
                (outcome,) = batch.run([_from_array(source, request, member)])
            if isinstance(outcome, Refused):
                raise outcome.reason
            return Result(outcome.name, request.findings(outcome, each), outcome.store, folder)
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, NeedsAnswer):
            raise _in_arguments(error) from None
        raise


def analyze_many(
    paths: PathLike | Iterable[PathLike],
    *,
    rate_hz: float | None = None,
    leads: Sequence[str] | None = None,
    beats: str | None = None,
    thresholds: Mapping[str, float] | PathLike | None = None,
    timezone: str | None = None,
    pacemaker: bool | None = None,
    jobs: int | None = None,
    summary: PathLike | None = None,
    progress: bool = True,
) -> DataFrame:
    """A row of findings for each recording in these files, folders and archives.

    A recording that cannot be used has its reason in the column `refused`.

    Args:
        summary: A CSV file to write the table to as well. With it, a later call analyses only
            the recordings that this one did not finish, or that have changed.
        progress: Whether to show a progress bar. The other arguments are those of `analyze`.
    """
    from pandas import DataFrame

    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [Path(each).expanduser() for each in given]
    options, limits = _options(rate_hz, leads), _thresholds(thresholds)
    request = Request(options, beats, limits, _zone(timezone), pacemaker=pacemaker)
    with _batch(request, jobs) as batch:
        names, path = distinct_names(files), Path(summary).expanduser() if summary else None
        table = CohortTable(path, names, request, model_name())
        inputs = map(request.prepared, find_inputs(files, names))
        with tqdm(total=table.total, unit="recording", leave=False, disable=not progress) as bar:
            for each, outcome in outcomes(table.remaining(inputs, lambda *_: True), batch):
                if isinstance(outcome, ReadRecording):
                    table.add(each, findings_json(request.findings(outcome, each)))
                else:
                    table.refuse(each, outcome.reason)
                bar.update(table.done - bar.n)
    table.save()
    filled = [{k: value for k, value in row.items() if value is not None} for row in table.rows]
    return DataFrame(filled, columns=cohort_columns(table.rows))


@contextmanager
def _batch(request: Request, jobs: int | None, keep_in: Path | None = None) -> Iterator[Batch]:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give a whole number from 1 up.")
    # Threads, since a new process would import the user's script again.
    executor = ThreadPoolExecutor(jobs or core_count())
    # More BLAS threads would change the sums, and so could give other beats than the command.
    with threadpool_limits(1):
        try:
            pool = ChunkPool(executor)
            yield Batch(
                pool, request.options, request.annotator, keep_shapes=False, keep_in=keep_in
            )
        finally:
            executor.shutdown(cancel_futures=True)


def _from_array(samples: ArrayLike, request: Request, member: str | None) -> Recording:
    if request.annotator or member:
        raise InputError("`beats` and `member` apply to a file, not to an array.")
    if request.options.rate_hz is None:
        raise InputError("An array has no sampling rate. Give it as rate_hz.")
    return recording_from_array(samples, request.options.rate_hz, request.options.leads, unit="mV")


def _chosen(inputs: Sequence[Input], member: str | None) -> Input:
    named = [e for e in inputs if member in (None, e.name) or isinstance(e.member, InputError)]
    if len(named) != 1:
        names = listed([each.name for each in inputs], _MOST_NAMED)
        raise InputError(f"Choose one of its recordings with `member`. It holds: {names}.")
    return named[0]


def _options(rate_hz: float | None, leads: Sequence[str] | None) -> ReadOptions:
    names = (leads,) if isinstance(leads, str) else tuple(map(str, leads or ()))
    return ReadOptions(rate_hz, names or None)


def _in_arguments(error: NeedsAnswer) -> NeedsAnswer:
    message = str(error).replace("--fs HZ", "rate_hz=").replace("--leads NAMES", "leads=")
    return NeedsAnswer(message, error.missing, error.choices)


def _thresholds(given: Mapping[str, float] | PathLike | None) -> Thresholds:
    if isinstance(given, str | os.PathLike):
        return load_thresholds(Path(given))
    return Thresholds.from_mapping(given or {})


def _day(given: date | str | None) -> date | None:
    try:
        return datetime.fromisoformat(str(given)).date() if given else None
    except ValueError:
        raise InputError(f"{given!r} is no date, such as '1950-01-31'.") from None


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is no IANA time zone, such as 'Europe/Berlin'.") from None
