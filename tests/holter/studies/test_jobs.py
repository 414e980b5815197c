import os
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from django.utils import timezone

from holter.jobs import lifecycle, queue, sweep
from holter.jobs.holders import holder_name, this_holder
from holter.storage import disk_space
from holter.studies.models import Failure, Job, Status
from tests.servers import only_on_services
from workers import runner

DAY_S = 86400
AN_HOUR_AGO = timezone.now() - timedelta(hours=1)


def queue_as_read(study, duration_s):
    study.jobs.all().delete()
    queue.queue_chunks(study, duration_s // 1800, duration_s)
    return study


def test_a_job_is_claimed_only_once(new_study):
    study = new_study()
    assert queue.claim_next("first").study == study
    assert queue.claim_next("second") is None


def test_a_ten_day_study_does_not_starve_a_day(new_study):
    queue_as_read(new_study(), 10 * DAY_S)
    day = queue_as_read(new_study(), DAY_S)
    claimed = [queue.claim_next("worker") for _ in range(48)]
    assert [(job.study, job.chunk) for job in claimed] == [(day, chunk) for chunk in range(48)]


def test_new_days_do_not_starve_a_ten_day_study_for_ever(new_study, monkeypatch):
    long = queue_as_read(new_study(), 10 * DAY_S)
    two_hours_on = queue.time.time() + 7200
    monkeypatch.setattr(queue.time, "time", lambda: two_hours_on)
    queue_as_read(new_study(), DAY_S)
    assert queue.claim_next("worker").study == long


def test_a_study_made_urgent_while_it_waits_goes_first(new_study):
    new_study()
    long = queue_as_read(new_study(), 10 * DAY_S)
    lifecycle.set_urgent(long, True)
    assert queue.claim_next("worker").study == long


def test_a_job_whose_lease_ran_out_cannot_be_finished_by_its_old_holder(new_study):
    new_study()
    old = queue.claim_next("another-machine 1 2")
    sweep.sweep()
    assert queue.renew(old)
    Job.objects.update(lease_ends=AN_HOUR_AGO)
    sweep.sweep()
    assert queue.claim_next("new").attempts == 1
    assert not queue.renew(old)
    with pytest.raises(queue.LostJob), queue.finishing(old):
        pass


def test_the_job_of_a_dead_process_here_is_put_back_before_its_lease_ends(new_study):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    dead, alive = new_study(), new_study()
    queue.claim_next(holder_name(ended.pid, ended.pid))
    queue.claim_next(this_holder())
    sweep.sweep()
    assert (dead.jobs.get().holder, alive.jobs.get().holder) == ("", this_holder())


def test_a_fault_in_the_program_fails_the_study_without_quoting_the_fault(new_study, monkeypatch):
    def broken(job, pulse):
        raise KeyError("Test Person")

    monkeypatch.setattr(runner, "run_stage", broken)
    study = new_study()
    attempts = 0
    while runner.run_next_job():
        attempts += 1
        Job.objects.update(not_before=AN_HOUR_AGO)
    study.refresh_from_db()
    assert (attempts, study.status, study.failure) == (5, Status.FAILED, Failure.CRASHED)
    assert "KeyError" in study.error
    assert "Test Person" not in study.error


def test_a_full_disk_never_uses_up_a_jobs_attempts(new_study, monkeypatch):
    def full(job, pulse):
        raise RuntimeError from OSError(28, os.strerror(28))

    monkeypatch.setattr(runner, "run_stage", full)
    study = new_study()
    for _ in range(2 * queue.MOST_ATTEMPTS):
        assert runner.run_next_job()
        Job.objects.update(not_before=AN_HOUR_AGO)
    study.refresh_from_db()
    assert (study.is_under_way, study.error) == (True, disk_space.WAITING_FOR_SPACE)


def test_no_job_starts_on_a_full_disk_and_the_reserve_is_given_up(new_study, monkeypatch, settings):
    study, reserve = new_study(), settings.DATA_DIR / "incoming" / "reserve"
    sweep.sweep()
    assert reserve.stat().st_size == disk_space.RESERVE_BYTES
    monkeypatch.setattr(disk_space, "free_bytes", lambda: 0)
    sweep.sweep()
    study.refresh_from_db()
    assert (reserve.exists(), study.error) == (False, disk_space.WAITING_FOR_SPACE)
    assert not runner.run_next_job()


def test_a_file_that_lacks_its_samples_asks_for_them(patient, tmp_path):
    from holter.intake.creation import create_study

    (header := tmp_path / "a.hea").write_text("a 1 250 2500\na.dat 16 200 16 0 0 0 0 II\n")
    study = create_study(patient, [header], None)
    runner.run_next_job()
    study.refresh_from_db()
    assert study.failure == Failure.NEEDS_INPUT
    assert "a.dat" in study.error


@only_on_services
def test_a_sweep_and_a_claim_pass_over_rows_that_a_frozen_process_holds(
    new_study, transactional_db
):
    frozen, next_in_turn, other = new_study(), new_study(), new_study()
    queue.claim_next("elsewhere 1 2")
    Job.objects.filter(study=frozen).update(lease_ends=datetime(2020, 1, 1, tzinfo=UTC))
    with closing(connection.copy()) as holder, holder.cursor() as cursor:
        cursor.execute("BEGIN")
        cursor.execute("SELECT 1 FROM studies_study WHERE id = %s FOR UPDATE", [frozen.pk])
        cursor.execute(
            "SELECT 1 FROM studies_job WHERE study_id = %s FOR UPDATE", [next_in_turn.pk]
        )
        sweep.sweep()
        assert queue.claim_next("here 1 2").study == other
        assert frozen.jobs.get().attempts == 0
        cursor.execute("ROLLBACK")  # closing alone returns before the locks are given up
    sweep.sweep()
    assert frozen.jobs.get().attempts == 1
