"""Uploads many studies at once to a real `holter serve`, while reviewers page through strips.

    python -m benchmarks.server_load day.hea day.dat [--studies 20] [--workers 1 2] [--bucket]

It also kills every process in each stage of one study, and times that study from its upload.
HOLTER_DATABASE_URL and HOLTER_BROKER_URL, if set, must name servers that may be written to.
`--bucket` starts SeaweedFS (`weed`, on the PATH) on loopback, and keeps the files there.
"""

import argparse
import hashlib
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import requests
from obstore.store import LocalStore, S3Store

from analysis.research.evaluate.table import Table
from analysis.signal.store import PACKED_FILE
from benchmarks.server import HOLTER, Server, Upload

REVIEWERS = 3
PAGES_PER_S = 2  # of each reviewer
STRIP_S = 10
IDLE_STRIPS = 200
PLANNED_A_DAY = (1000, 100_000)
ARRIVING_WITHIN_S = 8 * 3600
STAGES = ("reading", "analysing", "assembling")


@dataclass(frozen=True)
class Load:
    studies: int
    uploaded_s: float
    ready_s: float
    idle_strip_ms: list[float]  # before the uploads begin
    strip_ms: list[float]
    worker_cpu_s: float  # this and the next four are of one study
    web_cpu_s: float
    stored_mb: float
    upload_mb: float
    lasting_mb: float  # what stays when the recording has expired
    peak_mb: float


def review(
    session: requests.Session, url: str, last_s: float, done: threading.Event
) -> list[float]:
    """Milliseconds that each strip took."""
    took_ms = []
    while not done.wait(random.uniform(0, 2 / PAGES_PER_S)):
        took_ms.append(time_strip(session, url, last_s))
    return took_ms


def time_strip(session: requests.Session, url: str, last_s: float) -> float:
    query = {"start_s": random.uniform(0, last_s), "length_s": STRIP_S}
    response = session.get(url, params=query, allow_redirects=False)
    if response.status_code != requests.codes.ok:
        sys.exit(f"A strip was answered with {response.status_code}.")
    return response.elapsed.total_seconds() * 1000


Files = LocalStore | S3Store


def stored_bytes(files: Files) -> dict[str, int]:
    return {each["path"]: each["size"] for each in files.list("studies").collect()}


def measure_load(server: Server, files: Files, upload: Upload, count: int, reviewed: Any) -> Load:
    strips, done = f"{server.url}/studies/{reviewed['id']}/signal", threading.Event()
    sessions = [server.logged_in() for _ in range(REVIEWERS)]
    last_s = reviewed["duration_s"] - STRIP_S
    idle_ms = [time_strip(sessions[0], strips, last_s) for _ in range(IDLE_STRIPS)]
    cpu_before = {name: server.cpu_s(name) for name in ("celery", "gunicorn")}
    with ThreadPoolExecutor(REVIEWERS + count) as pool:
        reviews = [pool.submit(review, session, strips, last_s, done) for session in sessions]
        began = time.monotonic()
        try:
            studies = list(pool.map(upload.to, [server] * count))
            uploaded_s = time.monotonic() - began
            for study in studies:
                server.await_status(study, "ready")
            ready_s = time.monotonic() - began
        finally:
            done.set()
    worker_s, web_s = ((server.cpu_s(name) - then) / count for name, then in cpu_before.items())
    strip_ms = [each for reviewer in reviews for each in reviewer.result()]
    each_mb = {name: size / (count + 1) / 1e6 for name, size in stored_bytes(files).items()}
    upload_mb = sum(mb for name, mb in each_mb.items() if "/upload/" in name)
    signal_mb = sum(mb for name, mb in each_mb.items() if name.endswith(PACKED_FILE))
    cache_mb = sum(mb for name, mb in each_mb.items() if "/cache/" in name and ".pdf" not in name)
    stored_mb = sum(each_mb.values())
    sizes_mb = stored_mb, upload_mb, stored_mb - upload_mb - signal_mb - cache_mb
    times = uploaded_s, ready_s, idle_ms, strip_ms
    return Load(count, *times, worker_s, web_s, *sizes_mb, server.peak_mb())


def measure_recovery(server: Server, upload: Upload, stage: str) -> tuple[str, str]:
    began, study = time.monotonic(), upload.to(server)
    reached = (*STAGES[STAGES.index(stage) :], "ready")
    status = server.await_status(study, *reached, every_s=0.05)["status"]
    server.kill()
    server.start()
    server.await_status(study, "ready")
    return status, f"{time.monotonic() - began:.0f} s"


