"""Faults strike real processes in every stage. The results must equal an undisturbed run's.

By default they strike `holter serve`. With HOLTER_TEST_SERVICES they strike a web server and two
workers that share PostgreSQL, Redis and a bucket, and have each a data folder of its own.
"""

import json
import os
import resource
import shutil
import signal
import socket
from contextlib import closing, contextmanager
from hashlib import sha256
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
import redis
from urllib3 import encode_multipart_formdata

from analysis.demo import write_demo
from tests.servers import Server, is_running, kill, only_on_services, only_without_services
from tests.services import wait_for

ROOT = Path(__file__).resolve().parents[2]
LEASE_S = 4
STAGES = ["assemble", "chunk", "ingest"]  # the order in which studies are caught


class Trial(Server):
    """A server with a worker process for each stage, and gates to catch them at."""

    def __init__(self, folder, postgres, s3):
        self.gates = folder / "gates"
        self.gates.mkdir()
        super().__init__(
            folder,
            postgres,
            s3=s3,
            HOLTER_TEST_GATES=str(self.gates),
            HOLTER_LEASE_S=str(LEASE_S),
            HOLTER_WEB_PROCESSES="1",
            PYTHONPATH=os.pathsep.join([str(Path(__file__).parent / "gates"), str(ROOT)]),
        )
        self.files = write_demo(folder / "recording", 2700)  # two chunks
        self.brief_files = write_demo(folder / "brief", 60)
        self._files_of_study, self._undisturbed = {}, {}

    def start(self):
        return super().start("--workers", len(STAGES))

    def upload(self, paths, *arguments, **fields):
        study_id = super().upload(paths, *arguments, **fields)
        self._files_of_study[study_id] = paths
        return study_id

    def learn_undisturbed_outcomes(self):
        for files in (self.files, self.brief_files):
            self._undisturbed[files[0]] = self.outcome(self.upload(files))

    def undisturbed(self, study_id):
        """What its files give with no fault."""
        return self._undisturbed[self._files_of_study.get(study_id, self.brief_files)[0]]

    def settle(self):
        """So that no test meets what another left, even one that failed."""
        self.open_gates()
        if self.process.poll() is not None:
            self.start()
        wait_for(lambda: not self.sql("SELECT id FROM studies_job"), "every job to end")
        self.log_start = len(self.log)

    def web_server(self):
        return self.child("gunicorn")

    def workers(self):
        return [self.child("celery")]

    def start_what_was_killed(self):
        """`holter serve` does so itself."""

    def every_process(self):
        return [each for started in self.started for each in self.family(started)]

    def scratch_files(self):
        return list(self.folder.glob("*/incoming/scratch-*/**/*.*"))

    def catch(self, stage, files=None):
        """A new study, and the process that is held in the middle of its `stage`."""
        (self.gates / f"{stage}.closed").touch()
        study_id = self.upload(files or (self.files if stage == "chunk" else self.brief_files))
        (gate,) = wait_for(lambda: list(self.gates.glob(f"{stage}.[0-9]*")), f"{stage} to begin")
        return study_id, psutil.Process(int(gate.suffix[1:]))

    def catch_in_every_stage(self):
        return zip(*(self.catch(stage) for stage in STAGES), strict=True)

    def open_gates(self, stage="*"):
        for gate in self.gates.glob(f"{stage}.*"):
            gate.unlink()

    def outcome(self, study_id):
        """The findings, every kept file's checksum, and any other file outside the cache."""
        findings = self.findings(study_id)
        kept = self.sql(f"SELECT name, sha256 FROM studies_storedfile WHERE study_id = {study_id}")
        on_disk = self.files_of(folder := self.folder_of(study_id))
        for name, checksum in kept:
            assert sha256(self.read_stored(f"{folder}/{name}")).hexdigest() == checksum
        cached = {name for name in on_disk if "/cache/" in name and "partial" not in name}
        assert self.get(f"/api/v1/studies/{study_id}/report.pdf").content.startswith(b"%PDF")
        return findings, dict(kept), on_disk - cached

    def assert_undisturbed(self, study_ids):
        for study_id in study_ids:
            assert self.outcome(study_id) == self.undisturbed(study_id)
        assert self.sql("SELECT * FROM studies_job") == []
        wait_for(lambda: not self.scratch_files(), "scratch folders to be removed")

    def folder_of(self, study_id):
        ((key,),) = self.sql(f'SELECT "key" FROM studies_study WHERE id = {study_id}')
        key = str(key).replace("-", "")
        return f"studies/{key[:2]}/{key}"

    def files_of(self, folder):
        return {name.removeprefix(f"{folder}/") for name in self.stored(folder)}

    def broker(self):
        if self.redis:
            return redis.Redis.from_url(self.redis.url)
        return redis.Redis(unix_socket_path=str(self.data / "broker" / "socket"))

    @contextmanager
    def killed_broker(self):
        """It starts again, empty, after the block."""
        if self.redis:
            self.redis.close()
            start_again = self.redis.start
        else:
            (supervisor := psutil.Process(self.process.pid)).suspend()
            kill([self.child("valkey-server")])
            start_again = supervisor.resume
        try:
            yield
        finally:
            start_again()


