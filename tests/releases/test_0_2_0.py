"""A data folder and a backup that release 0.2.0 wrote (see write_sample.py) open whole."""

import json
import signal
import sys
from pathlib import Path

from tests.holter.review.over_http import sign
from tests.releases.unpacking import assert_same_beats_and_signal, unpacked
from tests.releases.write_sample import FIRST_PIECE_BYTES, NAMESAKES, NEW_PASSWORD
from tests.servers import PASSWORD, only_on_services, only_without_services

# `holter`, killed when it is about to do something (an audit event) to a file of some name.
KILLED_AT = """
import os, signal, sys
from holter.cli.main import main
event, ending = sys.argv[1:3]
def watch(name, arguments):
    if name == event and any(str(each).endswith(ending) for each in arguments):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
main(sys.argv[3:])
"""


def kill_at(server, event, ending, command):
    program, server.program = server.program, [sys.executable, "-c", KILLED_AT, event, ending]
    server.holter(command, status=-signal.SIGKILL)
    server.program = program


def assert_whole(server, expected):
    for name in ("edited", "signed"):
        then = expected[name]
        assert then["beats"][10]["label"] == "V"
        now = assert_same_beats_and_signal(server, then)
        assert (now["report_sha256"] == then["report_sha256"]) == (name == "signed")
    assert server.study(expected["signed"]["id"])["review_status"] == "signed"
    assert "Synthetic dizziness" in json.dumps(server.findings(expected["edited"]["id"]))


def files_with_the_password(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return [path for path in files if NEW_PASSWORD.encode() in path.read_bytes()]


def log_in(server, name, password):
    server.api.cookies.clear()
    return server.submit("/accounts/login/", username=name, password=password)


@only_without_services
def test_its_data_folder_opens_whole_and_is_repacked_though_that_is_killed(new_server):
    server = new_server()
    expected = unpacked(server, "0.2.0")
    assert files_with_the_password(server.data)
    server.holter("backup", "before-the-upgrade")
    assert not files_with_the_password(server.folder / "before-the-upgrade")

    server.start("--workers", 1)
    assert not files_with_the_password(server.data)
    assert_whole(server, expected)

    for event, ending in [("os.link", "signal.npz"), ("os.remove", "signal.i16")]:
        kill_at(server, event, ending, "repack")
        assert_whole(server, expected)
    server.holter("repack")
    signals = sorted(Path(name).name for name in server.stored() if "/signal." in name)
    assert signals == ["signal.npz"] * 2 + ["signal.packed"] * 2
    assert_whole(server, expected)
    assert "all are sound" in server.holter("check").stdout

    rest = (server.folder / "rest").read_bytes()
    assert server.put_piece(expected["upload"], 1, FIRST_PIECE_BYTES, rest).ok
    made = server.post(f"/api/v1/uploads/{expected['upload']}/study", json={"patient_id": "NEW"})
    server.wait(made.json()["id"])
    log_in(server, "physician", PASSWORD)
    confirmed = server.submit(expected["confirm"], shown="0", **{"r0-patient_id": "NEWER"})
    assert "uploaded before" in confirmed.text  # the same recording as the one in pieces
    sign(server, expected["edited"]["id"])


@only_without_services
def test_a_damaged_signal_is_not_repacked(new_server):
    server = new_server()
    unpacked(server, "0.2.0")
    damaged = next(server.data.rglob("signal.i16"))
    damaged.write_bytes(damaged.read_bytes()[:-1] + b"!")
    assert "does not match its checksum" in server.holter("repack", status=1).stderr
    assert list(server.data.rglob("signal.i16")) == [damaged]


def test_its_backup_restores_whole_with_both_namesakes(new_server, s3):
    """With the services, into PostgreSQL and a bucket."""
    server = new_server(name="restored", s3=s3)
    expected = unpacked(server, "0.2.0")
    server.holter("restore", "backup")
    assert not files_with_the_password(server.data)
    assert server.sql("SELECT COUNT(*) FROM axes_accessattempt") == [(0,)]
    server.start("--workers", 1)
    assert_whole(server, expected)
    for name, password in NAMESAKES.items():
        assert log_in(server, name, password).url == f"{server.url}/"
    assert "Packed 2 signal(s)" in server.holter("repack").stdout
    assert_whole(server, expected)


@only_on_services
def test_its_data_folder_moves_to_a_bucket_though_that_is_killed(new_server, s3):
    server = new_server(postgres=None, s3=s3)
    expected = unpacked(server, "0.2.0")
    assert "move-to-bucket" in server.holter("web", "--port", 0, status=2).stderr
    last = server.sql('SELECT "key" FROM studies_study ORDER BY id')[-1][0]
    kill_at(server, "shutil.rmtree", last, "move-to-bucket")
    assert "move-to-bucket" in server.holter("web", "--port", 0, status=2).stderr
    bucket = server.environment.pop("HOLTER_STORAGE_URL")
    assert f"moved to {bucket}" in server.holter("web", "--port", 0, status=2).stderr
    server.environment["HOLTER_STORAGE_URL"] = bucket
    server.holter("move-to-bucket")
    assert not list(server.data.glob("studies/*/*"))
    assert_whole(server.start(command="web"), expected)

    lost = next(name for name in server.stored() if name.endswith("1.pdf"))
    s3.client(server.environment["HOLTER_STORAGE_URL"]).delete(lost)
    assert f"{lost} is missing" in server.holter("check", status=1).stdout
    server.environment["HOLTER_STORAGE_URL"] += "-mistyped"
    assert "has none of their files" in server.holter("web", "--port", 0, status=2).stderr
