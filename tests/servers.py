"""Real servers for tests: `holter serve` on loopback, with its broker and workers.

With HOLTER_TEST_SERVICES=1 they, and Django's test database, use PostgreSQL and Redis, and the
shared server keeps its files in an S3 bucket.
"""

import hashlib
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest
import requests

from tests.services import S3, Postgres, Redis, wait_for

ON_SERVICES = bool(os.environ.get("HOLTER_TEST_SERVICES"))
PASSWORD = "seven quiet herons"
# The last, or each process compiles all that it imports.
_NOT_INHERITED = ("HOLTER_", "AWS_", "DJANGO", "PYTHONDONTWRITEBYTECODE")


def only_on_services(test):
    """For a test that means nothing without them. It is not collected, as a skip would fail CI."""
    return pytest.mark.services(test) if ON_SERVICES else None


def only_without_services(test):
    return None if ON_SERVICES else test


def pytest_collection_modifyitems(config, items):
    """A test that uses none of the services would only do again what `make test` does."""

    def uses_services(item):
        fixtures = {"postgres", "s3", "any_storage", "db", "transactional_db"}
        marks = {mark.name for mark in item.iter_markers()}
        return fixtures & {*item.fixturenames} or marks & {"services", "django_db"}

    if ON_SERVICES:
        config.hook.pytest_deselected(items=[item for item in items if not uses_services(item)])
        items[:] = filter(uses_services, items)