class ManyHosts(Trial):
    """The test is their service manager."""

    PROCESSES = {"worker-a": 2, "worker-b": 1}

    def start(self):
        self._workers = {name: self._start_worker(name) for name in self.PROCESSES}
        return Server.start(self, command="web")

    def web_server(self):
        return psutil.Process(self.process.pid)

    def workers(self):
        return [psutil.Process(worker.pid) for worker in self._workers.values()]

    def start_what_was_killed(self):
        self.start()

    def _start_worker(self, name):
        own = {"HOLTER_DATA_DIR": str(self.folder / name)}
        return self.spawn("worker", "--workers", self.PROCESSES[name], **own)


@pytest.fixture(scope="module")
def started_trial(tmp_path_factory, postgres, s3):
    kind = ManyHosts if s3 else Trial
    with closing(kind(tmp_path_factory.mktemp("trial"), postgres, s3)) as trial:
        trial.add_user("administrator", "administrator")
        trial.start()
        trial.learn_undisturbed_outcomes()
        yield trial


@pytest.fixture
def trial(started_trial):
    started_trial.settle()
    return started_trial


def test_the_server_finds_what_the_command_line_finds(trial, tmp_path):
    trial.holter("analyze", trial.files[0], "--out", tmp_path, "--no-report", "--jobs", 1)
    (alone,) = [json.loads(path.read_text()) for path in tmp_path.glob("*.json")]
    served = trial.findings(study_id := trial.upload(trial.files))
    assert served["beats"]["total"] > 2000
    for part in ["beats", "heart_rate", "intervals", "analysable_s"]:
        assert served[part] == alone[part]
    annotations = trial.get(f"/api/v1/studies/{study_id}/annotations.hol").content
    assert annotations == next(tmp_path.glob("*.hol")).read_bytes()


@only_on_services
def test_hosts_share_no_folder_and_one_secret_key(trial):
    folders = [trial.data, *(trial.folder / name for name in trial.PROCESSES)]
    assert not any((folder / "studies").exists() for folder in folders)
    assert len({(folder / "secret-key").read_text() for folder in folders}) == 1
    assert trial.get("/health").json()["bucket"] is True


@only_on_services
def test_the_bucket_is_killed_in_every_stage_and_in_an_upload(trial):
    contents = {path.name: path.read_bytes() for path in trial.brief_files}
    announced = [
        {"name": name, "size_bytes": len(content), "sha256": sha256(content).hexdigest()}
        for name, content in contents.items()
    ]
    upload = trial.post("/api/v1/uploads", json={"files": announced}).json()["id"]
    header, samples = contents.values()
    assert trial.put_piece(upload, 0, 0, header).ok
    assert trial.put_piece(upload, 1, 0, samples[:1000]).ok
    doomed = trial.upload(trial.brief_files)
    trial.wait(doomed)
    doomed_folder = trial.folder_of(doomed)
    studies, _ = trial.catch_in_every_stage()

    trial.s3.kill()
    try:
        trial.open_gates()
        for study_id in studies:
            wait_for(lambda s=study_id: "storage" in (trial.study(s)["error"] or ""), "the notice")
        before = trial.sql("SELECT COUNT(*) FROM studies_study")
        refused = [trial.send(trial.files), trial.put_piece(upload, 1, 1000, samples[1000:])]
        assert [each.status_code for each in refused] == [503, 503]
        assert trial.sql("SELECT COUNT(*) FROM studies_study") == before
        assert trial.get("/health").json()["bucket"] is False
        assert trial.api.delete(f"{trial.url}/api/v1/studies/{doomed}").status_code == 204
        assert trial.sql("SELECT MAX(attempts) FROM studies_job") == [(0,)]
    finally:
        trial.s3.start()

    assert trial.put_piece(upload, 1, 1000, samples[1000:]).ok
    made = trial.post(f"/api/v1/uploads/{upload}/study", json={"patient_id": "SYNTHETIC-1"})
    trial.assert_undisturbed([*studies, made.json()["id"]])
    wait_for(lambda: not trial.stored(doomed_folder), "the deleted study's files to go")


