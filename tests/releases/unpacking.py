"""Gives a server what an earlier release wrote, and compares the two releases' answers."""

import json
import os
import tarfile
from pathlib import Path

from tests.releases.write_sample import answers


def unpacked(server, release):
    """What the release answered. Its `data` and `backup` are now in the server's folder."""
    with tarfile.open(Path(__file__).with_name(f"{release}.tar.xz")) as tar:
        tar.extractall(server.folder, filter="data")
    for path in server.folder.rglob("*"):
        os.utime(path)  # or its unfinished uploads would count as abandoned
    expected = json.loads((server.folder / "expected.json").read_text())
    server.api.headers["Authorization"] = f"Bearer {expected['token']}"
    return expected


def assert_same_beats_and_signal(server, then):
    """Returns the present answers."""
    now = answers(server, then["id"])
    for key in ("time_s", "label"):
        assert [beat[key] for beat in now["beats"]] == [beat[key] for beat in then["beats"]]
    assert now["signal"].items() >= then["signal"].items()
    return now