def command_lines_beats(recording: Path, out: Path) -> bytes:
    command = [*HOLTER, "analyze", str(recording), "--no-report", "--out", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return next(out.glob("*.hol")).read_bytes()


def require_equal_readings(files: Files, count: int) -> None:
    readings = [name for name in stored_bytes(files) if name.endswith("/reading.npz")]
    digests = [hashlib.sha256(files.get(name).bytes()).digest() for name in readings]
    if len(digests) != count or len(set(digests)) > 1:
        sys.exit("The studies' analyses differ, or one is missing.")


def load_table(loads: dict[int, Load]) -> Table:
    figures: dict[str, Callable[[Load], str]] = {
        "All uploaded, all ready": lambda x: f"{x.uploaded_s:.0f} s, {x.ready_s:.0f} s",
        "Studies an hour": lambda x: f"{x.studies / x.ready_s * 3600:.0f}",
        "Strip before the load: median, 95th percentile": lambda x: ", ".join(
            f"{ms:.0f} ms" for ms in np.percentile(x.idle_strip_ms, [50, 95])
        ),
        "Strip: median, 95th percentile, slowest": lambda x: ", ".join(
            f"{ms:.0f} ms" for ms in np.percentile(x.strip_ms, [50, 95, 100])
        ),
        "CPU for a study: workers, web": lambda x: f"{x.worker_cpu_s:.1f} s, {x.web_cpu_s:.1f} s",
        "Stored for a study: upload, all else": lambda x: (
            f"{x.upload_mb:.0f} MB, {x.stored_mb - x.upload_mb:.1f} MB"
        ),
        "Largest process": lambda x: f"{x.peak_mb:.0f} MB",
    }
    rows = [(name, *map(figure, loads.values())) for name, figure in figures.items()]
    return Table("Under load", ("Workers", *map(str, loads)), rows)


def plan_table(load: Load) -> Table:
    figures: dict[str, Callable[[int], str]] = {
        "Worker cores": lambda n: f"{n * load.worker_cpu_s / ARRIVING_WITHIN_S:.1f}",
        "Web cores": lambda n: f"{n * load.web_cpu_s / ARRIVING_WITHIN_S:.1f}",
        "Writes to storage": lambda n: f"{n * load.stored_mb / ARRIVING_WITHIN_S:.0f} MB/s",
        "Growth": lambda n: f"{n * load.stored_mb / 1e6:.2f} TB a day",
        "Held, if recordings are kept 90 days, after a year": lambda n: (
            f"{n * (90 * load.stored_mb + 275 * load.lasting_mb) / 1e6:,.0f} TB"
        ),
    }
    rows = [(name, *map(figure, PLANNED_A_DAY)) for name, figure in figures.items()]
    return Table("Plan", ("Studies a day", *(f"{count:,}" for count in PLANNED_A_DAY)), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Load a real server with uploads and reviewers.")
    parser.add_argument("files", type=Path, nargs="+", help="of one recording, its header first")
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--bucket", action="store_true", help="in place of the data folder")
    parser.add_argument("--no-kills", action="store_true", help="leave out the recoveries")
    arguments = parser.parse_args()
    loads: dict[int, Load] = {}
    recoveries: list[tuple[str, str]] = []
    with tempfile.TemporaryDirectory(prefix="holter-load-") as scratch, ExitStack() as stack:
        s3 = arguments.bucket and stack.enter_context(closing(import_module("tests.services").S3()))
        upload = Upload(arguments.files, Path(scratch, "body"))
        beats = command_lines_beats(arguments.files[0], Path(scratch, "out"))
        for workers in arguments.workers:
            place = s3.new_place() if s3 else {}
            with (
                tempfile.TemporaryDirectory(dir=scratch) as folder,
                closing(Server(Path(folder), workers, place)) as server,
            ):
                files = s3.client(place["HOLTER_STORAGE_URL"]) if s3 else LocalStore(folder)
                first = server.await_status(upload.to(server), "ready")
                if server.ask("GET", f"/studies/{first['id']}/annotations.hol").content != beats:
                    sys.exit("The server's beats differ from the command line's.")
                loads[workers] = measure_load(server, files, upload, arguments.studies, first)
                if workers == arguments.workers[-1] and not arguments.no_kills:
                    recoveries = [measure_recovery(server, upload, stage) for stage in STAGES]
                require_equal_readings(files, 1 + arguments.studies + len(recoveries))
    recovery = Table(
        "Recovery", ("Every process killed while", "Ready after the upload began"), recoveries
    )
    print(load_table(loads), recovery, plan_table(loads[arguments.workers[-1]]), sep="\n\n")
    print("\nNo study lost and no server error; every study has the command line's beats.")


if __name__ == "__main__":
    main()