@only_on_services
def test_a_worker_frozen_in_a_transaction_holds_up_nobody(trial):
    caught, process = trial.catch("transaction")
    process.suspend()
    try:
        trial.wait(trial.upload(trial.brief_files))
        trial.wait(caught)
    finally:
        trial.open_gates()
        process.resume()
    trial.assert_undisturbed([caught])


def test_worker_processes_are_killed(trial):
    studies, processes = trial.catch_in_every_stage()
    kill(processes)
    trial.assert_undisturbed(studies)


def test_the_worker_and_the_web_server_are_killed_and_started_again(trial):
    studies, processes = trial.catch_in_every_stage()
    web_server = trial.family(trial.web_server())
    kill([*trial.workers(), web_server[0]])
    wait_for(lambda: not any(map(is_running, [*processes, *web_server])), "orphans to end")
    trial.start_what_was_killed()
    trial.api.close()
    trial.assert_undisturbed(studies)


def test_the_broker_is_killed_and_every_job_ends_before_it_is_back(trial):
    studies, _ = trial.catch_in_every_stage()
    with trial.killed_broker():
        meanwhile = trial.upload(trial.brief_files)
        trial.open_gates()
        running = "SELECT id FROM studies_job WHERE claim IS NOT NULL"
        wait_for(lambda: not trial.sql(running), "the jobs to end")
    trial.assert_undisturbed([*studies, meanwhile])


def test_the_broker_is_killed_and_is_back_before_a_job_ends(trial):
    caught, _ = trial.catch("chunk")
    with trial.killed_broker():
        meanwhile = trial.upload(trial.brief_files)
    trial.wait(meanwhile)
    trial.open_gates()
    trial.assert_undisturbed([caught])


def test_a_worker_that_stops_taking_messages_connects_again(trial):
    for stage in STAGES:  # once each process has a job, no worker is still connecting
        trial.catch(stage, trial.brief_files)
    trial.open_gates()
    wait_for(lambda: not trial.sql("SELECT id FROM studies_job"), "those jobs to end")
    for worker in trial.workers():
        worker.send_signal(signal.SIGWINCH)
        wait_for((trial.gates / "stopped-consuming").exists, "the worker to stop taking messages")
        (trial.gates / "stopped-consuming").unlink()
    trial.wait(trial.upload(trial.brief_files))
    assert "takes none" in trial.log[trial.log_start :]


def test_the_broker_loses_its_messages_and_then_delivers_others_twice(trial):
    studies, _ = trial.catch_in_every_stage()
    waiting = [trial.upload(trial.brief_files)]
    with closing(trial.broker()) as broker:
        (message, *_) = wait_for(lambda: broker.lrange("holter", 0, -1), "a waiting message")
        assert b"SYNTHETIC" not in message
        assert json.loads(message)["headers"]["argsrepr"] == "()"
        broker.flushall()
        trial.open_gates()
        trial.wait(waiting[0])
        caught, _ = trial.catch("chunk", trial.brief_files)
        broker.lpush("holter", *[message] * 10)
        wait_for(lambda: not broker.llen("holter"), "the copies to be delivered")
    trial.open_gates()
    trial.assert_undisturbed([*studies, *waiting, caught])