class Server:
    """One install: a data folder, its database and broker, and the processes started on it."""

    program = (sys.executable, "-m", "holter")

    def __init__(self, folder, postgres=None, name="data", s3=None, **variables):
        self.folder, self.data = folder, folder / name
        self.postgres, self.redis = postgres, postgres and Redis()
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        self.environment = inherited | {
            "HOLTER_DATA_DIR": str(self.data),
            "HOLTER_TIME_ZONE": "UTC",
            "XDG_STATE_HOME": str(folder / "state"),  # where `holter stream` keeps its spool
        }
        if postgres:
            self.environment["HOLTER_DATABASE_URL"] = postgres.new_database()
            self.environment["HOLTER_BROKER_URL"] = self.redis.url
        self.s3 = s3
        self.environment |= (s3.new_place() if s3 else {}) | variables
        self.api = requests.Session()
        self.api.trust_env = False
        self.port, self.started = 0, []

    def holter(self, *arguments, status=0, stdin=""):
        """Run a command to its end."""
        done = subprocess.run(
            [*self.program, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def spawn(self, *arguments, **variables):
        """Start a command that keeps running. What it prints goes to `log`."""
        with (self.folder / "log").open("ab") as log:
            command = [*self.program, *map(str, arguments)]
            process = subprocess.Popen(
                command, env=self.environment | variables, cwd=self.folder, stdout=log, stderr=log
            )
        self.started.append(process)
        return process

    def start(self, *arguments, command="serve"):
        """Returns once pages are served. A second start takes the port of the first."""
        seen = len(self.log)
        self.process = self.spawn(command, "--port", self.port, *arguments)

        def address():
            assert self.process.poll() is None, self.log
            return re.search(r"running at (http://127.0.0.1:(\d+))/", self.log[seen:])

        self.url, self.port = wait_for(address, "the server's address").groups()
        self.api.close()
        assert self.get("/health/web").ok, self.log
        return self

    def close(self):
        self.api.close()
        for process in self.started:
            family = self.family(process)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            kill(family)
        if self.redis:
            self.redis.close()

    @property
    def log(self):
        path = self.folder / "log"
        return path.read_text() if path.exists() else ""

    @property
    def setup_url(self):
        """The printed link that creates the first account."""
        return wait_for(lambda: re.findall(r"first account at (\S+)", self.log), "the link")[-1]

    def family(self, process=None):
        """A process that was started here, with all its descendants."""
        process = process or self.process
        if isinstance(process, psutil.Process) or process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def child(self, word):
        """The child of `holter serve` that has `word` in its command line."""
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if word in " ".join(child.cmdline()))

    @contextmanager
    def paused_worker(self):
        """No job begins inside the block."""
        worker = self.child("celery")
        with closing(self.connect()) as connection:  # so that it stops with no lock held
            connection.execute("BEGIN" if self.postgres else "BEGIN IMMEDIATE")
            worker.suspend()
        try:
            yield
        finally:
            worker.resume()

    def add_user(self, name, role, *options):
        """With PASSWORD. Returns an API token; the first user's is used by `get` and `upload`."""
        arguments = ["adduser", name, "--role", role, "--token", "--password-stdin", *options]
        token = self.holter(*arguments, stdin=PASSWORD).stdout.split()[-1]
        self.api.headers.setdefault("Authorization", f"Bearer {token}")
        return token

    def log_in(self, page, name="physician"):
        page.goto(f"{self.url}/accounts/login/")
        page.fill("[name=username]", name)
        page.fill("[name=password]", PASSWORD)
        page.press("[name=password]", "Enter")
        page.wait_for_url(f"{self.url}/")

    def get(self, path):
        return self.api.get(f"{self.url}{path}", timeout=120)

    def post(self, path, **options):
        return self.api.post(f"{self.url}{path}", timeout=120, **options)

    def send(self, paths, patient_id="SYNTHETIC-1", **fields):
        files = [("files", (path.name, path.read_bytes())) for path in paths]
        return self.post("/api/v1/studies", data={"patient_id": patient_id, **fields}, files=files)

    def upload(self, paths, patient_id="SYNTHETIC-1", **fields):
        """The new study's id."""
        response = self.send(paths, patient_id, **fields)
        assert response.ok, response.text + self.log
        return response.json()["id"]

    def submit(self, path, files=None, **fields):
        """Fill in the form of a page, as a browser with this session's cookies would."""
        self.get(path)
        form = {**fields, "csrfmiddlewaretoken": self.api.cookies["csrftoken"]}
        return self.post(path, data=form, files=files)

    def put_piece(self, upload, index, offset, piece):
        query = {"offset": offset, "sha256": hashlib.sha256(piece).hexdigest()}
        url = f"{self.url}/api/v1/uploads/{upload}/files/{index}"
        return self.api.put(url, params=query, data=piece, timeout=120)

    def stored(self, folder="studies"):
        """The names of the files under `folder`, in the data folder or the bucket."""
        if self.s3:
            return {each["path"] for each in self._bucket().list(folder).collect()}
        paths = (self.data / folder).rglob("*")
        return {str(path.relative_to(self.data)) for path in paths if path.is_file()}

    def read_stored(self, name):
        if self.s3:
            return bytes(self._bucket().get(name).bytes())
        return (self.data / name).read_bytes()

    def _bucket(self):
        return self.s3.client(self.environment["HOLTER_STORAGE_URL"])

    def study(self, study_id):
        return self.get(f"/api/v1/studies/{study_id}").json()

    def wait(self, study_id, status="ready"):
        """The study, once its analysis has ended, which it must do with `status`."""

        def ended():
            study = self.study(study_id)
            return study.get("status") in ("ready", "failed") and study

        study = wait_for(ended, f"study {study_id}", timeout_s=240, every_s=0.15)
        assert study["status"] == status, f"{study}\n{self.log}"
        return study

    def findings(self, study_id):
        self.wait(study_id)
        return self.get(f"/api/v1/studies/{study_id}/findings").json()

    def connect(self):
        """To the server's database, to see what no route shows."""
        if self.postgres:
            import psycopg

            return psycopg.connect(self.environment["HOLTER_DATABASE_URL"], autocommit=True)
        return sqlite3.connect(self.data / "holter.sqlite3", timeout=60, isolation_level=None)

    def sql(self, statement):
        with closing(self.connect()) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []


def kill(processes):
    """SIGKILL, and wait until they are gone."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: not any(map(is_running, processes)), "the processes to end")


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="session")
def postgres():
    if not ON_SERVICES:
        yield None
        return
    with closing(Postgres()) as started:
        yield started


@pytest.fixture(scope="session")
def s3():
    if not ON_SERVICES:
        yield None
        return
    with closing(S3()) as started:
        yield started


@pytest.fixture(params=["folder", "bucket"] if ON_SERVICES else ["folder"])
def any_storage(request, settings, monkeypatch):
    """Runs a test of this process's Django on each kind of storage, and gives its backend."""
    from holter import environment, storage

    if request.param == "bucket":
        with monkeypatch.context() as patch:
            for name, value in request.getfixturevalue("s3").new_place().items():
                patch.setenv(name, value)
            settings.BUCKET = environment.bucket_address()
    return storage.backend()


@pytest.fixture(scope="session")
def django_db_modify_db_settings(postgres):
    if postgres:
        from django.conf import settings

        settings.DATABASES["default"]["PORT"] = postgres.port


@pytest.fixture(scope="session")
def server(tmp_path_factory, postgres, s3):
    """A running server that tests share, so each must mind only its own studies.

    Its user `physician` has PASSWORD, and owns the token that `server.upload` sends.
    """
    with closing(Server(tmp_path_factory.mktemp("server"), postgres, s3=s3)) as shared:
        shared.add_user("physician", "physician", "--full-name", "Test Physician")
        yield shared.start("--workers", 2)


@pytest.fixture
def new_server(tmp_path_factory, postgres):
    """Makes installs of the test's own: empty, and not yet started."""
    with ExitStack() as stack:

        def make(**options):
            options.setdefault("postgres", postgres)
            return stack.enter_context(closing(Server(tmp_path_factory.mktemp("own"), **options)))

        yield make
