import socket
import stat

import psutil
import pytest

from analysis.demo import write_demo
from tests.servers import is_running, kill
from tests.services import wait_for


def test_it_runs_in_an_awkward_folder_and_leaves_no_orphan_when_killed(new_server, tmp_path):
    server = new_server(name=f"Clinic's files 100% ü?#/{'deep' * 30}")
    (server.folder / "workers.py").write_text("raise SystemExit('the current folder was imported')")
    server.start("--workers", 1)
    server.add_user("physician", "physician")  # beside a server that is running
    server.wait(server.upload(write_demo(tmp_path, 60)))
    assert stat.S_IMODE(server.data.stat().st_mode) == 0o700
    assert stat.S_IMODE((server.data / "secret-key").stat().st_mode) == 0o600

    family = server.family()
    kill([psutil.Process(server.process.pid)])
    wait_for(lambda: not any(map(is_running, family)), "its children to end", timeout_s=20)


def test_it_listens_on_loopback_alone(server):
    listening = {
        connection.laddr.ip
        for process in server.family()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def test_the_web_server_loads_no_network_for_a_study_or_its_report(new_server, tmp_path):
    server = new_server()  # of its own: showing a median beat's marks does load a small one
    server.start("--workers", 1)
    server.add_user("physician", "physician")
    study_id = server.upload(write_demo(tmp_path, 60))
    server.wait(study_id)
    assert server.get(f"/api/v1/studies/{study_id}/report.pdf").content.startswith(b"%PDF")
    web = [process for process in server.family() if "gunicorn" in process.cmdline()]
    assert web
    assert not [area for each in web for area in each.memory_maps() if "onnxruntime" in area.path]


def test_a_second_server_on_the_folder_or_the_port_is_refused_in_words(server, new_server):
    other = new_server()
    other.environment["HOLTER_DATA_DIR"] = str(server.data)
    same_folder = other.spawn("serve", "--port", 0)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = new_server().holter("serve", "--port", taken.getsockname()[1], status=2)
    assert "is in use" in refused.stderr
    assert same_folder.wait(60) == 2
    assert "Another `holter serve`" in other.log
    assert "Traceback" not in refused.stderr + other.log


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HOLTER_SECRET_KEY", "secret"),
        ("HOLTER_DATABASE_URL", "mysql://127.0.0.1/holter"),
        ("HOLTER_TIME_ZONE", "Berlin"),
        ("HOLTER_URL", "holter.example.org"),
    ],
)
def test_a_wrong_variable_is_named(new_server, name, value):
    refused = new_server(postgres=None, **{name: value}).holter("worker", status=2)
    assert name in refused.stderr
    assert "Traceback" not in refused.stderr


def test_health_and_metrics_tell_of_the_queue_and_of_no_patient(server, tmp_path):
    server.wait(server.upload(write_demo(tmp_path, 60), "SYNTHETIC-METRICS"))
    wait_for(lambda: server.get("/health").ok, "the worker to announce itself")
    assert set(server.get("/health").json()) == {
        "ok",
        "database",
        "deletions",
        "disk",
        "broker",
        "workers",
    }

    text = server.get("/metrics").text
    figures = dict(line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))
    assert float(figures['holter_studies{status="ready"}']) >= 1
    assert (figures["holter_worker_processes"], figures["holter_broker_up"]) == ("2.0", "1.0")
    assert "SYNTHETIC" not in text + server.log
    stranger = server.api.get(f"{server.url}/metrics", headers={"Authorization": None})
    assert stranger.status_code == 401


def test_health_fails_without_a_broker_though_pages_are_served(client, db):
    whole = client.get("/health")
    assert (whole.status_code, whole.json()["broker"]) == (503, False)
    assert client.get("/health/web").status_code == 200
