"""docker-compose.yml is read, and its commands run as plain processes. No image is built."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from analysis.demo import write_demo
from holter.operations.commands import valkey_program
from tests.services import Redis, wait_for

ROOT = Path(__file__).resolve().parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def test_every_service_has_a_health_check_and_none_runs_as_root():
    image_user = re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1]
    assert set(SERVICES) == {"web", "worker", "hl7", "postgres", "redis"}
    for service in SERVICES.values():
        assert service["healthcheck"]["test"][0] == "CMD"
        assert (image_user if "build" in service else service["user"]) not in ("root", "0")


def test_no_secret_has_a_default_and_ports_are_published_on_loopback():
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|SECRET", name)
    ]
    assert len(secrets) == 4
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8000:8000", "${HOLTER_HL7_LISTEN:-127.0.0.1:2575}:2575"]


def test_every_variable_of_the_env_file_reaches_holter():
    for service in (each for each in SERVICES.values() if "build" in each):
        assert service["env_file"] == ".env"
        fixed = {name for name, value in service["environment"].items() if name not in value}
        assert fixed == {"HOLTER_DATA_DIR", "PGPASSWORD"}


def test_the_files_and_the_database_are_on_volumes():
    assert SERVICES["web"]["volumes"] == SERVICES["worker"]["volumes"]
    assert SERVICES["web"]["volumes"] == ["files:/data", "./certificates:/certificates:ro"]
    assert SERVICES["postgres"]["volumes"] == ["database:/var/lib/postgresql/data"]
    assert set(COMPOSE["volumes"]) == {"files", "database"}


def test_with_a_bucket_the_studies_on_the_volume_are_still_seen_and_no_key_has_a_default():
    overlay = yaml.safe_load((ROOT / "docker-compose.bucket.yml").read_text())["services"]
    assert overlay["web"] == overlay["worker"]
    assert "volumes" not in overlay["web"]
    required = {name for name, value in overlay["web"]["environment"].items() if ":?" in value}
    keys = {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"}
    assert required == {"HOLTER_STORAGE_URL", "AWS_ENDPOINT_URL", *keys}


def test_the_lock_file_pins_each_dependency_within_its_bounds_and_names_no_place():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    pinned = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"]):
        name = canonicalize_name(wanted.name)
        assert name in pinned and pinned[name] in wanted.specifier, f"{name}: run `make lock`"
        assert ">=" in str(wanted.specifier), f"{name} has no lowest version"
    assert not any("/" in line for line in lines)


def test_its_web_server_and_two_workers_do_the_job_from_an_empty_database(new_server, s3, tmp_path):
    server = new_server(s3=s3)
    server.redis = server.redis or Redis(valkey_program())
    server.environment["HOLTER_BROKER_URL"] = server.redis.url
    web, worker = SERVICES["web"], SERVICES["worker"]
    worker_check = worker["healthcheck"]["test"][2:]
    server.holter(*worker_check, status=1)

    # All three start at once, so they race to migrate.
    workers = [server.spawn(*worker["command"][1:], "--workers", 1) for _ in range(2)]
    on_loopback = [{"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in web["command"]]
    server.start(*on_loopback[2:], command=on_loopback[1])
    server.add_user("physician", "physician")
    wait_for(lambda: "holter_worker_processes 2" in server.get("/metrics").text, "both workers")
    server.wait(server.upload(write_demo(tmp_path, 60)))

    server.holter(*worker_check)
    web_check = [word.replace("8000", server.port) for word in web["healthcheck"]["test"][2:]]
    subprocess.run([sys.executable, *web_check], check=True, env={})
    for process in [*workers, server.process]:
        process.terminate()
    assert [process.wait(60) for process in [*workers, server.process]] == [0, 0, 0]
