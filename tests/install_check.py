"""Installs Holter outside the checkout, without PyTorch, and does the main job with it.

    python -m tests.install_check wheel git floors

`wheel` builds from the files that git knows or would add; `git` installs the last commit.
`floors` is `wheel` with the lowest version that pyproject.toml allows of each dependency.
"""

import argparse
import io
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from pypdf import PdfReader

from analysis.demo import write_demo
from tests.servers import PASSWORD, Server

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("analysis/", "holter/", "workers/", "templates/")
# Only the modules that need the `train` extra may fail. No import may use the network, as
# that of pydicom 3.0.0 did.
IMPORT_EVERYTHING = """
import importlib, os, pkgutil, sys, traceback
def stop_at_the_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        traceback.print_stack()
        os._exit(1)
sys.addaudithook(stop_at_the_network)
from holter.operations.startup import load_django
load_django()
for package in map(importlib.import_module, ["analysis", "holter", "workers"]):
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.", lambda name: None):
        try:
            importlib.import_module(found.name)
        except ModuleNotFoundError as error:
            if error.name not in ("torch", "onnx"):
                raise
"""


def output_of(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def source_files(source):
    if source == "git":
        return output_of("git", "ls-tree", "-r", "--name-only", "HEAD", cwd=ROOT).splitlines()
    listed = output_of("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    return [name for name in listed.splitlines() if (ROOT / name).is_file()]


def built_wheel(folder):
    """From a copy, so that nothing stale in the checkout's build folder gets in."""
    for name in source_files("wheel"):
        (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / "source" / name)
    output_of(sys.executable, "-m", "pip", "wheel", "--no-deps", "./source", cwd=folder)
    return next(folder.glob("holter-*.whl"))


def install(source, venv, folder):
    # As in the docs. The pip that comes with Python 3.11 refuses this form of URL without a host.
    from_git = f"holter[postgres] @ git+file://localhost{quote(str(ROOT))}"
    wanted = from_git if source == "git" else built_wheel(folder)
    pip = [sys.executable, "-m", "pip", "--python", venv, "--disable-pip-version-check", "--quiet"]
    if (venv / "bin/holter").exists():
        output_of(*pip, "uninstall", "--yes", "holter", cwd=folder)
    if source == "floors":
        uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", venv]
        lowest = ["--upgrade", "--resolution=lowest-direct", "--extra=postgres"]
        output_of(*uv, *lowest, "--requirement", ROOT / "pyproject.toml", wanted, cwd=folder)
    else:
        output_of(*pip, "install", "--no-compile", wanted, cwd=folder)
    installed = next(venv.glob("lib/python*/site-packages"))
    shipped = [name for name in source_files(source) if name.startswith(PACKAGES)]
    shipped = [f"holter/{name}" if name.startswith("templates") else name for name in shipped]
    missing = [name for name in shipped if not (installed / name).exists()]
    assert not missing, f"The package lacks {missing}."
    assert not (installed / "templates").exists(), "It installed a top-level `templates`."
    assert not (installed / "torch").exists(), "The package pulled in torch."


def assert_is_a_report(content):
    assert "preliminary" in PdfReader(io.BytesIO(content)).pages[0].extract_text().lower()


def assert_pages_have_their_files(server, study_id):
    home = server.submit("/accounts/login/", username="physician", password=PASSWORD)
    assert home.url == f"{server.url}/"
    api = ["/api/v1/docs", "/api/v1/openapi.json"]
    for path in ["/", "/upload/", f"/studies/{study_id}/", "/admin/", *api]:
        page = server.get(path)
        assert page.ok, path
        for file in re.findall(r'"(/static/[^"]*[^"/])"', page.text):
            assert server.get(file).ok, file


def do_the_main_job(venv, folder):
    files = write_demo(folder / "recording", 1900)  # two chunks
    with closing(Server(folder)) as server:
        server.program = [venv / "bin/holter"]
        server.environment.pop("PYTHONPATH", None)
        command = [venv / "bin/python", "-c", IMPORT_EVERYTHING]
        subprocess.run(command, env=server.environment, cwd=folder, check=True)
        server.holter("analyze", files[0], "--out", "out")
        alone = json.loads(next(folder.glob("out/*.json")).read_text())
        assert alone["beats"]["total"] > 1500
        assert_is_a_report(next(folder.glob("out/*.pdf")).read_bytes())

        server.add_user("physician", "physician")
        study_id = server.start().upload(files)
        assert server.findings(study_id)["beats"] == alone["beats"]
        assert_is_a_report(server.get(f"/api/v1/studies/{study_id}/report.pdf").content)
        assert_pages_have_their_files(server, study_id)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sources", nargs="+", choices=["wheel", "git", "floors"])
    sources = parser.parse_args().sources
    with tempfile.TemporaryDirectory(prefix="holter-install-") as temporary:
        venv = Path(temporary, "venv")
        output_of(sys.executable, "-m", "venv", "--without-pip", venv, cwd=temporary)
        for source in sources:
            (folder := Path(temporary, source)).mkdir()
            install(source, venv, folder)
            do_the_main_job(venv, folder)
            print(f"Installed from {source}: holter analyze and holter serve do the main job.")


if __name__ == "__main__":
    main()