def test_every_process_is_killed_at_once(trial):
    studies, _ = trial.catch_in_every_stage()
    port = trial.port
    kill(trial.every_process())
    assert trial.start().port == port
    trial.assert_undisturbed(studies)


def test_the_database_goes_away_for_longer_than_a_lease(trial):
    """PostgreSQL crashes and restarts. SQLite has no server, so it is locked instead."""
    studies, _ = trial.catch_in_every_stage()
    if trial.postgres:
        trial.postgres.crash()
        trial.open_gates()
        assert trial.get("/health").json()["database"] is False
        assert trial.get("/api/v1/studies").status_code == 503
        failed_sweeps = (LEASE_S + 1) * len(trial.workers())  # each has one a second
        wait_for(
            lambda: trial.log[trial.log_start :].count("data folder is away") > failed_sweeps,
            "a lease to pass",
        )
        trial.postgres.start()
    else:
        with closing(trial.connect()) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            trial.open_gates()
            leased = "SELECT id FROM studies_job WHERE julianday(lease_ends) > julianday('now')"
            wait_for(lambda: not connection.execute(leased).fetchall(), "every lease to run out")
    trial.assert_undisturbed(studies)


def test_a_frozen_worker_loses_its_job_and_does_no_harm_on_waking(trial):
    studies, processes = zip(trial.catch("chunk"), trial.catch("ingest"), strict=True)
    with closing(trial.connect()) as connection:  # so that none freezes with SQLite's lock held
        connection.execute("BEGIN" if trial.postgres else "BEGIN IMMEDIATE")
        for process in processes:
            process.suspend()
    try:
        for study_id in studies:
            trial.wait(study_id)
    finally:
        trial.open_gates()
        for process in processes:
            process.resume()
    trial.assert_undisturbed([trial.upload(trial.brief_files), *studies])


def test_work_waits_while_the_disk_is_full_and_then_goes_on(trial, tmp_path):
    """The kernel refuses each write past 2 MB, which holds the database but not a packed signal."""
    trial.sql("SELECT 1" if trial.postgres else "PRAGMA wal_checkpoint(TRUNCATE)")
    web_server = trial.family(trial.web_server())
    worker = [each for main in trial.workers() for each in trial.family(main)]
    _, unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    limit, files = 2 << 20, write_demo(tmp_path, 2 * 3600)

    def allow(size_bytes, processes):
        for process in processes:
            process.rlimit(resource.RLIMIT_FSIZE, (size_bytes, unlimited))

    try:
        allow(limit, worker)
        study_id = trial.upload(files)
        wait_for(lambda: "disk is full" in (trial.study(study_id)["error"] or ""), "the notice")
        assert trial.study(study_id)["status"] == "reading"
        assert not trial.stored(f"{trial.folder_of(study_id)}/runs")
        wait_for(lambda: not trial.scratch_files(), "nothing half-made")

        allow(limit, web_server)
        before = trial.sql("SELECT COUNT(*) FROM studies_study")
        refused = trial.send(files)
        assert (refused.status_code, "disk is full" in refused.json()["detail"]) == (507, True)
        assert trial.sql("SELECT COUNT(*) FROM studies_study") == before
        assert not list(trial.data.glob("incoming/**/*.dat"))
    finally:
        allow(unlimited, web_server + worker)
    assert trial.outcome(study_id) == trial.outcome(trial.upload(files))
    assert trial.study(study_id)["error"] is None


def test_a_file_that_crashes_every_worker_fails_alone_with_the_reason(trial, tmp_path):
    header, samples = trial.brief_files
    (tmp_path / "poison.hea").write_text(header.read_text().replace(header.stem, "poison"))
    shutil.copy(samples, tmp_path / "poison.dat")
    poisoned = trial.upload(sorted(tmp_path.iterdir()))
    trial.wait(trial.upload(trial.brief_files))
    error = trial.wait(poisoned, "failed")["error"]
    assert "5 times while reading the file" in error
    assert "SIGSEGV" in error
    assert (
        trial.read_stored(f"{trial.folder_of(poisoned)}/upload/poison.dat") == samples.read_bytes()
    )


