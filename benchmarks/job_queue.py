"""How many jobs a second the database can hand out and record, when the jobs take no time.

    python -m benchmarks.job_queue [--studies 50] [--processes 2]

HOLTER_DATABASE_URL, if set, must name an empty database.
"""

import argparse
import multiprocessing
import time

from django.db import connection

from analysis.research.evaluate.table import Table
from benchmarks.empty_install import empty_install

CHUNKS_IN_A_DAY = 48


def drain(holder: str) -> int:
    """The queries of a chunk job, without its analysis."""
    from holter.jobs import queue

    done = 0
    while job := queue.claim_next(holder):
        with queue.finishing(job) as study:
            study.progress = 1 - study.jobs.count() / CHUNKS_IN_A_DAY
            type(study).objects.filter(pk=study.pk).update(progress=study.progress)
        done += 1
    return done


def fill(studies: int) -> None:
    from holter.accounts.models import Site
    from holter.studies.models import Job, Patient, Stage, Study

    patient = Patient.objects.create(site=Site.oldest(), identifier="BENCHMARK")
    for number in range(studies):
        study = Study.objects.create(patient=patient)
        Job.objects.bulk_create(
            Job(study=study, stage=Stage.CHUNK, chunk=chunk, turn=number + chunk / 100)
            for chunk in range(CHUNKS_IN_A_DAY)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the job queue alone.")
    parser.add_argument("--studies", type=int, default=50)
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    with empty_install():
        fill(arguments.studies)
        connection.close()
        with multiprocessing.get_context("fork").Pool(arguments.processes) as pool:
            began = time.monotonic()
            done = sum(pool.map(drain, map(str, range(arguments.processes)), chunksize=1))
            took_s = time.monotonic() - began
    if done != arguments.studies * CHUNKS_IN_A_DAY:
        raise SystemExit("A job was lost, or was done twice.")
    row = (connection.display_name, f"{done:,}", f"{done / took_s:.0f}")
    print(Table("The queue alone", ("Database", "Jobs", "Jobs a second"), [row]))


if __name__ == "__main__":
    main()