def test_an_unreadable_file_fails_with_its_cause_and_stays_out_of_the_log(trial, tmp_path):
    (bad := tmp_path / "Synthetica Testperson.edf").write_bytes(b"%PDF-1.7\n" + bytes(2000))
    study_id = trial.upload([bad], patient_id="SYNTHETIC-SECRET")
    assert "PDF" in trial.wait(study_id, "failed")["error"]
    (kept,) = trial.stored(trial.folder_of(study_id))
    assert trial.read_stored(kept) == bad.read_bytes()
    assert "Testperson" not in trial.log
    assert "SYNTHETIC" not in trial.log


def test_an_upload_that_is_cut_off_makes_no_study_and_can_be_repeated(trial):
    files = [("files", (path.name, path.read_bytes())) for path in trial.brief_files]
    body, kind = encode_multipart_formdata([("patient_id", "SYNTHETIC-CUT"), *files])
    headers = {"Content-Type": kind, "Idempotency-Key": "cut"}
    with closing(HTTPConnection("127.0.0.1", int(trial.port))) as dropped:
        promised = {**trial.api.headers, **headers, "Content-Length": len(body)}
        dropped.request("POST", "/api/v1/studies", body[: len(body) // 2], promised)
        dropped.sock.shutdown(socket.SHUT_WR)
        assert b"cut short" in dropped.getresponse().read()
    assert trial.get("/api/v1/studies?patient_id=SYNTHETIC-CUT").json()["count"] == 0
    assert not list(trial.data.glob("incoming/**/*.dat"))
    assert trial.post("/api/v1/studies", data=iter([body]), headers=headers).status_code == 411
    trial.wait(trial.post("/api/v1/studies", data=body, headers=headers).json()["id"])


def test_an_urgent_study_goes_first_and_a_short_one_overtakes_a_long_one(trial, tmp_path):
    caught = [trial.catch(stage, trial.brief_files)[0] for stage in STAGES]
    long = trial.upload(write_demo(tmp_path, 3 * 3600))
    short = trial.upload(trial.brief_files)
    urgent = trial.upload(trial.files, urgent="true")
    trial.open_gates("assemble")  # one process now does all the work, in the queue's order
    finished = {each: trial.wait(each)["finished_at"] for each in [long, short, urgent]}
    assert sorted(finished, key=finished.get) == [urgent, short, long]
    trial.open_gates()
    for study_id in caught:
        trial.wait(study_id)


def test_a_study_is_cancelled_and_retried_in_any_stage(trial):
    studies, _ = trial.catch_in_every_stage()
    for study_id in studies:
        assert trial.post(f"/api/v1/studies/{study_id}/cancel").json()["failure"] == "cancelled"
    trial.open_gates()
    trial.wait(trial.upload(trial.brief_files))
    for study_id in studies:
        assert trial.study(study_id)["status"] == "failed"
        assert trial.post(f"/api/v1/studies/{study_id}/retry").ok
    for study_id in studies:
        findings, kept, _ = trial.undisturbed(study_id)
        found, kept_now, _ = trial.outcome(study_id)
        assert (found, sorted(kept_now.values())) == (findings, sorted(kept.values()))


def test_a_study_deleted_in_any_stage_leaves_no_file(trial):
    studies, _ = trial.catch_in_every_stage()
    folders = [trial.folder_of(study_id) for study_id in studies]
    for study_id in studies:
        assert trial.api.delete(f"{trial.url}/api/v1/studies/{study_id}").status_code == 204
    assert not any(map(trial.stored, folders))
    trial.open_gates()
    trial.wait(trial.upload(trial.brief_files))
    wait_for(lambda: not any(map(trial.stored, folders)), "the folders to stay gone")


@only_without_services
def test_ctrl_c_stops_everything_and_costs_no_job_an_attempt(trial):
    study_id, _ = trial.catch("ingest")
    family = trial.family()
    os.kill(trial.process.pid, signal.SIGINT)
    assert trial.process.wait(60) == 0
    wait_for(lambda: not any(map(is_running, family)), "every process to end", timeout_s=10)
    assert trial.sql("SELECT attempts, holder FROM studies_job") == [(0, "")]
    trial.start()
    trial.assert_undisturbed([study_id])
